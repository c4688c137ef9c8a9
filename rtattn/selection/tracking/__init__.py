"""Keeping each object's id over time."""
