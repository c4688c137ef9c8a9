"""The selection network of Quiles et al. (Eq. 5 to 8) by the singular limit method, in slow time.

As epsilon goes to 0 an oscillator only creeps along a branch, y' = -y on the left and 2 alpha - y on the
right, and jumps at a knee: up when y falls to its total input, down when y is 4 above it. A jump crosses a
segment in no time, so one oscillator stands for all of a segment's. The network goes from one event to the
next.

Why C is 1.65: the slow inhibitor rises to the active object's saliency S and then decays at the rate mu. That
object is back at its knee after ln(11.3 / 0.2) = 4.03, when zs = S / 1.656. So Eq. 5's gate, S >= C zs,
reopens just in time for it and for nothing less salient. The gate is shut while it is active, when its
neighbours hold it up.
"""

import math

import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import Array

ALPHA, INHIBITION, MU, C = 6.5, 0.7, 0.125, 1.65  # the paper's
HIGH, TOTAL_WEIGHT, THETA = 0.2, 8.0, 0.1  # V of a segment, the sum of an oscillator's links, and theta_z
OMEGA = 0.45  # three active phases exhaust r
_RIGHT_KNEE = TOTAL_WEIGHT - INHIBITION + 4
VISIT = 3 * (math.log((2 * ALPHA - HIGH) / (2 * ALPHA - _RIGHT_KNEE)) + math.log(_RIGHT_KNEE / HIGH))


def starting_state(saliency: float) -> tuple[float, float]:
    """y (Eq. 8) and r."""
    return 2 * ALPHA * (1 - saliency) + HIGH, 1.0


def run(
    saliency: Array, state: Array, zs: float, active: int, duration: float, c: float = C
) -> tuple[float, float, int, int]:
    """Advance `state`, rows of y and r, up to `duration` or the next jump up.

    `active` is the row on the right branch, or -1. Returns the time taken, zs, `active`, and the row that
    jumped or -1.
    """
    return _advance(np.asarray(saliency, float), state, zs, active, float(duration), c)


@kernel
def _advance(
    saliency: Array, state: Array, zs: float, active: int, duration: float, c: float
) -> tuple[float, float, int, int]:
    elapsed = 0.0
    while elapsed < duration:
        wait, jumper = duration - elapsed, -1
        if active >= 0:  # the fast inhibitor holds all others down, since Wz > V
            knee = _RIGHT_KNEE + HIGH * (c <= 1) * (state[active, 1] >= THETA)
            rest = max(math.log((2 * ALPHA - state[active, 0]) / (2 * ALPHA - knee)), 0)
            wait, jumper = (rest, active) if rest <= wait else (wait, -1)
        else:
            for i in range(len(state)):
                if state[i, 1] >= THETA and saliency[i] > 0:
                    at_knee = math.log(state[i, 0] / HIGH)
                    gate_opens = math.log(max(c * zs, 1e-12) / saliency[i]) / MU
                    if max(at_knee, gate_opens, 0) < wait:
                        wait, jumper = max(at_knee, gate_opens, 0), i
        for i in range(len(state)):
            target = 2 * ALPHA if i == active else 0.0
            state[i, 0] = max(target + (state[i, 0] - target) * math.exp(-wait), 1e-9)
        elapsed, zs = elapsed + wait, zs * math.exp(-MU * wait)
        if active >= 0:
            state[active, 1] *= math.exp(-OMEGA * wait)
            zs = max(zs, saliency[active])
        if jumper < 0:
            break
        if active < 0:
            return elapsed, zs, jumper, jumper
        active = -1
    return duration, zs, active, -1
