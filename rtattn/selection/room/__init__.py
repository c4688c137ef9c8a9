"""Selection for a camera on a head: where to turn, and what is out of view."""
