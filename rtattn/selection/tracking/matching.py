"""Data association for objects without a layer's identity: which region of this frame is which track.

A pair's affinity is its overlap along the flow, plus its similarity in place, size and colour for when the
flow fails. Affinity times the track's priority is the pair's score, and pairs are taken greedily by that.
"""

import math

import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import Table, Vector
from rtattn.selection.grouping.regions import Regions
from rtattn.selection.tracking.track import Track

# Affinity, in units of a perfect overlap.
_LEAST_AFFINITY = 0.08  # a weaker pair is no match: trades swapped ids against new ones
_PROXIMITY_WEIGHT = 0.8  # of being at the predicted place, a little less since it ignores the outline
_LEAP_WEIGHT = 0.15  # of looking the same after a leap: enough for a match only if nothing else claims it
_LEAP_SIGMA = 35.0  # grid pixels in one frame, for what is too fast for the flow
_COLOUR_SIGMA = 20.0  # 8-bit CIELAB, by which an object's mean colour varies
_SLIVER_SHARE = 0.25  # of its area; with less in sight, an object overlaps all sorts of things
_OVERLAP_COLOUR_SLACK = 5  # times the colour's variance that a proper overlap forgives
_OFF_COLOUR_TRUST = 0.2  # what such an overlap still counts with a wholly different colour

# The standard deviation of an object's place around the prediction is the sum of these.
_PLACE_SIGMA = 2  # grid pixels, for any object
_PLACE_SIGMA_BY_SIZE = 0.6  # square roots of its area, since a larger region's centre wanders more
_DRIFT = 12.0  # grid pixels for each second that it is hidden
_SPEED_DRIFT = 0.7  # of the way that its velocity has taken it meanwhile, since it may have stopped
_LONGEST_DRIFT = 4.0  # seconds of drift out of a head's view, so that it cannot claim just anything

# When objects merge, or one reappears as a sliver, priority lets the older and more salient id live on.
_MATURE_AGE = 0.6  # seconds, from which a track has its full priority
_NEWBORN_PRIORITY = 0.25  # the share of that with which it starts
_BASE_PRIORITY = 0.3  # added to its saliency, so that a faint track has some

# The columns of the table of tracks. The table of regions has the first six.
_X, _Y, _L, _A, _B, _AREA, _LABEL, _UNCERTAINTY, _PRIORITY = range(9)


def match(
    tracks: list[Track], regions: Regions, found: Vector, shared: Table, t: float, memory: float
) -> dict[int, Track]:
    """The track of each label in `found` (most salient first) that has one.

    shared[i, j] counts the pixels of last frame's label i that the flow carries onto label j.
    """
    if not tracks:
        return {}
    track_table = [
        (
            *track.centre,
            *track.colour,
            track.area,
            track.label,
            _uncertainty(track, t, memory),
            _priority(track),
        )
        for track in tracks
    ]
    region_table = np.column_stack([regions.centre, regions.colour, regions.area])
    scores, owners = np.empty((len(tracks), len(found))), np.full(len(found), -1)
    _score_pairs(np.array(track_table), region_table, found, shared, scores)
    _assign_greedily(scores, owners)
    return {
        label: tracks[owner]
        for label, owner in zip(found.tolist(), owners.tolist(), strict=True)
        if owner >= 0
    }


def _priority(track: Track) -> float:
    maturity = _NEWBORN_PRIORITY + (1 - _NEWBORN_PRIORITY) * min(track.lifetime / _MATURE_AGE, 1)
    return maturity * (_BASE_PRIORITY + (track.saliency if track.label else 1))


def _uncertainty(track: Track, t: float, memory: float) -> float:
    """How far from its predicted place an object may be. A still one stays put while the head looks away."""
    unseen, missing = t - track.seen_at, track.time_missing(t)
    drifting = min(missing, memory) + track.mobile * min(unseen - missing, _LONGEST_DRIFT)
    return drifting * _DRIFT + min(unseen, memory) * _SPEED_DRIFT * math.hypot(*track.velocity)


@kernel
def _score_pairs(tracks: Table, regions: Table, found: Vector, shared: Table, scores: Table) -> None:
    """scores[i, rank] is for track i and the label found[rank]. The more salient label scores higher."""
    for i in range(len(tracks)):
        area, label = tracks[i, _AREA], int(tracks[i, _LABEL])
        predicted_area = 0
        for j in range(shared.shape[1]):
            predicted_area += shared[label, j]
        for rank in range(len(found)):
            j = found[rank]
            region_area, squared_distance, colour_cost = regions[j, _AREA], 0.0, 0.0
            for k in range(_X, _Y + 1):
                squared_distance += (tracks[i, k] - regions[j, k]) * (tracks[i, k] - regions[j, k])
            for k in range(_L, _B + 1):
                colour_cost += (tracks[i, k] - regions[j, k]) * (tracks[i, k] - regions[j, k])
            colour_cost /= 2 * _COLOUR_SIGMA * _COLOUR_SIGMA
            smaller, larger = min(area, region_area), max(area, region_area)
            sigma = _PLACE_SIGMA + _PLACE_SIGMA_BY_SIZE * math.sqrt(larger) + tracks[i, _UNCERTAINTY]
            proximity = math.exp(-0.5 * squared_distance / (sigma * sigma)) * math.sqrt(smaller / larger)
            overlap = math.sqrt(shared[label, j] / (predicted_area + region_area - shared[label, j]))
            if predicted_area > _SLIVER_SHARE * area:
                same_colour = math.exp(-colour_cost / _OVERLAP_COLOUR_SLACK)
                trust = _OFF_COLOUR_TRUST + (1 - _OFF_COLOUR_TRUST) * same_colour
            else:
                trust = math.exp(-colour_cost)
            affinity = overlap * trust + _PROXIMITY_WEIGHT * proximity * math.exp(-colour_cost)
            if label:  # it was in sight a frame ago, so it may have leapt
                leap = math.exp(-colour_cost - 0.5 * squared_distance / _LEAP_SIGMA**2)
                affinity += _LEAP_WEIGHT * leap * smaller / larger
            score = affinity * tracks[i, _PRIORITY] * (1 + 1 / (1 + rank))
            scores[i, rank] = score if affinity > _LEAST_AFFINITY else 0


@kernel
def _assign_greedily(scores: Table, owners: Vector) -> None:
    """Set each column's owner, which starts as -1, to a row. This uses up `scores`."""
    rows, columns = scores.shape
    while True:
        best, best_row, best_column = 0.0, 0, 0
        for row in range(rows):
            for column in range(columns):
                if scores[row, column] > best and owners[column] < 0:
                    best, best_row, best_column = scores[row, column], row, column
        if best == 0:
            return
        owners[best_column] = best_row
        for column in range(columns):
            scores[best_row, column] = 0
