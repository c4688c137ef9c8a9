"""One map of objects, from the carried outlines and from both stages' results."""
