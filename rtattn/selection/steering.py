"""Selection for a camera on a head: it waits for the head, minds its reach, and looks beyond the picture.

The selector chooses among the objects in view. Each time it would move on, its choice is weighed against the
objects remembered elsewhere and the places not seen lately, by how long each has waited.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.geometry.kinematics import reach, separation
from rtattn.geometry.sight import Sight, Sights
from rtattn.records import Aim, Bearings, Features, FrameInfo, Pose
from rtattn.selection.lookout import Lookout
from rtattn.selection.selector import Selector
from rtattn.selection.surroundings import Surroundings
from rtattn.selection.track import Track
from rtattn.selection.tracking import Tracker
from rtattn.settings import Settings

_ARRIVED, _PROGRESS = math.radians(2), math.radians(0.5)
_PATIENCE = 0.6  # seconds, besides the camera's delay, for a head that comes no closer
_SETTLING = 0.25  # seconds for the objects of a new view to be found, or a lost one to return
_UNVISITED = 25.0  # seconds that an object is taken to have waited for its first visit
_NOT_CHOSEN = 0.6  # of its wait: what counts for an object that is not the selector's choice
_FAMILIAR = 1.5  # seconds of waiting that the attended object is worth
_PLACE = 0.3  # of its neglect: what counts for a place, which may be empty
_AT_THE_EDGE = 0.3  # of the selection threshold: an object that the frame cuts has this much less saliency
_LONE_DWELL, _LONE_MOVER_DWELL = 2.0, 6.0  # in dwell times
_MOVING = math.radians(3)  # a second
_DISTINCT = 24.0  # CIELAB, 8-bit, summed over the planes
_STILL = Pose(0.0, 0.0)


@dataclass
class _Errand:
    """What the head is turning to, or resting on."""

    target: Track | None  # None for a place
    pose: Pose
    progressed: float  # when the head last came closer
    distance: float = math.inf
    arrived: float | None = None


class Steering:
    def __init__(self, settings: Settings, tracker: Tracker, selector: Selector) -> None:
        self._settings, self._tracker, self._selector = settings, tracker, selector
        self._sights, self._surroundings = Sights(settings.camera), Surroundings(settings.gaze.memory)
        self._reach = reach(settings, cautious=settings.head.driver is not None)
        self._sight: Sight
        self._lookout: Lookout | None = None
        self._errand: _Errand | None = None
        self._notable: dict[Track, float] = {}  # objects worth a turn, with the most saliency they had
        self._blind_at = self._turned_at = -math.inf

    def known(self) -> list[Track]:
        return list(dict.fromkeys([*self._tracker.tracks, *self._surroundings.away]))

    def turn(self, frame: FrameInfo, pose: Pose, shape: tuple[int, ...], followed: int | None) -> None:
        """Before the tracker sees the frame."""
        sight = self._sights.of(frame, pose, shape)
        if self._lookout is None:
            self._lookout, self._blind_at = (
                Lookout(reach(self._settings, cautious=True), sight, frame.t),
                frame.t,
            )
        elif separation(pose, self._sight.pose) * sight.optics.lens.fx > 0.3:
            self._turned_at = frame.t
        self._sight = sight
        self._tracker.tracks = self._surroundings.turn(self._tracker.tracks, sight, frame.t, followed)

    def select(
        self, features: Features, lab: Array, t: float, followed: int | None
    ) -> tuple[Track | None, bool, Bearings]:
        """After the tracker has seen it: the focus, whether it shifted, and where to turn."""
        if features.saccade:
            self._blind_at = t
        else:
            self._take_in(lab, t)
        known = self.known()
        self._notable = {track: self._notable[track] for track in known if track in self._notable}
        poses = dict(zip(known, map(self._sight.centring, self._surroundings.directions(known)), strict=True))
        for track, pose in poses.items():
            if track.id != followed and not self._reach.holds(pose):
                track.released = t
        if followed is not None:
            self._send(next((track for track in known if track.id == followed), None), self._sight.pose, t)
        self._await_head(poses, t)
        if followed is None and not features.saccade and self._free(poses, t):
            self._decide(poses, t)
            self._await_head(poses, t)
        target = self._errand.target if self._errand else None
        focus = target if target and target.label else None
        shifted = focus is not None and self._selector.attend(focus, t)
        bearings = Bearings(
            self._sight.pose,
            self._aim(t),
            {track.id: pose for track, pose in poses.items() if track in self._notable},
            (self._reach.low, self._reach.high),
            self._sight.optics.lens.field_of_view(),
        )
        return focus, shifted, bearings

    def _take_in(self, lab: Array, t: float) -> None:
        assert self._lookout is not None
        self._lookout.see(self._sight, t)
        for track in self._tracker.visible():
            # What the head has only just turned to did not appear.
            if track.born == t and (
                t - self._blind_at < _SETTLING
                or (
                    t - self._turned_at < _SETTLING
                    and self._sight.depth(np.array(track.centre)) < 3 * track.radius
                )
            ):
                track.novel = False
            if track in self._notable or (
                track.saliency >= _AT_THE_EDGE * self._settings.selection.threshold
                and _stands_out(track, self._tracker.labels, lab)
            ):
                self._notable[track] = max(self._notable.get(track, 0), track.saliency)

    def _await_head(self, poses: dict[Track, Pose], t: float) -> None:
        if (errand := self._errand) is None:
            return
        if errand.target in poses:
            errand.pose = poses[errand.target]
        if errand.arrived is None:
            distance = separation(self._reach.nearest(errand.pose), self._sight.pose)
            if distance < errand.distance - _PROGRESS:
                errand.distance, errand.progressed = distance, t
            near = (
                distance < _ARRIVED + math.radians(self._settings.gaze.dead_band_deg) and t > self._blind_at
            )
            if near or t - errand.progressed > _PATIENCE + self._settings.camera.delay:
                errand.arrived = t
            self._selector.restart_dwell(t)

    def _free(self, poses: dict[Track, Pose], t: float) -> bool:
        """The errand is done or void, or else its object is in view and the selector may judge."""
        errand = self._errand
        if errand is None:
            return t - self._blind_at >= 0.05
        if errand.target is not None and not (errand.target in poses and self._reach.holds(errand.pose)):
            return True
        if errand.arrived is None:
            return False
        if errand.target is None:
            return t - errand.arrived >= _SETTLING
        return bool(errand.target.label) or t - max(errand.arrived, errand.target.seen) >= _SETTLING

    def _decide(self, poses: dict[Track, Pose], t: float) -> None:
        assert self._lookout is not None
        errand, settings = self._errand, self._settings
        current = errand.target if errand else None
        eligible = [
            track for track, pose in poses.items() if track in self._notable and self._reach.holds(pose)
        ]
        in_view = [track for track in eligible if track.label]
        choice = self._selector.choose(in_view, t) if in_view else None
        if errand and errand.arrived is not None and choice is not None and choice is current:
            moving = separation(self._rate(choice), _STILL) > _MOVING
            stay = settings.selection.dwell * (_LONE_MOVER_DWELL if moving else _LONE_DWELL)
            if t - errand.arrived < stay or not settings.selection.inhibition:
                return
        if errand and current is None:
            self._lookout.give_up(errand.pose, t)
        elif current and current is not choice:
            current.released = t  # also if it was never found
        place, neglect = self._lookout.most_neglected(self._sight.pose, t)
        urges: dict[Track | None, float] = {
            track: _NOT_CHOSEN * self._wait(track, t)
            for track in eligible
            if track is not current
            and track.missed(t) == 0
            and track.seen - track.born >= _SETTLING / 2
            and self._selector.inhibition(track, t) < 0.5
        }
        urges[None] = _PLACE * settings.gaze.curiosity * neglect
        if choice is not None:
            urges[choice] = _FAMILIAR if choice is current else max(self._wait(choice, t), 1e-6)
        self._send(max(urges, key=urges.__getitem__), place, t, anew=True)

    def _wait(self, track: Track, t: float) -> float:
        return min(t - track.released, _UNVISITED) * math.sqrt(self._notable[track])

    def _send(self, target: Track | None, place: Pose, t: float, anew: bool = False) -> None:
        if self._errand and self._errand.target is target and not (anew and target is None):
            return
        self._errand = _Errand(target, place, t)
        if target is None or not target.label:
            self._selector.attend(None, t)

    def _rate(self, track: Track) -> Pose:
        """How fast the pose that centres an object changes."""
        path = np.array([track.centre, np.add(track.centre, np.multiply(track.velocity, 0.05))])
        now, soon = map(self._sight.centring, self._sight.directions(path))
        return Pose((soon.pan - now.pan) / 0.05, (soon.tilt - now.tilt) / 0.05)

    def _aim(self, t: float) -> Aim | None:
        if self._errand is None:
            return None
        target, pose = self._errand.target, self._reach.nearest(self._errand.pose)
        if target is None:
            return Aim(pose, _STILL, None)
        coasts = target in self._tracker.tracks and t - target.seen < self._settings.selection.memory
        direction = tuple(self._surroundings.directions([target])[0].tolist())
        return Aim(pose, self._rate(target) if coasts else _STILL, target.id, direction)


def _stands_out(track: Track, labels: Array, lab: Array) -> bool:
    """Saliency is relative to the view, so on a bare wall some smudge has the most. This is absolute."""
    if track.why not in ("form", "intensity", "colour", "orientation"):
        return True
    left, top, right, bottom = track.bounds
    around = np.s_[max(top - 4, 0) : bottom + 4, max(left - 4, 0) : right + 4]
    inside = (labels[around] == track.label).view(np.uint8)
    ground = cv2.mean(lab[around], 1 - inside)
    return sum(cv2.mean(cv2.absdiff(lab[around], ground), inside)) > _DISTINCT  # type: ignore[call-overload,unused-ignore]
