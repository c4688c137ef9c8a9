"""The browser viewer. Its routes are private to its own page."""
