"""Which objects there are over time, and which one is attended."""
