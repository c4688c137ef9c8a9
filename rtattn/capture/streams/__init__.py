"""Frames that another program or host sends."""
