"""Which thing is which: observations, tracks, and the one cost that matches them."""
