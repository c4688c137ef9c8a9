"""Scenes that need no camera and no file."""
