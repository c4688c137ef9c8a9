"""The papers' neural networks, each in its own model time. They know nothing of frames or objects."""
