"""The bands that a rolling shutter makes of a lamp's flicker, across the rows or across the columns."""

import math

import numpy as np

from rtattn.capture.restoration.ratios import Ratios
from rtattn.core.arrays import Array

# Sizes are logarithms of ratios.
NEGLIGIBLE = 0.005
STEADY = 0.006  # of scatter; with more, the camera may have moved
_FAINTEST = 0.004  # a frame; less is under the motion channel's floor
_SHARP_EDGE = 0.012  # a frame, in the few lines that the edge of a hard band crosses
_DEEPEST = 1.0
_PLAIN, _LIKELY, _POSSIBLE = 3.0, 1.5, 0.7  # times the scatter
_PROOF = 8  # frames in a row with likely bands; a pan along a wall or a hedge gives a few
_ALERT = 1.0  # seconds after likely bands, in which possible ones count
_FADE, _FADE_AFTER = 2.0, 0.3  # seconds: while the lamp flickers, and once it has stopped


class Bands:
    def __init__(self, lines: int) -> None:
        self.sums: Array | None = None  # of each line's changes; None without flicker
        self._lines = np.arange(lines)
        self._seen_at, self._run, self._size = -math.inf, 0, 0.0

    def is_alert(self, t: float) -> bool:
        return self._run > 0 or t - self._seen_at < _ALERT

    def fade(self, t: float, dt: float) -> None:
        if self.sums is not None:
            self.sums = self.sums * math.exp(-dt / (_FADE if self.is_alert(t) else _FADE_AFTER))
            self.sums = self.sums if np.abs(self.sums).max() > NEGLIGIBLE or self.is_alert(t) else None

    def carry(self, shift: float) -> None:
        if self.sums is not None:
            self.sums = np.interp(self._lines + shift, self._lines, self.sums)

    def take(self, change: Ratios | None, t: float, camera_moved: bool) -> bool:
        """True if the change was flicker. None is one that says nothing of these lines."""
        clarity = 0.0 if change is None else _clarity(change)
        self._run = self._run + 1 if clarity > _LIKELY else 0
        if change is None:
            return False
        size, flickering = float(change.bands.std()), t - self._seen_at < _ALERT
        if flickering and size < 2 * self._size:  # a lamp keeps its depth, while what sweeps by is stronger
            if clarity > _LIKELY:
                self._seen_at, self._size = t, max(size, 0.9 * self._size)
            elif clarity < _POSSIBLE:
                return False
        elif self._run >= _PROOF or (clarity > _PLAIN and not camera_moved):
            self._seen_at, self._size = t, size
        else:
            return False
        self.sums = np.clip(change.bands + (0 if self.sums is None else self.sums), -_DEEPEST, _DEEPEST)
        return True


def _clarity(change: Ratios) -> float:
    """How far lines differ from each other while they agree within themselves."""
    signs = change.bands[np.abs(change.bands) > np.maximum(5 * change.scatters, _SHARP_EDGE)] > 0
    if change.scatter < STEADY and np.count_nonzero(signs[1:] != signs[:-1]) >= 3:
        return math.inf  # hard bands that roll slowly change only at their edges
    return change.depth / max(change.scatter, _FAINTEST / _PLAIN)
