"""Carrying each track into the next frame: by the flow and its colours if it shows, or else by its filter."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from rtattn.core.arrays import LabImage, Map
from rtattn.core.records import Step
from rtattn.tracking.alignment import flowed
from rtattn.tracking.masks import FITTING, UNCHANGED, VANISHED
from rtattn.tracking.track import FAMILIAR, State, Track

_ALIGNMENT_ERROR = 0.05  # sizes, for a mask that fits wholly; each share that does not fit adds to it
_AT_REST = 0.1  # grid pixels of flow
REAL_MOTION = 0.15  # of the motion map, in the mean over a mask


def touching(tracks: Sequence[Track]) -> list[tuple[Track, Track]]:
    """The pairs whose boxes meet, each in both orders."""
    if len(tracks) < 2:
        return []
    boxes = np.array([track.mask.box() for track in tracks])
    reaches = (boxes[:, None, :2] < boxes[:, 2:] + 1).all(axis=2)
    return [(tracks[a], tracks[b]) for a, b in np.argwhere(reaches & reaches.T).tolist() if a != b]


def predict(tracks: Sequence[Track], step: Step, lab: LabImage | None, moving: Map | None, t: float) -> None:
    """Move each track into the next frame. `lab` is None in a saccade, and the flow is then believed."""
    (a, b, c), (d, e, f) = cv2.invertAffineTransform(step.camera).tolist()
    for track in tracks:
        kalman = track.kalman
        kalman.position, track.point = (
            (a * x + b * y + c, d * x + e * y + f) for x, y in (kalman.position, track.point)
        )
        x, y = kalman.position
        if not track.moves:
            kalman.velocity = (0.0, 0.0)
        kalman.predict(step.dt)
        if track.is_carried:
            _carry(track, step, lab)
        elif lab is not None:
            _look_for(track, lab)
        if lab is not None and track.fits:
            track.note_motion(moving is None or track.mask.mean_of(moving) > REAL_MOTION, t)
        dx, dy = kalman.position[0] - x, kalman.position[1] - y
        track.point = (track.point[0] + dx, track.point[1] + dy)
        if track.moves:
            track.travel = (track.travel[0] + dx, track.travel[1] + dy)
            track.mobile |= track.fits and math.hypot(*track.travel) > kalman.size


def _carry(track: Track, step: Step, lab: LabImage | None) -> None:
    """Move a track's mask by the flow and align it by colour. It becomes occluded if it no longer fits."""
    mask, kalman = track.mask, track.kalman
    x, y, by_flow = mask.x, mask.y, flowed(mask.samples, mask.x, mask.y, step.origin)
    if lab is None:
        mask.shift(*by_flow)
        return
    if not track.moves and math.hypot(*by_flow) < _AT_REST:  # most things are, and need no search
        similarity = mask.similarity
        mask.put(mask.centre(), lab)
        if mask.similarity >= max(similarity, UNCHANGED):
            kalman.correct(mask.centre(), _ALIGNMENT_ERROR)
            track.step = (0.0, 0.0)
            return
    mask.align(lab, by_flow, (track.step[0] * step.dt, track.step[1] * step.dt))
    if mask.similarity > FITTING:
        kalman.correct(mask.centre(), _ALIGNMENT_ERROR + 1 - mask.similarity)
    elif mask.similarity < VANISHED:
        track.state = State.OCCLUDED
        mask.put(kalman.position, lab)
    if step.dt > 0:
        track.step = ((mask.x - x) / step.dt, (mask.y - y) / step.dt)


def _look_for(track: Track, lab: LabImage) -> None:
    """Make a familiar occluded track visible if it shows where it is expected, before a network finds it."""
    track.mask.put(track.kalman.position, lab)
    if track.state is State.OCCLUDED and track.views >= FAMILIAR and not track.misses:
        if track.mask.similarity > VANISHED:
            track.mask.align(lab)
        if track.mask.similarity > UNCHANGED and track.mask.is_distinct(lab):
            track.state = State.VISIBLE
