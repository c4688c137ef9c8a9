"""Whole things from LEGION segments, by figure-ground, colour and common motion.

A belief that a pixel is figure starts from the barrier distance, or from motion. It is shared among pixels
of one colour, averaged over each segment and cut into connected parts.
"""

import math

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.records import Groups, Segments, Step
from rtattn.saliency.flow import along_flow
from rtattn.segmentation.necks import cut_necks
from rtattn.segmentation.pooling import colour_groups, pool

_FAINT_FIGURE = 12.0  # grey levels; less contrast is not stretched to a full belief
_FAINT_MOTION = 0.3
_MEMORY = 0.15  # seconds
_GENEROSITY = 0.82  # of Otsu's threshold, which by itself cuts off a thing's duller parts
_MOVER_LEVEL = 0.4
_LARGE, _SPANNING, _DULL = 0.1, 0.92, 0.85  # of the frame's area, width and mean saliency
_SQUARE = np.ones((5, 5), np.uint8)


class Figures:
    def __init__(self) -> None:
        self._belief: Array | None = None

    def update(
        self, segments: Segments, saliency: Array, moving: Array | None, step: Step | None
    ) -> tuple[Array, Array]:
        """Labels of the figures, and the belief (0..1) that each pixel is part of one."""
        colours = colour_groups(segments.lab)
        belief = _still_belief(segments, colours)
        if step is not None and self._belief is not None:
            kept = math.exp(-step.dt / _MEMORY)
            # The offset keeps what fades from reaching denormal numbers, which are very slow.
            steady = cv2.addWeighted(belief, 1 - kept, along_flow(self._belief, step), kept, 1e-9)
            belief = np.minimum(steady, 1.5 * belief + 0.08)  # what has gone is not held on to
        self._belief = belief
        level = _GENEROSITY * _otsu(belief)
        # Gaps are bridged only where they are not plainly ground, so that neighbours stay apart.
        bridged: Array = cv2.morphologyEx((belief > level).view(np.uint8), cv2.MORPH_CLOSE, _SQUARE)
        still = cut_necks(_filled(bridged & (belief > 0.55 * level)), saliency)
        if moving is None or moving.max() < _FAINT_MOTION:
            _remove_ground(still, belief, saliency)
            return cv2.connectedComponents(still)[1], belief
        motion = _motion_belief(segments, colours, moving * (0.7 + 0.3 * belief))
        movers = _filled((motion > _MOVER_LEVEL).view(np.uint8))
        # A gap of one pixel parts what moves from the still things that it passes.
        still &= cv2.dilate(movers, _SQUARE[:3, :3]) == 0
        _remove_ground(still, belief, saliency)
        return cv2.connectedComponents(cv2.bitwise_or(still, movers))[1], np.maximum(motion, 0.5 * belief)


def _still_belief(segments: Segments, colours: Groups) -> Array:
    assert segments.figure is not None
    belief = _unit(segments.figure, _FAINT_FIGURE)
    belief += pool(_softly_above(belief, _otsu(belief)), colours)
    return _over_segments(belief, segments)


def _motion_belief(segments: Segments, colours: Groups, moving: Array) -> Array:
    """Flow is known only at edges. The colours that move fill in the rest, near where they move."""
    belief = _unit(moving, _FAINT_MOTION)
    sure = _softly_above(belief, 0.28)
    belief += pool(sure, colours) * np.minimum(4 * cv2.blur(sure, (15, 15)), 1)
    return _over_segments(belief, segments)


def _remove_ground(mask: Array, belief: Array, saliency: Array) -> None:
    """A road or a table can be enclosed as a thing is, but it is large and dull, or it spans the view.

    It is worn down, least believed pixels first, in case things stand on it.
    """
    for last in (False, False, False, True):
        if cv2.countNonZero(mask) < _LARGE * mask.size:
            return
        count, labels = cv2.connectedComponents(mask)
        worn = False
        for label in (
            np.flatnonzero(np.bincount(labels.ravel(), minlength=count)[1:] > _LARGE * mask.size) + 1
        ):
            inside = labels == label
            spans = cv2.boundingRect(inside.view(np.uint8))[2] > _SPANNING * mask.shape[1]
            if spans or cv2.mean(saliency, inside.view(np.uint8))[0] < _DULL * cv2.mean(saliency)[0]:
                beliefs, worn = belief[inside], True
                mask[inside] = (
                    0 if last else beliefs > np.partition(beliefs, len(beliefs) // 5)[len(beliefs) // 5]
                )
        if not worn:
            return


def _over_segments(belief: Array, segments: Segments) -> Array:
    return _unit(cv2.GaussianBlur(pool(belief, segments.legion), (5, 5), 1), 0.3)


def _unit(values: Array, least: float) -> Array:
    return values * (1 / max(float(values.max()), least))


def _softly_above(values: Array, level: float) -> Array:
    ramp: Array = np.clip(values * 5 + (0.5 - 5 * level), 0, 1)
    return ramp


def _otsu(values: Array) -> float:
    level = cv2.threshold(cv2.convertScaleAbs(values, alpha=255), 0, 1, cv2.THRESH_OTSU)[0] / 255
    return max(level, 0.15)


def _filled(mask: Array) -> Array:
    outlines = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    return cv2.drawContours(mask, outlines, -1, (1,), cv2.FILLED)
