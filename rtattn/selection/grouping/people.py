"""Where to look on a person, that every face is on an object of its own, and how faces rank."""

import math
from collections.abc import Mapping, Sequence

import cv2
import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import Array
from rtattn.selection.grouping.regions import Ranking
from rtattn.selection.layers.layer import SURE, Layer
from rtattn.selection.layers.layers import touching
from rtattn.selection.layers.shape import Shape

_HEAD = 0.3  # the height of a head, in square roots of the area of a person in view
_ELSEWHERE = 0.01  # what is left of the appeal of places far from the head
# Of the ratio between two bodies, in logarithms. What is left lets a gesture decide between like faces.
_LEVELLING = 0.75


def actors(layers: Sequence[Layer]) -> set[Layer]:
    """People, and the things that move with them, being held or ridden."""
    return {layer for layer in layers if layer.kind == "person"} | {
        thing
        for person, thing in touching(layers)
        if person.kind == "person" and thing.moves and (thing.kind or thing.belief > SURE)
    }


def give_faces_objects(labels: Array, faces: Array, last_label: int) -> dict[int, float]:
    """A face that is on no object, or on one with an earlier face, becomes one.

    Returns the draw of each face, by the label of its object. `labels` is changed in place.
    """
    owners: dict[int, float] = {}
    for x, y, width, height, _, draw in faces.tolist():
        ellipse = ((x, y), (max(width, 4), max(height, 4)), 0)
        face = cv2.ellipse(np.zeros(labels.shape, np.uint8), ellipse, (1,), cv2.FILLED).view(bool)
        under = np.bincount(labels[face], minlength=2)
        owner = int(under[1:].argmax()) + 1
        if owner in owners or under[owner] <= 0.3 * under.sum():
            owner = last_label = last_label + 1
        labels[face] = owner
        owners[owner] = draw
    return owners


def rank_by_faces(
    draws: Mapping[int, float], worth: Mapping[int, float], labels: Array, drive: Array, ranking: Ranking
) -> dict[int, float]:
    """The worth of each object with a face, such that the face's draw decides its rank more than its body.

    A body counts by its worth, area and mean drive. Each is raised toward the one that counts most.
    """
    bodies = {}
    for label in draws:
        if (own := drive[labels == label]).size:
            bodies[label] = worth[label] * own.size**ranking.area * float(own.mean()) ** ranking.mean
    most = max(bodies.values(), default=0)
    return {
        label: worth[label] * draws[label] * (most / body) ** _LEVELLING
        for label, body in bodies.items()
        if body
    }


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
