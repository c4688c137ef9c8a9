"""People: every face is on an object of its own, faces decide their rank, and the head is where to look."""

import math
from collections.abc import Mapping, Sequence

import cv2
import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import Labels, Map, Table
from rtattn.core.kinds import is_person
from rtattn.saliency import face_table
from rtattn.segmentation.grouping.regions import Ranking
from rtattn.tracking.masks import PlacedMask
from rtattn.tracking.observation import Source
from rtattn.tracking.precedence import is_part
from rtattn.tracking.prediction import touching
from rtattn.tracking.track import Track

_SMALLEST_FACE = 4  # grid pixels across; a smaller one is widened, so that it is large enough for an object
_OWNER_SHARE = 0.3  # of a face that an object must cover to be its body
# The share of the log ratio between two bodies that is taken out. The rest lets a gesture decide.
_BODY_LEVELLING = 0.75

_HEAD_HEIGHT = 0.3  # in square roots of the area of a person in view
_CROWN_WIDTH = 0.45  # head heights: a narrower row at the top is a raised arm
_FACE_DEPTH = 0.55  # head heights from the crown down to the middle of the face
_FACE_SIGMA = 0.5  # head heights, of the Gaussian that favours the face
_OFF_HEAD_SCORE = 0.01  # what is left of the score of a point far from the head


def people_and_their_things(tracks: Sequence[Track]) -> set[Track]:
    """People, and the things that move with them, being held or ridden."""
    people = [track for track in tracks if is_person(track.kind)]
    moving = [track for track in tracks if track.is_moving and track.is_sure and track not in people]
    pairs = touching([*people, *moving]) if people and moving else []
    return {*people, *(thing for person, thing in pairs if person in people)}


def loose_heads(tracks: Sequence[Track], faces: Table) -> set[Track]:
    """Nameless masks that hold a face and lie on a person, of whom they are a part."""
    centres, heads = faces[:, face_table.BOX][:, :2].tolist(), set()
    for part, person in touching([track for track in tracks if track.is_carried]):
        if part.kind or part.source is Source.DRAWN or not is_person(person.kind):
            continue
        left, top, right, bottom = part.mask.box()
        has_face = any(left < x < right and top < y < bottom for x, y in centres)
        if has_face and is_part(part.mask, person.mask):
            heads.add(part)
    return heads


def give_faces_objects(labels: Labels, faces: Table, last_label: int) -> dict[int, float]:
    """Paint each face into `labels`, as a new object if it is on none, or on one with an earlier face.

    Returns the prominence of each face, by the label of its object.
    """
    prominences: dict[int, float] = {}
    for row in faces.tolist():
        x, y, width, height = row[face_table.BOX]
        ellipse = ((x, y), (max(width, _SMALLEST_FACE), max(height, _SMALLEST_FACE)), 0)
        face = cv2.ellipse(np.zeros(labels.shape, np.uint8), ellipse, (1,), cv2.FILLED).view(bool)
        under = np.bincount(labels[face], minlength=2)
        owner = int(under[1:].argmax()) + 1
        if owner in prominences or under[owner] <= _OWNER_SHARE * under.sum():
            owner = last_label = last_label + 1
        labels[face] = owner
        prominences[owner] = row[face_table.PROMINENCE]
    return prominences


def rank_by_faces(
    prominences: Mapping[int, float],
    gains: Mapping[int, float],
    labels: Labels,
    saliency: Map,
    ranking: Ranking,
) -> dict[int, float]:
    """New gains for the objects with a face, such that the face decides their rank more than the body.

    A body counts by its gain, area and mean saliency. Each is raised toward the one that counts most.
    """
    bodies = {}
    for label in prominences:
        if (own := saliency[labels == label]).size:
            bodies[label] = gains[label] * own.size**ranking.area * float(own.mean()) ** ranking.mean
    most = max(bodies.values(), default=0)
    return {
        label: gains[label] * prominences[label] * (most / body) ** _BODY_LEVELLING
        for label, body in bodies.items()
        if body
    }


def favour_head(person: PlacedMask, label: int, labels: Labels, point_scores: Map) -> None:
    """Lower a person's point scores away from the head, which is the top of the body without its limbs."""
    left, top, right, bottom = (max(math.floor(edge), 0) for edge in person.box())
    head_height = _HEAD_HEIGHT * math.sqrt(person.area)
    _favour_top(labels, label, point_scores, top, bottom + 1, left, right + 1, head_height)


@kernel
def _favour_top(
    labels: Labels, label: int, scores: Map, top: int, bottom: int, left: int, right: int, head_height: float
) -> None:
    bottom, right = min(bottom, labels.shape[0]), min(right, labels.shape[1])
    crown, count, sum_x = -1, 0, 0
    for y in range(top, bottom):
        width = row_sum = 0
        for x in range(left, right):
            if labels[y, x] == label:
                width, row_sum = width + 1, row_sum + x
        if crown < 0 and width >= _CROWN_WIDTH * head_height:
            crown = y
        if crown >= 0 and y < crown + head_height:
            count, sum_x = count + width, sum_x + row_sum
    if crown < 0:
        return
    face_x, face_y = sum_x / count, crown + _FACE_DEPTH * head_height
    falloff = -0.5 / (_FACE_SIGMA * head_height + 0.5) ** 2  # sigma is at least half a pixel
    for y in range(top, bottom):
        for x in range(left, right):
            if labels[y, x] == label:
                scores[y, x] *= _OFF_HEAD_SCORE + math.exp(falloff * ((x - face_x) ** 2 + (y - face_y) ** 2))
