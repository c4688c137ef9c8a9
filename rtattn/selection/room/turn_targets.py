"""What a head makes of the objects in view: which are worth a turn, which really move, and which are old."""

import math

import cv2
import numpy as np

from rtattn.core.arrays import Labels, LabImage, Map
from rtattn.core.geometry.viewpoint import Viewpoint
from rtattn.selection.tracking.track import Bounds, Track
from rtattn.selection.tracking.tracker import Tracker

_THRESHOLD_SHARE = 0.3  # of the selection threshold; low, since an object that the frame cuts is less salient
_LEAST_CONTRAST = 24.0  # with its ground, in 8-bit CIELAB summed over the planes; less is a smudge
_GROUND_MARGIN = 4  # grid pixels around an object's box that show that ground
_STILL_CHANNELS = ("form", "intensity", "colour", "orientation")
_REAL_MOTION = 0.15  # of the motion map, in the mean over an object, which bears its velocity out
_UNCONFIRMED_TIME = 0.8  # seconds for which a velocity is believed without flow to show for it
_JUST_TURNED = 0.25  # seconds after a turn in which new objects have only come into view
_ENTERING_DEPTH = 3  # radii from the picture's edge, within which a turn has brought an object in
_GONE_TIME = 0.3  # seconds missing in full view, after which an object is not worth a turn
_SAME_PLACE = 4  # grid pixels from a hidden object's point, within which another stands in its place


class TurnTargets:
    def __init__(self, tracker: Tracker, threshold: float) -> None:
        self._tracker, self._threshold = tracker, threshold
        self.saliencies: dict[Track, float] = {}  # of the objects worth a turn: the most that each had

    def keep(self, known: list[Track]) -> None:
        self.saliencies = {track: self.saliencies[track] for track in known if track in self.saliencies}

    def update(self, lab: LabImage, moving: Map | None, t: float) -> None:
        labels, visible = self._tracker.labels, self._tracker.visible()
        for track in visible:
            if (
                track in self.saliencies
                or track.kind
                or (track.saliency >= _THRESHOLD_SHARE * self._threshold and _stands_out(track, labels, lab))
            ):
                self.saliencies[track] = max(self.saliencies.get(track, 0), track.saliency)
            if moving is not None:
                _check_velocity(track, labels, moving, t)
        for track in self._tracker.tracks[len(visible) :]:
            if track.gone or track.time_missing(t) > _GONE_TIME:
                self.saliencies.pop(track, None)
            successor = self.in_place_of(track) if track.released_at > -math.inf else None
            if successor is not None and successor.born_at > track.seen_at:
                successor.released_at = max(successor.released_at, track.released_at)

    def in_place_of(self, hidden: Track) -> Track | None:
        """Grouping depends on the view, so a thing may come back as another object in the same place."""
        labels = self._tracker.labels
        x, y = map(round, hidden.point)
        if not (0 <= x < labels.shape[1] and 0 <= y < labels.shape[0]):
            return None
        around = _widened((x, y, x + 1, y + 1), _SAME_PLACE)
        near = np.bincount(labels[around].ravel(), minlength=2)[1:]
        return self._tracker.tracks[int(near.argmax())] if near.any() else None

    def discount_novelty(self, viewpoint: Viewpoint, t: float, blind_at: float, turned_at: float) -> None:
        """What the head has only just turned to did not appear."""
        for track in self._tracker.visible():
            if track.born_at == t and track.novel:
                entering = (
                    t - turned_at < _JUST_TURNED
                    and viewpoint.depth(np.array(track.centre)) < _ENTERING_DEPTH * track.radius
                )
                track.novel = not (entering or t - blind_at < _JUST_TURNED)


def _check_velocity(track: Track, labels: Labels, moving: Map, t: float) -> None:
    """A region's centre also moves when a turn changes its outline, and a head would chase that."""
    box = _widened(track.bounds, 0)
    if cv2.mean(moving[box], (labels[box] == track.label).view(np.uint8))[0] > _REAL_MOTION:
        track.motion_confirmed_at = t
    elif t - track.motion_confirmed_at > _UNCONFIRMED_TIME:
        track.velocity = (0.0, 0.0)
        if track.motion_confirmed_at == -math.inf:
            track.displacement, track.mobile = (0.0, 0.0), False


def _stands_out(track: Track, labels: Labels, lab: LabImage) -> bool:
    """Saliency is relative to the view, so on a bare wall some smudge has the most. This is absolute."""
    if track.why not in _STILL_CHANNELS:
        return True
    around = _widened(track.bounds, _GROUND_MARGIN)
    inside = labels[around] == track.label
    ground = cv2.mean(lab[around], (~inside).view(np.uint8))[:3]
    return bool(np.abs(lab[around][inside] - ground).sum(axis=1).mean() > _LEAST_CONTRAST)


def _widened(bounds: Bounds, margin: int) -> tuple[slice, slice]:
    left, top, right, bottom = bounds
    return slice(max(top - margin, 0), bottom + margin), slice(max(left - margin, 0), right + margin)
