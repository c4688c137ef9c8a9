"""The visual search for one region that the user has drawn a box around."""
