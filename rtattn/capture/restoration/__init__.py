"""Undoing what a poor camera or recording did to the picture, once, before every stage."""
