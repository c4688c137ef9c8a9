"""From pixels to segments, and from segments to objects."""
