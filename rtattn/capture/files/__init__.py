"""Videos, images and our own recordings."""
