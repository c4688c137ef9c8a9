"""Selection for a camera on a head: it waits for the head, minds its reach, and looks beyond the picture.

The selector chooses among the objects in view. Each time it would move on, its choice is weighed against the
other objects known and the places not seen lately, by how many seconds each has waited.
"""

import math
from dataclasses import dataclass

import numpy as np

from rtattn.arrays import Array
from rtattn.geometry.kinematics import reach, separation
from rtattn.geometry.sight import Sight
from rtattn.records import Aim, Bearings, Features, Pose
from rtattn.selection.control import Control
from rtattn.selection.lookout import Lookout
from rtattn.selection.notice import Notice
from rtattn.selection.selectors import Selector
from rtattn.selection.surroundings import Surroundings
from rtattn.selection.track import Track
from rtattn.selection.tracking import Tracker
from rtattn.settings import Settings

_ARRIVED, _PROGRESS = math.radians(2), math.radians(0.5)
_PATIENCE = 0.6  # seconds, besides the camera's delay, for a head that comes no closer
_SETTLING = 0.25  # seconds for the objects of a new view to be found, or a lost one to return
_UNVISITED, _FAMILIAR = 25.0, 1.5  # seconds of waiting: of an object never attended, and of the attended one
_NOT_CHOSEN, _PLACE = 0.6, 0.3  # what counts of the wait of an object not the selector's choice; of a place
_LONE_DWELL, _LONE_MOVER_DWELL = 2.0, 6.0  # in dwell times
_MOVING = math.radians(3)  # a second
_SMALL = 7.0  # grid pixels of radius; the spot on a larger object may wander without the head following
_STILL = Pose(0.0, 0.0)


@dataclass
class _Errand:
    """What the head is turning to, or resting on."""

    target: Track | None  # None for a place
    pose: Pose
    progressed: float  # when the head last came closer
    distance: float = math.inf
    arrived: float | None = None
    attended: bool = False  # its object has had the focus


