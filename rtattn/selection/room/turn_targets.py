"""What a head makes of the objects in view: which are worth a turn, which really move, and which are old."""

import math

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.head.geometry.sight import Sight
from rtattn.selection.tracking.track import Track
from rtattn.selection.tracking.tracker import Tracker

_AT_THE_EDGE = 0.3  # of the selection threshold: an object that the frame cuts has this much less saliency
_DISTINCT = 24.0  # CIELAB, 8-bit, summed over the planes
_STILL_CHANNELS = ("form", "intensity", "colour", "orientation")
_STIRRING = 0.15  # of the motion map
_MOMENTUM = 0.8  # seconds for which a velocity is believed without flow to show for it
_JUST_TURNED, _GONE = 0.25, 0.3  # seconds


class TurnTargets:
    def __init__(self, tracker: Tracker, threshold: float) -> None:
        self._tracker, self._threshold = tracker, threshold
        self.worth: dict[Track, float] = {}  # objects worth a turn, with the most saliency that each had

    def keep(self, known: list[Track]) -> None:
        self.worth = {track: self.worth[track] for track in known if track in self.worth}

    def take_in(self, lab: Array, moving: Array | None, t: float) -> None:
        labels, visible = self._tracker.labels, self._tracker.visible()
        for track in visible:
            if (
                track in self.worth
                or track.kind
                or (track.saliency >= _AT_THE_EDGE * self._threshold and _stands_out(track, labels, lab))
            ):
                self.worth[track] = max(self.worth.get(track, 0), track.saliency)
            if moving is not None:
                _check_velocity(track, labels, moving, t)
        for track in self._tracker.tracks[len(visible) :]:
            if track.gone or track.missed(t) > _GONE:
                self.worth.pop(track, None)
            heir = self.in_place_of(track) if track.released > -math.inf else None
            if heir is not None and heir.born > track.seen:
                heir.released = max(heir.released, track.released)

    def in_place_of(self, hidden: Track) -> Track | None:
        """Grouping depends on the view, so a thing may come back as another object in the same place."""
        labels = self._tracker.labels
        x = round(hidden.point[0])
        y = round(hidden.point[1])
        if not (0 <= x < labels.shape[1] and 0 <= y < labels.shape[0]):
            return None
        near = np.bincount(labels[max(y - 4, 0) : y + 5, max(x - 4, 0) : x + 5].ravel(), minlength=2)[1:]
        return self._tracker.tracks[int(near.argmax())] if near.any() else None

    def discount_novelty(self, sight: Sight, t: float, blind_at: float, turned_at: float) -> None:
        """What the head has only just turned to did not appear."""
        for track in self._tracker.visible():
            if track.born == t and track.novel:
                entering = (
                    t - turned_at < _JUST_TURNED and sight.depth(np.array(track.centre)) < 3 * track.radius
                )
                track.novel = not (entering or t - blind_at < _JUST_TURNED)


def _check_velocity(track: Track, labels: Array, moving: Array, t: float) -> None:
    """A region's centre also moves when a turn changes its outline, and a head would chase that."""
    left, top, right, bottom = track.bounds
    box = np.s_[top:bottom, left:right]
    if cv2.mean(moving[box], (labels[box] == track.label).view(np.uint8))[0] > _STIRRING:
        track.stirred = t
    elif t - track.stirred > _MOMENTUM:
        track.velocity = (0.0, 0.0)
        if track.stirred == -math.inf:
            track.journey, track.restless = (0.0, 0.0), False


def _stands_out(track: Track, labels: Array, lab: Array) -> bool:
    """Saliency is relative to the view, so on a bare wall some smudge has the most. This is absolute."""
    if track.why not in _STILL_CHANNELS:
        return True
    left, top, right, bottom = track.bounds
    around = np.s_[max(top - 4, 0) : bottom + 4, max(left - 4, 0) : right + 4]
    inside = labels[around] == track.label
    ground = cv2.mean(lab[around], (~inside).view(np.uint8))[:3]
    return bool(np.abs(lab[around][inside] - ground).sum(axis=1).mean() > _DISTINCT)
