"""Outlines as a head remembers them: fixed to directions, so that they fit again in any framing."""

from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.head.geometry.sight import Sight
from rtattn.selection.layers.layer import Layer
from rtattn.selection.layers.shape import Shape, shape_at

_GROUND = 4  # grid pixels around an outline that are kept with it, to tell how the exposure has changed
_MOST_GAIN = 1.6
_LEAST_IN_VIEW = 0.3  # of an outline's box


@dataclass(slots=True)
class _Anchor:
    patch: Array  # the outline, and some ground around it
    lab: Array  # what that showed
    corners: Array  # the directions of their corner pixels
    shape: Shape  # that they were taken from, or that was last drawn from them


class Anchors:
    def __init__(self) -> None:
        self._anchors: dict[Layer, _Anchor] = {}

    def note(self, layers: Iterable[Layer], sight: Sight, lab: Array) -> None:
        """Those whose outline is new, or has moved. Drawing one from its own copy would blur it each time."""
        for layer in layers:
            anchor, shape = self._anchors.get(layer), layer.shape
            if anchor is None or anchor.shape is not shape or (layer.moves and not shape.is_cut(lab.shape)):
                patch = np.pad(shape.patch, _GROUND)
                x, y = shape.x - _GROUND, shape.y - _GROUND
                middle = (x + (patch.shape[1] - 1) / 2, y + (patch.shape[0] - 1) / 2)
                seen = cv2.getRectSubPix(lab, patch.shape[::-1], middle)
                corners = sight.directions(np.add(_corners(patch), (x, y)))
                self._anchors[layer] = _Anchor(patch, seen, corners, shape)

    def keep(self, layers: Iterable[Layer]) -> None:
        self._anchors = {layer: self._anchors[layer] for layer in layers if layer in self._anchors}

    def redrawn(self, layer: Layer, sight: Sight, lab: Array) -> tuple[Shape, float] | None:
        """Its shape in this picture, and the share of it in view. None if that is little."""
        if (anchor := self._anchors.get(layer)) is None:
            return None
        places, size = sight.places(anchor.corners), np.array(lab.shape[1::-1])
        low, high = np.floor(places.min(axis=0)), np.ceil(places.max(axis=0)) + 1
        start, end = np.maximum(low, 0).astype(int), np.minimum(high, size).astype(int)
        if np.maximum(end - start, 0).prod() < _LEAST_IN_VIEW / 2 * (high - low).prod():
            return None
        warp = cv2.getPerspectiveTransform(_corners(anchor.patch), (places - low).astype(np.float32))
        extent = (high - low).astype(int).tolist()
        patch = cv2.warpPerspective(anchor.patch, warp, extent)
        expected = cv2.warpPerspective(anchor.lab, warp, extent, borderMode=cv2.BORDER_REPLICATE)
        (left, top), (right, bottom) = (start - low).astype(int), (end - low).astype(int)
        inside = np.s_[top:bottom, left:right]
        in_view = float((patch[inside] > 127).sum() / ((patch > 127).sum() or 1))
        if in_view < _LEAST_IN_VIEW:
            return None
        gain = _gain(expected[inside], lab[start[1] : end[1], start[0] : end[0]], patch[inside] == 0)
        shape = shape_at(patch, low[0], low[1], cv2.multiply(expected, (gain, 1, 1, 1)))
        if shape is None:
            return None
        shape.was_cut, anchor.shape = layer.shape.was_cut, shape
        return shape, in_view


def _corners(patch: Array) -> Array:
    right, bottom = patch.shape[1] - 1, patch.shape[0] - 1
    return np.array([(0, 0), (right, 0), (right, bottom), (0, bottom)], np.float32)


def _gain(then: Array, now: Array, ground: Array) -> float:
    """Of lightness: a camera exposes each view differently."""
    ratios = (now[ground, 0] + 1.0) / (then[ground, 0] + 1.0)
    gain = float(np.median(ratios)) if len(ratios) else 1.0
    return min(max(gain, 1 / _MOST_GAIN), _MOST_GAIN)
