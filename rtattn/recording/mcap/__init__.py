"""Recordings as MCAP files."""
