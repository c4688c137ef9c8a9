"""The label map of the tracks that have masks of their own. Grouping then finds regions around them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtattn.core.arrays import Labels, SoftMask
from rtattn.core.kinds import is_person
from rtattn.core.records import Box
from rtattn.tracking.observation import Source
from rtattn.tracking.precedence import is_held, is_part
from rtattn.tracking.prediction import touching
from rtattn.tracking.track import State, Track

_JUST_HIDDEN = 2.0  # seconds, after which it may be anywhere


class Painting(NamedTuple):
    labels: Labels  # int32, on the grid
    coverage: SoftMask  # how much of each pixel is on some track
    tracks: dict[int, Track]  # by label, from 1 and with no gaps
    hidden: list[Box]  # where things of a kind should be, that are not found there


def paint(tracks: Sequence[Track], shape: tuple[int, ...]) -> Painting:
    with_masks = [
        track
        for track in tracks
        if track.state is State.VISIBLE and (track.source is not Source.REGION or track.settled)
    ]
    painted = dict(enumerate(_back_to_front(with_masks), 1))
    labels, coverage = np.zeros(shape, np.int32), np.zeros(shape, np.uint8)
    for label, track in painted.items():
        track.mask.paint(label, labels, coverage)
    hidden = [
        track.mask.box()
        for track in tracks
        if track.state is State.OCCLUDED and track.kind and track.kalman.unseen < _JUST_HIDDEN
    ]
    return Painting(labels, coverage, painted, hidden)


def _back_to_front(tracks: Sequence[Track]) -> list[Track]:
    """Sort tracks into painting order.

    The surer mask wins a pixel, but what moves or is named within a larger thing is in front of it.
    What has settled in a room keeps its pixels against newer things, unless those move or are people.
    """
    in_a_room, pairs = any(track.settled for track in tracks), touching(tracks)
    held = {
        small
        for small, large in pairs
        if large.mask.area > 2 * small.mask.area
        and (large.kind is None or large.kind != small.kind)
        and small.fits
        and (small.moves or small.mobile or (in_a_room and small.kind))
        and is_part(small.mask, large.mask)
    }
    held.update(thing for thing, person in pairs if is_held(thing, person))
    return sorted(
        tracks,
        key=lambda track: (
            track.source is Source.DRAWN,
            track.has_template,
            in_a_room and track.is_wanted,
            track in held or track.source is Source.PROBE,
            in_a_room and (track.is_moving or is_person(track.kind)),
            -track.id if track.settled else -math.inf,
            track.score * track.mask.similarity,
        ),
    )
