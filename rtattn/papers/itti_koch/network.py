"""Itti and Koch's two sheets of leaky integrate-and-fire neurons, in SI units.

    saliency layer   C V' = I - g_leak V - g_inh (V - E_inh) - g_exc (V - E_exc)
    winner-take-all  C U' = -g_leak U - gain V (U - E_exc)

The first U to reach its threshold resets them all, and opens the inhibition of return in the saliency layer.
"""

import math

import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import Array

STEP = 1e-4
_EXCITATORY, _INHIBITORY = 100e-3, -20e-3
_LAYER_CAPACITY, _LAYER_LEAK = 0.5e-9, 100e-9
_WINNER_CAPACITY, _WINNER_LEAK, _GAIN, _THRESHOLD = 1e-9, 10e-9, 50e-9, 1e-3
# The currents for which a winner takes 45 and 65 ms. Under 0.2 nA it would never fire.
_STRONGEST, _WEAKEST = 0.56e-9, 0.42e-9
_SILENT = 1e-3  # of the map
_INHIBITION, _LOBE = 2000e-9, 0.3e-9  # peak conductances
_TIME_CONSTANTS = 8.8  # of the fading conductance, after which it has ceased; a lone place wins again at 4.6
_LOBE_WIDTH = 4 / math.sqrt(2 * math.log(2))  # sigma in radii, for a half width of four


class WinnerTakeAll:
    def __init__(self, rows: int, columns: int, inhibition: float) -> None:
        """`inhibition` is the seconds after which an inhibition has ceased."""
        self.potential, self._winners, self._current = np.zeros((3, rows, columns), np.float32)
        self.feedback = np.zeros((rows, columns), np.float32)  # siemens: positive inhibits, negative excites
        self.inhibition, self.time = inhibition, 0.0

    @property
    def _fading(self) -> float:
        return math.exp(-STEP * _TIME_CONSTANTS / max(self.inhibition, STEP))

    def show(self, saliency: Array) -> None:
        """A map from 0 to 1. Its order is kept, but its range is squeezed so that a weak peak can fire."""
        self._current[:] = (_WEAKEST + (_STRONGEST - _WEAKEST) * np.sqrt(saliency)) * (saliency > _SILENT)

    def run(self, duration: float) -> tuple[int, int] | None:
        """Up to `duration`, or to the first spike, whose row and column it returns."""
        current, feedback, potential, winners = map(
            np.ravel, (self._current, self.feedback, self.potential, self._winners)
        )
        steps, winner = _integrate(
            current, feedback, potential, winners, self._fading, round(duration / STEP)
        )
        self.time += steps * STEP
        return None if winner < 0 else divmod(winner, self.potential.shape[1])

    def inhibit(
        self, row: int, column: int, radius: float, shape: Array | None = None, age: float = 0.0
    ) -> None:
        """A difference of Gaussians around a winner of `age` seconds ago.

        A `shape` (0..1) replaces its centre.
        """
        _add_feedback(self.feedback, row, column, radius, self._fading ** (age / STEP), shape is None)
        if shape is not None:
            self.feedback += _INHIBITION * self._fading ** (age / STEP) * shape


@kernel
def _add_feedback(
    feedback: Array, row: int, column: int, radius: float, left: float, with_centre: bool
) -> None:
    across = np.empty((2, feedback.shape[1]))
    for x in range(feedback.shape[1]):
        square = ((x - column) / radius) ** 2
        across[0, x], across[1, x] = math.exp(-2 * square), math.exp(-square / (2 * _LOBE_WIDTH**2))
    for y in range(feedback.shape[0]):
        square = ((y - row) / radius) ** 2
        centre = left * _INHIBITION * with_centre * math.exp(-2 * square)
        lobe = left * _LOBE * math.exp(-square / (2 * _LOBE_WIDTH**2))
        for x in range(feedback.shape[1]):
            feedback[y, x] += centre * across[0, x] - lobe * across[1, x]


@kernel
def _integrate(
    current: Array, feedback: Array, potential: Array, winners: Array, fading: float, steps: int
) -> tuple[int, int]:
    """Euler's method: the steps taken, and the neuron that fired or -1."""
    zero = np.float32(0)
    to_layer = np.float32(STEP / _LAYER_CAPACITY)
    to_winner = np.float32(STEP / _WINNER_CAPACITY)
    left, winner, taken = 1.0, -1, 0
    while taken < steps and winner < 0:
        fired, now = 0, np.float32(left)
        for i in range(current.size):
            v = potential[i]
            u = winners[i]
            g = min(now * feedback[i], np.float32(2 * _INHIBITION))
            flow = current[i] - np.float32(_LAYER_LEAK) * v - max(g, zero) * (v - np.float32(_INHIBITORY))
            # The offset keeps what fades from reaching denormal numbers, which are very slow.
            potential[i] = (
                v + to_layer * (flow + min(g, zero) * (v - np.float32(_EXCITATORY))) + np.float32(1e-12)
            )
            drive = np.float32(_GAIN) * max(v, zero) * (np.float32(_EXCITATORY) - u)
            winners[i] = u + to_winner * (drive - np.float32(_WINNER_LEAK) * u)
            fired += winners[i] >= np.float32(_THRESHOLD)
        left, taken = max(left * fading, 1e-9), taken + 1
        if fired:
            winner = 0
            for i in range(winners.size):  # of those that crossed within this step, the highest was first
                winner = i if winners[i] > winners[winner] else winner
            for i in range(winners.size):
                winners[i] = 0
    for i in range(feedback.size):
        feedback[i] = left * feedback[i] if abs(left * feedback[i]) > 1e-16 else 0
    return taken, winner
