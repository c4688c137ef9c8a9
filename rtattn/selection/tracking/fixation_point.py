"""The point on an object to look at."""

import math

import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import Array
from rtattn.core.records import Point
from rtattn.selection.tracking.track import Track

_GLIDE = 0.08  # seconds
_LONGEST_GLIDE = 0.04  # seconds of it in one step, so that the point does not jump between key frames


def fixation_point(
    track: Track, labels: Array, label: int, telling: Array, best: int, faces: Array, t: float
) -> Point:
    """The object's face, or else its most telling spot, approached smoothly from where the point was."""
    width = labels.shape[1]
    first, dt = track.born == t, t - track.seen
    for face_x, face_y in faces[:, :2].tolist():
        if _on_object(labels, label, face_x, face_y):
            x, y = face_x, face_y
            break
    else:
        x, y = (best % width, best // width) if first else track.point
        x, y = _best_near(labels, label, telling, *track.bounds, float(x), float(y), 1 + 0.4 * track.radius)
        dt = min(dt, _LONGEST_GLIDE)
    if not first:
        kept = math.exp(-dt / _GLIDE)
        glided = (x + kept * (track.point[0] - x), y + kept * (track.point[1] - y))
        if _on_object(labels, label, *glided):
            return glided
    if _on_object(labels, label, x, y):
        return x, y
    nearest = (round(x), round(y))
    return nearest if labels[nearest[::-1]] == label else (best % width, best // width)


def _on_object(labels: Array, label: int, x: float, y: float) -> bool:
    """All four pixels around the point belong to it, so the enlarged mask holds the point too."""
    if not (0 <= x < labels.shape[1] - 1 and 0 <= y < labels.shape[0] - 1):
        return False
    left, top, pixel = int(x), int(y), labels.item
    return bool(
        pixel(top, left) == pixel(top, left + 1) == pixel(top + 1, left) == pixel(top + 1, left + 1) == label
    )


@kernel
def _best_near(
    labels: Array,
    label: int,
    telling: Array,
    left: int,
    top: int,
    right: int,
    bottom: int,
    x: float,
    y: float,
    reach: float,
) -> tuple[float, float]:
    """The most telling place, counting up to three times within `reach` of (x, y), refined between pixels."""
    best, best_x, best_y, scale = -1.0, left, top, 1 / reach**2
    for row in range(top, bottom):
        for column in range(left, right):
            if labels[row, column] == label and 3 * telling[row, column] > best:
                score = telling[row, column] * (1 + 2 / (1 + ((column - x) ** 2 + (row - y) ** 2) * scale))
                if score > best:
                    best, best_x, best_y = score, column, row
    total = sum_x = sum_y = 0.0
    for row in range(max(best_y - 2, top), min(best_y + 3, bottom)):
        for column in range(max(best_x - 2, left), min(best_x + 3, right)):
            if labels[row, column] == label:
                weight = telling[row, column] + np.float32(1e-20)
                total, sum_x, sum_y = total + weight, sum_x + weight * column, sum_y + weight * row
    return sum_x / total, sum_y / total
