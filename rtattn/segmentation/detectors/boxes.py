"""From a network's many candidate boxes to one for each thing."""

import numpy as np

from rtattn.core.arrays import Array

_SAME_KIND = 0.5  # the overlap, as intersection over union, from which two boxes are one thing
_OTHER_KIND = 0.85  # higher, since a rider and a bicycle overlap too
_MOST_CANDIDATES = 1000
_MOST_THINGS = 100


def clipped(boxes: Array, width: int, height: int) -> Array:
    """Rows of left, top, right and bottom, cut to the picture."""
    inside: Array = np.clip(boxes, 0, (width, height, width, height))
    return inside


def distinct(boxes: Array, scores: Array, classes: Array, thinned: bool = False) -> list[int]:
    """The rows that have an area and repeat no surer one, surest first.

    If the model has `thinned` them by its own rule, only near copies go.
    """
    same_kind = _OTHER_KIND if thinned else _SAME_KIND
    areas = np.maximum(boxes[:, 2:] - boxes[:, :2], 0).prod(axis=1)
    waiting = np.flatnonzero(areas > 0)
    waiting = waiting[np.argsort(-scores[waiting], kind="stable")[:_MOST_CANDIDATES]]
    kept: list[int] = []
    while len(waiting) and len(kept) < _MOST_THINGS:
        best, rest = waiting[0], waiting[1:]
        kept.append(int(best))
        sides = np.minimum(boxes[rest, 2:], boxes[best, 2:]) - np.maximum(boxes[rest, :2], boxes[best, :2])
        shared = np.maximum(sides, 0).prod(axis=1)
        limit = np.where(classes[rest] == classes[best], same_kind, _OTHER_KIND)
        waiting = rest[shared <= limit * (areas[rest] + areas[best] - shared)]
    return kept
