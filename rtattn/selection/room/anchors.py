"""Outlines as a head remembers them: fixed to directions, so that they fit again in any framing."""

from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np

from rtattn.core.arrays import Directions, LabImage, Mask, Points, SoftMask
from rtattn.core.geometry.viewpoint import Viewpoint
from rtattn.selection.layers.layer import Layer
from rtattn.selection.layers.shape import Shape, shape_at

_GROUND_MARGIN = 4  # grid pixels around an outline that are kept with it, to tell a change of exposure
_MOST_GAIN = 1.6  # times the lightness; a greater change is another thing, and no change of exposure
_LEAST_IN_VIEW = 0.3  # of an outline; less is too little to recognise it by


@dataclass(slots=True)
class _Anchor:
    patch: SoftMask  # the outline, and some ground around it
    lab: LabImage  # what that showed
    corners: Directions  # the directions of their corner pixels
    shape: Shape  # that they were taken from, or that was last drawn from them


class Anchors:
    def __init__(self) -> None:
        self._anchors: dict[Layer, _Anchor] = {}

    def update(self, layers: Iterable[Layer], viewpoint: Viewpoint, lab: LabImage) -> None:
        """Store only outlines that are new or have moved, since each copy of a redrawn one would blur it."""
        for layer in layers:
            anchor, shape = self._anchors.get(layer), layer.shape
            if (
                anchor is None
                or anchor.shape is not shape
                or (layer.is_moving and not shape.is_truncated(lab.shape))
            ):
                patch = np.pad(shape.patch, _GROUND_MARGIN)
                x, y = shape.x - _GROUND_MARGIN, shape.y - _GROUND_MARGIN
                middle = (x + (patch.shape[1] - 1) / 2, y + (patch.shape[0] - 1) / 2)
                seen = cv2.getRectSubPix(lab, patch.shape[::-1], middle)
                corners = viewpoint.directions(np.add(_corners(patch), (x, y)))
                self._anchors[layer] = _Anchor(patch, seen, corners, shape)

    def keep(self, layers: Iterable[Layer]) -> None:
        self._anchors = {layer: self._anchors[layer] for layer in layers if layer in self._anchors}

    def redrawn(self, layer: Layer, viewpoint: Viewpoint, lab: LabImage) -> tuple[Shape, float] | None:
        """Its shape in this picture, and the share of it in view. None if that is little."""
        if (anchor := self._anchors.get(layer)) is None:
            return None
        places, size = viewpoint.places(anchor.corners), np.array(lab.shape[1::-1])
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
        gain = _exposure_gain(expected[inside], lab[start[1] : end[1], start[0] : end[0]], patch[inside] == 0)
        shape = shape_at(patch, low[0], low[1], cv2.multiply(expected, (gain, 1, 1, 1)))
        if shape is None:
            return None
        shape.was_truncated, anchor.shape = layer.shape.was_truncated, shape
        return shape, in_view


def _corners(patch: SoftMask) -> Points:
    right, bottom = patch.shape[1] - 1, patch.shape[0] - 1
    return np.array([(0, 0), (right, 0), (right, bottom), (0, bottom)], np.float32)


def _exposure_gain(then: LabImage, now: LabImage, ground: Mask) -> float:
    """The ratio of the ground's lightness, since a camera exposes each view differently."""
    ratios = (now[ground, 0] + 1.0) / (then[ground, 0] + 1.0)
    gain = float(np.median(ratios)) if len(ratios) else 1.0
    return min(max(gain, 1 / _MOST_GAIN), _MOST_GAIN)
