"""Mending one frame's regions with what the last frame knew: objects neither fuse nor blink out."""

import math
from collections import defaultdict

import numpy as np

from rtattn.arrays import Array
from rtattn.selection.regions import SMALLEST
from rtattn.selection.track import Track

_ESTABLISHED = 0.3  # seconds of age
_LONGEST_CROSSING = 1.5  # seconds
_LONGEST_LAPSE = 0.3  # seconds
_COLOUR_SPREAD = 25.0  # CIELAB, 8-bit


def part_crossing(labels: Array, lab: Array, tracks: list[Track], shared: Array, t: float) -> set[Track]:
    """Split each region that covers objects moving differently, and return those objects.

    shared[i, j] counts the pixels of last frame's label i that the flow carries onto label j.
    """
    covered = defaultdict(list)
    owners, shares = (
        shared.argmax(axis=1).tolist(),
        (shared.max(axis=1) / np.maximum(shared.sum(axis=1), 1)).tolist(),
    )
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


def bridge_lapses(
    labels: Array,
    lab: Array,
    carried: Array,
    tracks: list[Track],
    shared: Array,
    t: float,
    followed: int | None,
) -> set[Track]:
    """Label again each object that grouping just dropped but that still looks the same, and return those."""
    bridged = set()
    free, total = shared[:, 0].tolist(), shared.sum(axis=1).tolist()
    for track in tracks:
        recent = t - track.alone < min(_LONGEST_LAPSE, track.alone - track.born) or track.id == followed
        if recent and free[track.label] >= max(0.7 * total[track.label], SMALLEST):
            pixels = (carried == track.label) & (labels == 0)
            if math.dist(lab[pixels].mean(axis=0), track.colour) < _COLOUR_SPREAD / 2:
                labels[pixels] = labels.max() + 1
                bridged.add(track)
    return bridged
