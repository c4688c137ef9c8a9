"""Quiles et al., An oscillatory correlation model of object-based attention."""
