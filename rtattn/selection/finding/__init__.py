"""Finding and naming what the user has shown."""
