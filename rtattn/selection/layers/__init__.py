"""Outlines that are carried from frame to frame, each in a layer of its own."""
