"""Itti and Koch's two sheets of leaky integrate-and-fire neurons, in SI units.

    saliency layer   C V' = I - g_leak V - g_inh (V - E_inh) - g_exc (V - E_exc)
    winner-take-all  C U' = -g_leak U - gain V (U - E_exc)

The first U to reach its threshold resets them all, and opens the inhibition of return in the saliency layer.
"""

import math
from typing import NamedTuple

import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import Map, Vector

STEP = 1e-4  # seconds: a fiftieth of the saliency layer's time constant
_EXCITATORY_POTENTIAL = 100e-3  # volts: E_exc
_INHIBITORY_POTENTIAL = -20e-3  # volts: E_inh
_LAYER_CAPACITANCE = 0.5e-9  # farads: C of the saliency layer
_LAYER_LEAK = 100e-9  # siemens: its g_leak, for a time constant of 5 ms
_WINNER_CAPACITANCE = 1e-9  # farads: C of the winner-take-all
_WINNER_LEAK = 10e-9  # siemens: its g_leak, for a time constant of 100 ms
_GAIN = 50e-9  # siemens a volt, from V to U
_THRESHOLD = 1e-3  # volts of U
_STRONGEST_CURRENT = 0.56e-9  # amperes, for which a winner takes 45 ms
_WEAKEST_CURRENT = 0.42e-9  # amperes, for which it takes 65 ms; under 0.2 nA it would never fire
_LEAST_SALIENCY = 1e-3  # a place with less gets no current, so that blank ground never wins
_PEAK_INHIBITION = 2000e-9  # siemens: g_inh at a winner, twenty times the leak
_PEAK_EXCITATION = 0.3e-9  # siemens: g_exc of the lobe around it, which favours a short next shift
_LOBE_WIDTH = 4 / math.sqrt(2 * math.log(2))  # the lobe's sigma in radii of the focus, for a half width of 4
_MOST_INHIBITION = 2 * _PEAK_INHIBITION  # siemens, where several overlap; it keeps Euler's method stable
_TIME_CONSTANTS = 8.8  # of the conductance's decay, after which it has ceased; a lone place wins again at 4.6


class Cell(NamedTuple):
    row: int
    column: int


class WinnerTakeAll:
    def __init__(self, rows: int, columns: int, inhibition: float) -> None:
        """`inhibition` is the seconds after which an inhibition has ceased."""
        self.potential, self._winners, self._current = np.zeros((3, rows, columns), np.float32)
        self.feedback = np.zeros((rows, columns), np.float32)  # siemens: positive inhibits, negative excites
        self.inhibition, self.time = inhibition, 0.0

    @property
    def _decay_per_step(self) -> float:
        return math.exp(-STEP * _TIME_CONSTANTS / max(self.inhibition, STEP))

    def set_input(self, saliency: Map) -> None:
        """A map from 0 to 1. Its order is kept, but its range is squeezed so that a weak peak can fire."""
        current = _WEAKEST_CURRENT + (_STRONGEST_CURRENT - _WEAKEST_CURRENT) * np.sqrt(saliency)
        self._current[:] = current * (saliency > _LEAST_SALIENCY)

    def run(self, duration: float) -> Cell | None:
        """Up to `duration`, or to the first spike, whose row and column it returns."""
        current, feedback, potential, winners = map(
            np.ravel, (self._current, self.feedback, self.potential, self._winners)
        )
        steps, winner = _integrate(
            current, feedback, potential, winners, self._decay_per_step, round(duration / STEP)
        )
        self.time += steps * STEP
        return None if winner < 0 else Cell(*divmod(winner, self.potential.shape[1]))

    def inhibit(
        self, row: int, column: int, radius: float, shape: Map | None = None, age: float = 0.0
    ) -> None:
        """Add a difference of Gaussians around a winner of `age` seconds ago.

        A `shape` (0..1) replaces the central Gaussian.
        """
        _add_feedback(self.feedback, row, column, radius, self._decay_per_step ** (age / STEP), shape is None)
        if shape is not None:
            self.feedback += _PEAK_INHIBITION * self._decay_per_step ** (age / STEP) * shape


@kernel
def _add_feedback(
    feedback: Map, row: int, column: int, radius: float, remaining: float, with_centre: bool
) -> None:
    across = np.empty((2, feedback.shape[1]))
    for x in range(feedback.shape[1]):
        square = ((x - column) / radius) ** 2
        across[0, x], across[1, x] = math.exp(-2 * square), math.exp(-square / (2 * _LOBE_WIDTH**2))
    for y in range(feedback.shape[0]):
        square = ((y - row) / radius) ** 2
        centre = remaining * _PEAK_INHIBITION * with_centre * math.exp(-2 * square)
        lobe = remaining * _PEAK_EXCITATION * math.exp(-square / (2 * _LOBE_WIDTH**2))
        for x in range(feedback.shape[1]):
            feedback[y, x] += centre * across[0, x] - lobe * across[1, x]


@kernel
def _integrate(
    current: Vector, feedback: Vector, potential: Vector, winners: Vector, decay: float, steps: int
) -> tuple[int, int]:
    """Euler's method: the steps taken, and the neuron that fired or -1."""
    zero = np.float32(0)
    to_layer = np.float32(STEP / _LAYER_CAPACITANCE)
    to_winner = np.float32(STEP / _WINNER_CAPACITANCE)
    remaining, winner, taken = 1.0, -1, 0
    while taken < steps and winner < 0:
        fired, now = 0, np.float32(remaining)
        for i in range(current.size):
            v = potential[i]
            u = winners[i]
            g = min(now * feedback[i], np.float32(_MOST_INHIBITION))
            flow = (
                current[i]
                - np.float32(_LAYER_LEAK) * v
                - max(g, zero) * (v - np.float32(_INHIBITORY_POTENTIAL))
            )
            # The offset keeps what fades from reaching denormal numbers, which are very slow.
            potential[i] = (
                v
                + to_layer * (flow + min(g, zero) * (v - np.float32(_EXCITATORY_POTENTIAL)))
                + np.float32(1e-12)
            )
            drive = np.float32(_GAIN) * max(v, zero) * (np.float32(_EXCITATORY_POTENTIAL) - u)
            winners[i] = u + to_winner * (drive - np.float32(_WINNER_LEAK) * u)
            fired += winners[i] >= np.float32(_THRESHOLD)
        remaining, taken = max(remaining * decay, 1e-9), taken + 1
        if fired:
            winner = 0
            for i in range(winners.size):  # of those that crossed within this step, the highest was first
                winner = i if winners[i] > winners[winner] else winner
            for i in range(winners.size):
                winners[i] = 0
    for i in range(feedback.size):
        feedback[i] = remaining * feedback[i] if abs(remaining * feedback[i]) > 1e-16 else 0
    return taken, winner
