"""The stages as processes joined by ZeroMQ."""
