"""Showing what is attended."""
