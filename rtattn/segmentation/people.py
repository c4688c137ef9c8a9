"""Where to look on a person, and that every face is on an object of its own."""

import math

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.compute.jit import kernel
from rtattn.segmentation.shape import Shape

_HEAD = 0.3  # the height of a head, in square roots of the area of a person in view
_ELSEWHERE = 0.01  # what is left of the appeal of places far from the head


def give_faces_objects(labels: Array, faces: Array, last_label: int) -> list[int]:
    """A face that is on no object, or on one with a surer face, becomes one. Returns each face's label.

    faces has rows of centre x, centre y, width, height and confidence; `labels` is changed in place.
    """
    owners: list[int] = []
    for x, y, width, height, _ in sorted(faces.tolist(), key=lambda face: -face[4]):
        ellipse = ((x, y), (max(width, 4), max(height, 4)), 0)
        face = cv2.ellipse(np.zeros(labels.shape, np.uint8), ellipse, (1,), cv2.FILLED).view(bool)
        under = np.bincount(labels[face], minlength=2)
        owner = int(under[1:].argmax()) + 1
        if owner in owners or under[owner] <= 0.3 * under.sum():
            owner = last_label = last_label + 1
        labels[face] = owner
        owners.append(owner)
    return owners


def favour_head(person: Shape, label: int, labels: Array, telling: Array) -> None:
    """Lower `telling` on a person away from the head, which is the top of the body without its limbs."""
    left, top, right, bottom = (max(math.floor(edge), 0) for edge in person.box())
    _favour_top(labels, label, telling, top, bottom + 1, left, right + 1, _HEAD * math.sqrt(person.area))


@kernel
def _favour_top(
    labels: Array, label: int, telling: Array, top: int, bottom: int, left: int, right: int, head: float
) -> None:
    """The crown is the first row that is nearly half as wide as a head is high."""
    bottom, right = min(bottom, labels.shape[0]), min(right, labels.shape[1])
    crown, count, sum_x = -1, 0, 0
    for y in range(top, bottom):
        width = row_sum = 0
        for x in range(left, right):
            if labels[y, x] == label:
                width, row_sum = width + 1, row_sum + x
        if crown < 0 and width >= 0.45 * head:
            crown = y
        if crown >= 0 and y < crown + head:
            count, sum_x = count + width, sum_x + row_sum
    if crown < 0:
        return
    head_x, head_y, spread = sum_x / count, crown + 0.55 * head, -0.5 / (0.5 * head + 0.5) ** 2
    for y in range(top, bottom):
        for x in range(left, right):
            if labels[y, x] == label:
                telling[y, x] *= _ELSEWHERE + math.exp(spread * ((x - head_x) ** 2 + (y - head_y) ** 2))
