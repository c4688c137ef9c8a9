"""Regions of one frame that no network outlined: movers, faces and peaks, and the papers' objects."""
