"""Turning a head toward what is attended. Times are seconds on the clock, and angles radians."""
