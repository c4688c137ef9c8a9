"""Running means over uneven steps of time."""

import math


def share_of_gap(dt: float, memory: float) -> float:
    """How far a running mean with this time constant moves toward a new value in `dt`."""
    return 1 - math.exp(-dt / memory)
