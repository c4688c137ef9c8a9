"""Lenses and pan-tilt kinematics. Directions are unit vectors under REP 103: x ahead, y left, z up."""
