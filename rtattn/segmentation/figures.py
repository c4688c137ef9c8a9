"""Whole things from LEGION segments, by figure-ground, colour and common motion.

A belief that a pixel is figure starts from the barrier distance, or from motion. It is shared among pixels
of one colour, averaged over each segment and cut into connected parts.
"""

import math

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.records import Segments, Step
from rtattn.resolution import halved, resized
from rtattn.saliency.flow import along_flow
from rtattn.segmentation.necks import cut_necks
from rtattn.segmentation.pooling import colour_bins, pool

_FAINT_FIGURE = 12.0  # grey levels; less contrast is not stretched to a full belief
_MEMORY = 0.15  # seconds
_FAINT_MOTION = 0.3
_MOVER_LEVEL = 0.4
_SQUARE = np.ones((5, 5), np.uint8)
P = dict(ga=0.2, th=0.8, weak=0.4)


class Figures:
    def __init__(self) -> None:
        self._belief: Array | None = None

    def update(
        self, segments: Segments, saliency: Array, moving: Array | None, step: Step | None
    ) -> tuple[Array, Array]:
        """Labels of the figures, and the belief (0..1) that each pixel is part of one."""
        colours = colour_bins(segments.lab)
        belief = _still_belief(segments, colours, saliency)
        if step is not None and self._belief is not None:
            kept = math.exp(-step.dt / _MEMORY)
            belief = cv2.addWeighted(belief, 1 - kept, along_flow(self._belief, step), kept, 0)
        self._belief = belief
        level = P["th"] * _otsu(belief)
        still = (belief > level).view(np.uint8)
        # Gaps are bridged only where they are not plainly ground, so that neighbours stay apart.
        still = _filled(cv2.morphologyEx(still, cv2.MORPH_CLOSE, _SQUARE) & (belief > P["weak"] * level))
        still = cut_necks(still, saliency, belief)
        if moving is None or moving.max() < _FAINT_MOTION:
            return cv2.connectedComponents(still)[1], belief
        motion = _motion_belief(segments, colours, moving * (0.7 + 0.3 * belief))
        movers = _filled((motion > _MOVER_LEVEL).view(np.uint8))
        # A gap of one pixel parts what moves from the still things that it passes.
        still &= ~cv2.dilate(movers, _SQUARE[:3, :3])
        return cv2.connectedComponents(still | movers)[1], np.maximum(motion, 0.7 * belief)


def _still_belief(segments: Segments, colours: Array, saliency: Array) -> Array:
    assert segments.figure is not None
    near_salient = _unit(cv2.GaussianBlur(halved(halved(saliency)), (0, 0), 4) + 1e-6) ** P["ga"]
    belief = _unit(segments.figure * resized(near_salient, colours.shape), _FAINT_FIGURE)
    belief += pool(_softly_above(belief, _otsu(belief)), colours)
    return _over_segments(belief, segments)


def _motion_belief(segments: Segments, colours: Array, moving: Array) -> Array:
    belief = _unit(moving)
    sure = _softly_above(belief, 0.35)
    belief += pool(sure, colours) * np.minimum(4 * cv2.blur(sure, (15, 15)), 1)
    return _over_segments(belief, segments)


def _over_segments(belief: Array, segments: Segments) -> Array:
    return _unit(cv2.GaussianBlur(pool(belief, segments.labels), (5, 5), 1), 0.3)


def _unit(values: Array, least: float = 1e-9) -> Array:
    return values * (1 / max(float(values.max()), least))


def _softly_above(values: Array, level: float) -> Array:
    return np.clip(values * 5 + (0.5 - 5 * level), 0, 1)


def _otsu(values: Array) -> float:
    level = cv2.threshold(cv2.convertScaleAbs(values, alpha=255), 0, 1, cv2.THRESH_OTSU)[0] / 255
    return max(level, 0.15)


def _filled(mask: Array) -> Array:
    outlines = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    return cv2.drawContours(mask, outlines, -1, (1,), cv2.FILLED)
