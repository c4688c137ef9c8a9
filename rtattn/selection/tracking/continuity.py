"""Objects that no layer stands for are found anew in each frame. This keeps them from blinking out."""

import math

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.selection.grouping.grouping import SMALLEST, Grouping
from rtattn.selection.grouping.regions import overlaps
from rtattn.selection.tracking.track import Track

_LONGEST_LAPSE = 0.3  # seconds
_AT_REST = 0.35  # of the motion map
_SAME_COLOUR = 12.5  # CIELAB, 8-bit


def mend(
    grouping: Grouping,
    lab: Array,
    carried: Array,
    visible: list[Track],
    moving: Array | None,
    t: float,
    followed: int | None,
) -> set[Track]:
    """Change the grouping's labels in place, and return the objects that needed it.

    `carried` is last frame's labels moved along the flow.
    """
    labels, helped = grouping.labels, set[Track]()
    loose = [track for track in visible if track.layer is None]
    if not loose:
        return helped
    shared = overlaps(carried, labels, (len(visible) + 1, int(labels.max()) + 1))
    for track in loose:
        row = shared[track.label]  # how many of its pixels land on each label
        lasting = track.id == followed or (grouping.coverage is not None and track.has_travelled(t))
        lapsed = t - track.alone < min(_LONGEST_LAPSE, track.alone - track.born) and row[0] >= 0.7 * row.sum()
        if not (lasting or lapsed):
            continue
        pixels = carried == track.label
        melts = lasting and _melts_at_rest(track, pixels, row, labels, moving)
        if melts and _restore(grouping, lab, pixels, track):
            track.velocity = (0.0, 0.0)
            helped.add(track)
        elif lapsed and _restore(grouping, lab, pixels & (labels == 0), track):
            helped.add(track)
    return helped


def _melts_at_rest(track: Track, pixels: Array, row: Array, labels: Array, moving: Array | None) -> bool:
    # What is left of it beside an occluder is not at rest, but going.
    if row.sum() < 0.5 * track.area or (
        moving is not None and cv2.mean(moving, pixels.view(np.uint8))[0] > _AT_REST
    ):
        return False
    owner = row.argmax()
    return not (owner and row[owner] >= 0.5 * max(row.sum(), np.count_nonzero(labels == owner)))


def _restore(grouping: Grouping, lab: Array, pixels: Array, track: Track) -> bool:
    """Give the pixels a label of their own, if they still have the object's colour."""
    colour = cv2.mean(lab, pixels.view(np.uint8))[:3]
    if np.count_nonzero(pixels) < SMALLEST or math.dist(colour, track.look) > _SAME_COLOUR:
        return False
    grouping.add(pixels, worth=track.worth)
    return True
