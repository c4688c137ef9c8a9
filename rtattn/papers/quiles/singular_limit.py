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
from typing import NamedTuple

import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import Table, Vector

# The first four are the paper's values. The equations are in network.py.
ALPHA = 6.5  # Eq. 1: y tends to 2 alpha while an oscillator is active
INHIBITION = 0.7  # Wz of Eq. 2: the weight of the fast inhibitor
MU = 0.125  # Eq. 7: the slow inhibitor's rate of decay
C = 1.65  # Eq. 5: how far a saliency must exceed the slow inhibitor
HIGH = 0.2  # V of Eq. 5: the input to an oscillator of a segment
TOTAL_WEIGHT = 8.0  # the sum of an oscillator's W in Eq. 2
THETA = 0.1  # theta_z of Eq. 2, and the threshold of r in Eq. 5
OMEGA = 0.45  # Eq. 6: at this rate, three active phases exhaust r
_RIGHT_KNEE = TOTAL_WEIGHT - INHIBITION + 4  # the y at which an active segment jumps down
# Slow time for which an object is attended: those three periods.
VISIT = 3 * (math.log((2 * ALPHA - HIGH) / (2 * ALPHA - _RIGHT_KNEE)) + math.log(_RIGHT_KNEE / HIGH))


class Oscillator(NamedTuple):
    """A segment's state, and a row of the table that `run` advances."""

    y: float
    r: float  # the inhibition of return, which falls from 1


_Y, _R = range(2)  # the same, as columns


class Advance(NamedTuple):
    elapsed: float
    zs: float
    active: int  # the row on the right branch, or -1
    jumper: int  # the row that has just jumped up, or -1


def starting_state(saliency: float) -> Oscillator:
    return Oscillator(2 * ALPHA * (1 - saliency) + HIGH, 1.0)  # Eq. 8


def run(saliency: Vector, state: Table, zs: float, active: int, duration: float, c: float = C) -> Advance:
    """Advance `state` in place, up to `duration` or the next jump up. `active` is as in the result."""
    return Advance(*_advance(np.asarray(saliency, float), state, zs, active, float(duration), c))


@kernel
def _advance(
    saliency: Vector, state: Table, zs: float, active: int, duration: float, c: float
) -> tuple[float, float, int, int]:
    elapsed = 0.0
    while elapsed < duration:
        wait, jumper = duration - elapsed, -1
        if active >= 0:  # the fast inhibitor holds all others down, since Wz > V
            knee = _RIGHT_KNEE + HIGH * (c <= 1) * (state[active, _R] >= THETA)
            rest = max(math.log((2 * ALPHA - state[active, _Y]) / (2 * ALPHA - knee)), 0)
            wait, jumper = (rest, active) if rest <= wait else (wait, -1)
        else:
            for i in range(len(state)):
                if state[i, _R] >= THETA and saliency[i] > 0:
                    at_knee = math.log(state[i, _Y] / HIGH)
                    gate_opens = math.log(max(c * zs, 1e-12) / saliency[i]) / MU
                    if max(at_knee, gate_opens, 0) < wait:
                        wait, jumper = max(at_knee, gate_opens, 0), i
        for i in range(len(state)):
            target = 2 * ALPHA if i == active else 0.0
            state[i, _Y] = max(target + (state[i, _Y] - target) * math.exp(-wait), 1e-9)
        elapsed, zs = elapsed + wait, zs * math.exp(-MU * wait)
        if active >= 0:
            state[active, _R] *= math.exp(-OMEGA * wait)
            zs = max(zs, saliency[active])
        if jumper < 0:
            break
        if active < 0:
            return elapsed, zs, jumper, jumper
        active = -1
    return duration, zs, active, -1
