"""Which region of this frame is which known object."""

import math

import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import Array
from rtattn.selection.grouping.regions import Regions
from rtattn.selection.tracking.track import Track

_LEAST_AFFINITY = 0.08
_SETTLED = 0.6  # seconds of age from which a track claims a region at full strength
_COLOUR_SPREAD = 20.0  # CIELAB, 8-bit
_LEAP = 35.0  # grid pixels in one frame
_DRIFT = 12.0  # grid pixels a second that a hidden object may stray, besides most of its own speed
_LONGEST_ROAMING = 4.0  # seconds


def match(
    tracks: list[Track], regions: Regions, found: Array, shared: Array, t: float, memory: float
) -> dict[int, Track]:
    """Pair tracks with the labels in `found` (most salient first), strongest claim first.

    shared[i, j] counts the pixels of last frame's label i that the flow carries onto label j.
    """
    if not tracks:
        return {}
    known = [
        (
            *track.centre,
            *track.colour,
            track.area,
            track.label,
            _stray(track, t, memory),
            # When objects merge, or one reappears as a sliver, the older and more salient id lives on.
            (0.25 + 0.75 * min((track.seen - track.born) / _SETTLED, 1))
            * (0.3 + (track.saliency if track.label else 1)),
        )
        for track in tracks
    ]
    seen = np.column_stack([regions.centre, regions.colour, regions.area])
    owners = np.full(len(found), -1)
    _assign(np.array(known), seen, found, shared, np.empty((len(tracks), len(found))), owners)
    return {
        label: tracks[owner]
        for label, owner in zip(found.tolist(), owners.tolist(), strict=True)
        if owner >= 0
    }


def _stray(track: Track, t: float, memory: float) -> float:
    """How far from its predicted place an object may be. A still one stays put while the head looks away."""
    unseen = t - track.seen
    drifting = min(track.missed(t), memory) + track.restless * min(unseen - track.missed(t), _LONGEST_ROAMING)
    return drifting * _DRIFT + min(unseen, memory) * 0.7 * math.hypot(*track.velocity)


@kernel
def _assign(known: Array, seen: Array, found: Array, shared: Array, claims: Array, owners: Array) -> None:
    """Affinity is overlap along the flow, plus likeness in place, size and colour for when the flow fails."""
    for i in range(len(known)):
        area = known[i, 5]
        label = int(known[i, 6])
        stray = known[i, 7]
        standing = known[i, 8]
        carried = 0
        for j in range(shared.shape[1]):
            carried += shared[label, j]
        for rank in range(len(found)):
            j = found[rank]
            size, gap, unlike = seen[j, 5], 0.0, 0.0
            for k in range(2):
                gap += (known[i, k] - seen[j, k]) * (known[i, k] - seen[j, k])
            for k in range(2, 5):
                unlike += (known[i, k] - seen[j, k]) * (known[i, k] - seen[j, k])
            unlike /= 2 * _COLOUR_SPREAD * _COLOUR_SPREAD
            reach = 2 + 0.6 * math.sqrt(max(area, size)) + stray
            nearness = math.exp(-0.5 * gap / (reach * reach)) * math.sqrt(min(area, size) / max(area, size))
            overlap = math.sqrt(shared[label, j] / (carried + size - shared[label, j]))
            # A last sliver beside an occluder overlaps all sorts of things, so it must match in colour too.
            trust = 0.2 + 0.8 * math.exp(-unlike / 5) if carried > 0.25 * area else math.exp(-unlike)
            affinity = overlap * trust + 0.8 * nearness * math.exp(-unlike)
            if label:  # too fast for the flow: in sight a frame ago, and now its very likeness is not far off
                affinity += (
                    0.15 * math.exp(-unlike - 0.5 * gap / _LEAP**2) * min(area, size) / max(area, size)
                )
            claims[i, rank] = affinity * standing * (1 + 1 / (1 + rank)) if affinity > _LEAST_AFFINITY else 0
    while True:
        best, best_track, best_rank = 0.0, 0, 0
        for i in range(len(known)):
            for rank in range(len(found)):
                if claims[i, rank] > best and owners[rank] < 0:
                    best, best_track, best_rank = claims[i, rank], i, rank
        if best == 0:
            return
        owners[best_rank] = best_track
        for rank in range(len(found)):
            claims[best_track, rank] = 0
