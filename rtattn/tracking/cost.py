"""Which observation is of which track: one cost for every pair, whatever found the observation.

The cost is the negative log of the odds that a pair is one thing, and is linear in the features of `WEIGHTS`.
calibration/fit_tracking_cost.py fits them, on examples that depend on the weights in use. Those of kind and
colour are set, since the clips say little about them, and that of place was raised by watching the scores.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from rtattn.core.arrays import Table, Vector
from rtattn.core.records import Point
from rtattn.tracking.kalman import MEASUREMENT_ERROR
from rtattn.tracking.observation import Observation
from rtattn.tracking.track import Track

WEIGHTS = {
    "bias": -0.02,
    "place": -0.35,  # the log likelihood of the observation's place: 0 just where the track is expected
    "box": -3.3,  # the IoU of their boxes
    "height": 1.56,  # |log| of the ratio of their heights
    "size": 0.85,  # |log| of the ratio of their sizes
    "kind": 1.0,  # 1 if they have different kinds
    "colour": 0.5,  # log(1 + the distance of their mean colours / _COLOUR_NOISE)
    "embedded": 2.67,  # 1 if both have embeddings
    "embedding": -4.63,  # the cosine of those
}
_MOST_COST = 1.0  # of a match: worse than even odds, since a false new id harms more than a doubtful match
_HELD_COST = -0.25  # the same for a track whose mask still fits, which loses nothing by waiting
_OFF_COURSE_CHANCE = 0.15  # that a hidden thing has stopped or turned
_OFF_COURSE_SPEED = 0.5  # sizes a second at which it then strays from where it was last seen
_ANYWHERE = 0.01  # the likelihood of any place, for a track that is free to be anywhere
_GATE = 1e-4  # a less likely place rules a pair out
_COLOUR_NOISE = 10.0  # in 8-bit CIELAB


class Pairs(NamedTuple):
    """The pairs of a track and an observation that pass the gate on position, with their cost features."""

    tracks: list[Track]
    observations: list[Observation]
    features: Table  # a row for each pair, in the order of `WEIGHTS`

    def only(self, kept: Sequence[bool]) -> "Pairs":
        tracks, observations = list(compress(self.tracks, kept)), list(compress(self.observations, kept))
        return Pairs(tracks, observations, self.features[np.array(kept, bool)])


def pairs_of(
    tracks: Sequence[Track],
    observations: Sequence[Observation],
    anywhere: Collection[Track],
    since: Mapping[Track, Point],
) -> Pairs:
    """Return the pairs that pass the gate.

    Tracks in `anywhere` pass at any position. `since` has how far each track has moved since a late
    observation was made, in grid pixels.
    """
    pairs = Pairs([], [], np.zeros((0, len(WEIGHTS))))
    if not (tracks and observations):
        return pairs
    likelihoods, rows = _place_likelihoods(tracks, observations, since), []
    likelihoods += np.array([_ANYWHERE * (track in anywhere) for track in tracks])[:, None]
    for row, column in np.argwhere(likelihoods > _GATE).tolist():
        track, new = tracks[row], observations[column]
        pairs.tracks.append(track)
        pairs.observations.append(new)
        rows.append(_features(track, new, likelihoods.item(row, column), since.get(track, (0.0, 0.0))))
    return pairs._replace(features=np.array(rows).reshape(-1, len(WEIGHTS)))


def costs_of(pairs: Pairs) -> list[float]:
    costs: list[float] = (pairs.features @ np.array(list(WEIGHTS.values()))).tolist()
    return costs


def assign(pairs: Pairs) -> dict[Observation, Track]:
    """Match observations to tracks greedily, the cheapest pair first.

    Weak observations get only the tracks that are left, as in ByteTrack.
    """
    costs = costs_of(pairs)
    cheap = (
        row for row, cost in enumerate(costs) if cost < _limit(pairs.tracks[row], pairs.observations[row])
    )
    owners: dict[Observation, Track] = {}
    for row in sorted(cheap, key=lambda row: (pairs.observations[row].is_weak, costs[row])):
        track, new = pairs.tracks[row], pairs.observations[row]
        if new not in owners and track not in owners.values():
            owners[new] = track
    return owners


def _limit(track: Track, new: Observation) -> float:
    """The most that a match may cost. The mask of a thing on the move may fit another of its kind."""
    may_have_slipped = track.mobile and new.kind is not None and new.kind == track.kind
    return _HELD_COST if track.fits and not may_have_slipped else _MOST_COST


def _place_likelihoods(
    tracks: Sequence[Track], observations: Sequence[Observation], since: Mapping[Track, Point]
) -> Table:
    """Return the likelihood of each observation's position under each track, (tracks, observations).

    It is a mixture of three Gaussians: a thing is on its course, under its mask, or near where it was lost.
    """
    guesses = np.array([_guesses(track, since.get(track, (0.0, 0.0))) for track in tracks])
    x, y, variance, weight = guesses.transpose(2, 0, 1)[..., None]
    seen_x, seen_y = np.array([new.mask.centre() for new in observations]).T
    likelihoods: Table = (weight * np.exp(((x - seen_x) ** 2 + (y - seen_y) ** 2) / (-2 * variance))).sum(1)
    return likelihoods


def _guesses(track: Track, since: Point) -> list[tuple[float, float, float, float]]:
    """The x, y, variance and height of each Gaussian."""
    kalman, noise = track.kalman, MEASUREMENT_ERROR**2
    (x, y), (speed_x, speed_y), unseen = kalman.position, kalman.velocity, kalman.unseen
    guesses = (
        (x, y, kalman.variance, 1.0),
        (*track.mask.centre(), 0.0, float(track.fits)),
        (x - speed_x * unseen, y - speed_y * unseen, (_OFF_COURSE_SPEED * unseen) ** 2, _OFF_COURSE_CHANCE),
    )
    return [
        (x - since[0], y - since[1], (noise + variance) * kalman.size**2, weight * noise / (noise + variance))
        for x, y, variance, weight in guesses
    ]


def _features(track: Track, new: Observation, likelihood: float, since: Point) -> tuple[float, ...]:
    mask = new.mask
    mask.shift(*since)
    box_overlap = mask.box_iou(track.mask)
    mask.shift(-since[0], -since[1])
    growth = abs(math.log(mask.size() / track.kalman.size))
    if mask.was_truncated or track.mask.was_truncated:  # either may be only a part
        growth /= 2
    embedded = new.embedding is not None and bool(track.embeddings)
    return (
        1.0,
        math.log(min(likelihood, 1.0)),
        box_overlap,
        abs(math.log((mask.extent[3] - mask.extent[1]) / (track.mask.extent[3] - track.mask.extent[1]))),
        growth,
        float(None not in (new.kind, track.kind) and new.kind != track.kind),
        math.log1p(_distance(mask.colours, track.colours) / _COLOUR_NOISE),
        float(embedded),
        max(float(each @ new.embedding) for each in track.embeddings) if embedded else 0.0,
    )


def _distance(a: Vector, b: Vector) -> float:
    return math.dist(a.tolist(), b.tolist())
