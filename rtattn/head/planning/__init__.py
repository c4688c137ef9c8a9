"""Where a head should turn: it reads tracks, and writes only an aim."""
