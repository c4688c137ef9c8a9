"""Frames that repeat the one before, as when 10 a second are stored as 30."""

import math

import cv2

from rtattn.core.arrays import Array
from rtattn.core.images.resolution import halved

_RECODED = 6  # levels by which coding a picture again changes a cell of 4x4 working pixels
_NEW = 4  # times what a repeat changes: the least that a new picture does
_SLOWEST = 0.26  # seconds between new pictures
_PROOF = 2  # pictures that were repeated and then followed in time by another


class Repeats:
    """A still scene repeats too. So only a rhythm counts, and only while it is kept."""

    def __init__(self) -> None:
        self._last: Array | None = None
        self._new_at, self._change = -math.inf, 0.0  # of the last new picture
        self._repeated, self._proofs = False, 0
        self._rhythm_at = -math.inf

    def is_repeat(self, grey: Array, t: float) -> bool:
        last, self._last = self._last, halved(grey)
        change = math.inf if last is None else cv2.norm(self._last, last, cv2.NORM_INF)
        if change <= _RECODED and _NEW * change < self._change:
            self._repeated = True
            return self._proofs >= _PROOF and t - self._new_at < _SLOWEST
        if self._repeated and t - self._new_at < _SLOWEST:
            self._proofs, self._rhythm_at = self._proofs + 1, t
        elif t - self._rhythm_at > 2 * _SLOWEST:
            self._proofs = 0
        self._new_at, self._change, self._repeated = t, change, False
        return False