class Steering:
    def __init__(
        self,
        settings: Settings,
        control: Control,
        tracker: Tracker,
        selector: Selector,
        sight: Sight,
        t: float,
    ) -> None:
        self._control = control
        self._settings, self._tracker, self._selector, self._sight = settings, tracker, selector, sight
        self._reach = reach(settings, cautious=settings.head.driver is not None)
        self._lookout = Lookout(reach(settings, cautious=True), sight, t)
        self._surroundings = Surroundings(settings.gaze.memory)
        self._notice = Notice(tracker, settings.selection.threshold)
        self._field_of_view = sight.optics.lens.field_of_view()
        self._errand: _Errand | None = None
        self._blind_at = self._turned_at = t

    def known(self) -> list[Track]:
        return list(dict.fromkeys([*self._tracker.tracks, *self._surroundings.away]))

    def turn(self, sight: Sight, t: float, followed: int | None) -> None:
        """Before the tracker sees the frame."""
        if separation(sight.pose, self._sight.pose) * sight.optics.lens.fx > 0.3:
            self._turned_at = t
        self._sight = sight
        self._tracker.tracks = self._surroundings.turn(self._tracker.tracks, sight, t, followed)

    def select(
        self, features: Features, lab: Array, t: float, followed: int | None
    ) -> tuple[Track | None, bool, Bearings]:
        """After the tracker has seen it: the focus, whether it shifted, and where to turn."""
        known = self.known()
        self._notice.keep(known)
        if features.saccade:
            self._blind_at = t
        else:
            self._lookout.see(self._sight, t)
            self._notice.take_in(lab, features.moving, t)
            self._notice.discount_novelty(self._sight, t, self._blind_at, self._turned_at)
        poses = dict(zip(known, map(self._sight.centring, self._surroundings.directions(known)), strict=True))
        for track, pose in poses.items():
            if track.id != followed and not self._reach.holds(pose):
                track.released = t
        if followed is not None:
            self._send(next((track for track in known if track.id == followed), None), poses, t)
        self._await_head(poses, t)
        if followed is None and not features.saccade and self._free(poses, t):
            self._decide(poses, t)
        target = self._errand.target if self._errand else None
        focus = target if target and target.label else None
        if self._errand and focus:
            self._errand.attended = True
        shifted = focus is not None and self._selector.attend(focus, t)
        notable = {track.id: poses[track] for track in self._notice.worth}
        limits = (self._reach.low, self._reach.high)
        return focus, shifted, Bearings(self._sight.pose, self._aim(t), notable, limits, self._field_of_view)

    def _await_head(self, poses: dict[Track, Pose], t: float) -> None:
        if (errand := self._errand) is None:
            return
        if (target := errand.target) in poses:
            slack = (
                0.0 if self._moves(target) else 0.6 * (target.radius - _SMALL) / self._sight.optics.lens.fx
            )
            if separation(poses[target], errand.pose) > slack:
                errand.pose = poses[target]
        if errand.arrived is None:
            distance = separation(self._reach.nearest(errand.pose), self._sight.pose)
            if distance < errand.distance - _PROGRESS:
                errand.distance, errand.progressed = distance, t
            near = distance < _ARRIVED + math.radians(self._settings.gaze.dead_band_deg)
            if (
                near and t > self._blind_at
            ) or t - errand.progressed > _PATIENCE + self._settings.camera.delay:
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
        if errand.target.label:  # it may show only as the head arrives, and is then not passed over
            return errand.attended
        return t - max(errand.arrived, errand.target.seen) >= _SETTLING

    def _decide(self, poses: dict[Track, Pose], t: float) -> None:
        errand, settings = self._errand, self._settings
        current = errand.target if errand else None
        eligible = [
            track for track in poses if track in self._notice.worth and self._reach.holds(poses[track])
        ]
        in_view = [track for track in eligible if track.label]
        choice = self._selector.choose(in_view, t) if in_view else None
        if errand and current is None:
            self._lookout.give_up(errand.pose, t)
        elif errand and current and current is choice:
            stay = self._selector.settings.dwell * (
                _LONE_MOVER_DWELL if self._moves(current) else _LONE_DWELL
            )
            if errand.arrived is None or t - errand.arrived < stay or not self._selector.settings.inhibition:
                return
        elif errand and current:
            heir = (
                None
                if current.label or current.seen > errand.progressed
                else self._notice.in_place_of(current)
            )
            current.released = t
            # The remembered object was not found, but this stands where it stood.
            if heir in in_view and self._may_return_to(heir, t):
                self._send(heir, poses, t)
                return
        place, neglect = self._lookout.most_neglected(self._sight.pose, t)
        urges: dict[Track | None, float] = {
            track: _NOT_CHOSEN * self._wait(track, t)
            for track in eligible
            if track is not current and self._may_return_to(track, t)
        }
        urges[None] = _PLACE * settings.gaze.curiosity * neglect
        if choice is not None:
            urges[choice] = _FAMILIAR if choice is current else max(self._wait(choice, t), 1e-6)
        if (best := max(urges, key=urges.__getitem__)) is None:
            self._selector.attend(None, t)
            self._errand = _Errand(None, place, t)
        else:
            self._send(best, poses, t)

    def _may_return_to(self, track: Track, t: float) -> bool:
        lasted = track.seen - track.born >= _SETTLING / 2
        return lasted and track.missed(t) == 0 and self._selector.inhibition(track, t) < 0.5

    def _wait(self, track: Track, t: float) -> float:
        return min(t - track.released, _UNVISITED) * math.sqrt(self._notice.worth[track])

    def _send(self, target: Track | None, poses: dict[Track, Pose], t: float) -> None:
        if target is None:
            self._errand = None
        elif self._errand is None or self._errand.target is not target:
            self._errand = _Errand(target, poses[target], t)
            if not target.label:
                self._selector.attend(None, t)

    def _moves(self, track: Track) -> bool:
        return math.hypot(*track.velocity) > _MOVING * self._sight.optics.lens.fx

    def _aim(self, t: float) -> Aim | None:
        if self._errand is None:
            return None
        target = self._errand.target
        pose = self._reach.nearest(self._errand.pose)
        rate = _STILL
        if target is None:
            return Aim(pose, rate, None)
        if target in self._tracker.tracks and t - target.seen < self._settings.selection.memory:
            path = np.array(target.centre) + np.outer((0, 0.05), target.velocity)
            now, soon = map(self._sight.centring, self._sight.directions(path))
            rate = Pose((soon.pan - now.pan) / 0.05, (soon.tilt - now.tilt) / 0.05)
        return Aim(pose, rate, target.id, tuple(self._surroundings.directions([target])[0].tolist()))
