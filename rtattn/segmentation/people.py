"""Where to look on a person, and that every face is on an object of its own."""

import math

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.segmentation.shape import Shape

_HEAD = 0.3  # the height of a head, in square roots of the area of a person in view
_ELSEWHERE = 0.01  # what is left of the appeal of places far from the head


def give_faces_objects(labels: Array, faces: Array, last_label: int) -> list[int]:
    """A face that is on no object, or on one with a larger face, becomes one. Returns each face's label.

    faces has rows of centre x, centre y, width and height; `labels` is changed in place.
    """
    owners: list[int] = []
    for x, y, width, height in sorted(faces[:, :4].tolist(), key=lambda face: -face[2]):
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
    head = _HEAD * math.sqrt(person.area)
    left, top = max(round(person.x), 0), max(round(person.y), 0)
    box = np.s_[top : top + person.patch.shape[0], left : left + person.patch.shape[1]]
    own = labels[box] == label
    widths = own.sum(axis=1)
    if not widths.any():
        return
    crown = int((widths >= min(0.45 * head, widths.max())).argmax())
    columns = np.nonzero(own[crown : crown + math.ceil(head)])[1]
    spread = -0.5 / (0.5 * head + 0.5) ** 2
    down = np.exp(spread * np.square(np.arange(own.shape[0], dtype=np.float32) - crown - 0.55 * head))
    across = np.exp(spread * np.square(np.arange(own.shape[1], dtype=np.float32) - columns.mean()))
    telling[box] *= np.where(own, np.outer(down, across) + _ELSEWHERE, 1)
