"""Averaging sensor noise away over time, wherever the picture stays as it was."""

import math

import cv2
import numpy as np

from rtattn.capture.restoration.alignment import ALIKE, Glimmer, likeness, view_travelled
from rtattn.core.arrays import Array
from rtattn.core.images.resolution import halved, resized

_NOISY, _QUIET = 1.3, 0.9  # mean levels of change on the grid: averaging starts, and ends
_CANCELLED = 0.35  # of a tile's change: what remains of noise when its signs are kept
_AT_EDGES = 1.5  # times the change on plain parts; a moving camera changes edges far more
_MOST_FRAMES = 16  # that are averaged
_SAME, _CHANGED = 3.9, 6.5  # times the median of the local difference, which noise seldom and never reaches
_CHECK_INTERVAL = 0.2  # seconds, while the picture changes for some other reason
_TILES = (16, 12)
_SQUARE = np.ones((3, 3), np.uint8)


class Noise:
    def __init__(self) -> None:
        self._due, self._suspected = -math.inf, False
        self._last: tuple[Array, Array] | None = None  # image and grey
        self._mean: tuple[Array, Array] | None = None  # and each grid pixel's share of the newest frame

    def averaged(self, image: Array, grey: Array, t: float) -> Array:
        """`grey` is the working image's brightness on the grid. Without noise, the same array."""
        last, self._last = self._last, (image, grey)
        suspected, self._suspected = self._suspected, False
        least = _NOISY if self._mean is None else _QUIET
        if last is None or t < self._due or cv2.norm(grey, last[1], cv2.NORM_L1) < least * grey.size:
            self._mean = None
            return image
        if not _is_noisy(grey, last[1], least):
            self._due, self._mean = t + _CHECK_INTERVAL * (self._mean is None), None
            return image
        if self._mean is None and not suspected and likeness(Glimmer(grey), Glimmer(last[1]), None) < ALIKE:
            self._suspected = True  # once, it may be a cut
            return image
        mean, share = self._mean or (last[0].astype(np.float32), np.ones(grey.shape, np.float32))
        now = image.astype(np.float32)
        share = np.maximum(np.maximum(share / (1 + share), 1 / _MOST_FRAMES), _changed(now, mean))
        weight = resized(share, image.shape)
        self._mean = (cv2.blendLinear(now, mean, weight, 1 - weight), share)
        return cv2.convertScaleAbs(self._mean[0])


def _changed(now: Array, mean: Array) -> Array:
    """On the grid, 0..1: how surely a place differs by more than noise."""
    difference = cv2.transform(np.abs(cv2.blur(halved(now - mean), (3, 3))), np.ones((1, 3)))
    usual = _median(difference[::3, ::3]) + 1e-3
    return cv2.dilate(np.clip((difference / usual - _SAME) / (_CHANGED - _SAME), 0, 1), _SQUARE)


def _is_noisy(now: Array, before: Array, least: float) -> bool:
    """Noise is everywhere, cancels out over a tile, and is the same on edges as elsewhere."""
    changes = _by_tile(cv2.absdiff(now, before))
    if _median(changes) < max(least, _median(np.abs(_by_tile(now) - _by_tile(before))) / _CANCELLED):
        return False
    edges = _by_tile(cv2.morphologyEx(cv2.blur(now, (3, 3)), cv2.MORPH_GRADIENT, _SQUARE))
    plain, _, edged = map(_median, np.array_split(changes[edges.argsort()], 3))
    return edged < _AT_EDGES * plain and not view_travelled(Glimmer(now), Glimmer(before))


def _by_tile(values: Array) -> Array:
    return cv2.resize(values.astype(np.float32), _TILES, interpolation=cv2.INTER_AREA).ravel()


def _median(values: Array) -> float:
    return float(np.sort(values, axis=None)[values.size // 2])
