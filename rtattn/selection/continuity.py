"""Mending one frame's regions with what the last frame knew: objects neither fuse nor blink out."""

import math
from collections import defaultdict

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.segmentation.grouping import SMALLEST, Grouping
from rtattn.selection.regions import overlaps
from rtattn.selection.track import Track

_ESTABLISHED = 0.3  # seconds of age
_LONGEST_CROSSING = 1.5  # seconds
_LONGEST_LAPSE = 0.3  # seconds
_LONGEST_REST = 10.0  # seconds
_AT_REST = 0.35  # of the motion map
_COLOUR_SPREAD = 25.0  # CIELAB, 8-bit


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

    `carried` is last frame's labels moved along the flow; shared[i, j] counts its pixels of i that land on j.
    """
    labels = grouping.labels
    shared = overlaps(carried, labels, (len(visible) + 1, int(labels.max()) + 1))
    things = [track for track in visible if grouping.whole or track.id == followed]
    helped = _part_crossing(labels, lab, things, shared, t)
    rest = [track for track in things if track not in helped]
    helped |= _keep_resting(labels, lab, carried, rest, shared, moving, t, followed)
    rest = [track for track in visible if track not in helped]
    return helped | _bridge_lapses(labels, lab, carried, rest, shared, t)


def _part_crossing(labels: Array, lab: Array, tracks: list[Track], shared: Array, t: float) -> set[Track]:
    """Split each region that covers objects moving differently, and return those objects."""
    covered = defaultdict(list)
    owners = shared.argmax(axis=1).tolist()
    shares = (shared.max(axis=1) / np.maximum(shared.sum(axis=1), 1)).tolist()
    for track in tracks:
        if (
            owners[track.label]
            and shares[track.label] > 0.5
            and track.alone - track.born > _ESTABLISHED
            and t - track.alone < _LONGEST_CROSSING
        ):
            covered[owners[track.label]].append(track)
    parted = set()
    for label, inside in covered.items():
        first = inside[0]
        crossing = [first] + [other for other in inside[1:] if _cross(first, other)]
        if len(crossing) > 1:
            rows, columns = np.nonzero(labels == label)
            colours = lab[rows, columns].astype(np.float32)
            costs = [
                np.hypot(columns - track.centre[0], rows - track.centre[1]) / track.radius
                + np.linalg.norm(colours - track.colour, axis=1) / _COLOUR_SPREAD
                for track in crossing
            ]
            labels[rows, columns] = labels.max() + 1 + np.argmin(costs, axis=0)
            parted.update(crossing)
    return parted


def _cross(a: Track, b: Track) -> bool:
    """Parts of one thing move alike; these would pass each other within two seconds."""
    return (
        a.radius < 4 * b.radius
        and b.saliency > 0.25 * a.saliency
        and math.dist(a.velocity, b.velocity) > a.radius + b.radius
    )


def _bridge_lapses(
    labels: Array, lab: Array, carried: Array, tracks: list[Track], shared: Array, t: float
) -> set[Track]:
    """Label again each object that grouping just dropped but that still looks the same, and return those."""
    free, total = shared[:, 0].tolist(), shared.sum(axis=1).tolist()
    return {
        track
        for track in tracks
        if t - track.alone < min(_LONGEST_LAPSE, track.alone - track.born)
        and free[track.label] >= 0.7 * total[track.label]
        and _restore(labels, lab, (carried == track.label) & (labels == 0), track)
    }


def _keep_resting(
    labels: Array,
    lab: Array,
    carried: Array,
    tracks: list[Track],
    shared: Array,
    moving: Array | None,
    t: float,
    followed: int | None,
) -> set[Track]:
    """Keep the shape of each object that has come to rest and would melt into the scene, and return those.

    That it travelled shows that it is a thing of its own. The followed object is taken for one in any case.
    """
    kept = set()
    for track in tracks:
        travelled = math.hypot(*track.journey) > 2 * track.radius and t - track.alone < _LONGEST_REST
        if not (travelled or track.id == followed):
            continue
        pixels, row = carried == track.label, shared[track.label]
        # What is left of it beside an occluder is not at rest, but going.
        if row.sum() < 0.5 * track.area or (
            moving is not None and cv2.mean(moving, pixels.view(np.uint8))[0] > _AT_REST
        ):
            continue
        owner = row.argmax()
        intact = owner and row[owner] >= 0.5 * max(row.sum(), np.count_nonzero(labels == owner))
        if not intact and _restore(labels, lab, pixels, track):
            track.velocity = (0.0, 0.0)
            kept.add(track)
    return kept


def _restore(labels: Array, lab: Array, pixels: Array, track: Track) -> bool:
    """Give the pixels a label of their own, if they still have the object's colour."""
    colour = cv2.mean(lab, pixels.view(np.uint8))[:3]
    if np.count_nonzero(pixels) < SMALLEST or math.dist(colour, track.look) > _COLOUR_SPREAD / 2:
        return False
    labels[pixels] = labels.max() + 1
    return True
