"""Detectors: a picture in, boxes with kinds out."""
