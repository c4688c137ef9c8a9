"""One picture: decoding it, shrinking it, and cutting parts from it."""
