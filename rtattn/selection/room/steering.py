"""Selection for a camera on a head: it waits for the head, minds its reach, and looks beyond the picture.

The selector chooses among the objects in view. Each time it would move on, its choice is weighed against the
other objects known and the places not seen lately, by how many seconds each has waited. What the user
asks for comes first: following, then a turn, then a search.
"""

import math
from collections.abc import Iterable

import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.records import Aim, Bearings, Features, Pose, Remembered
from rtattn.core.settings import Settings
from rtattn.head.geometry.kinematics import reach, separation
from rtattn.head.geometry.sight import Sight
from rtattn.selection.control import Control
from rtattn.selection.glance_schedule import GlanceSchedule
from rtattn.selection.room import reacquisition
from rtattn.selection.room.coverage import Coverage
from rtattn.selection.room.head_goal import SETTLING, GlanceWatch, HeadGoal
from rtattn.selection.room.object_directions import ObjectDirections
from rtattn.selection.room.search import Search
from rtattn.selection.room.turn_targets import TurnTargets
from rtattn.selection.selectors import Selector
from rtattn.selection.tracking.track import Track
from rtattn.selection.tracking.tracker import Tracker

_ARRIVED, _PROGRESS = math.radians(2), math.radians(0.5)
_PATIENCE = 0.6  # seconds, besides the camera's delay, for a head that comes no closer
_UNVISITED, _FAMILIAR = 25.0, 1.5  # seconds of waiting: of an object never attended, and of the attended one
_NOT_CHOSEN, _PLACE = 0.6, 0.3  # what counts of the wait of an object not the selector's choice; of a place
_LONE_DWELL, _LONE_MOVER_DWELL = 2.0, 6.0  # in dwell times
_BIDDEN_DWELL = 6.0  # in dwell times, on what the user asked to see
_BESIDE = 0.1  # of the width of the view
_MOVING = math.radians(3)  # a second
_SMALL = 7.0  # grid pixels of radius; the spot on a larger object may wander without the head following
_STILL = Pose(0.0, 0.0)
_ALL_ROUND = Pose(math.pi, math.pi / 2)  # either way


class Steering:
    def __init__(
        self,
        settings: Settings,
        control: Control,
        glances: GlanceSchedule,
        tracker: Tracker,
        selector: Selector,
        sight: Sight,
        t: float,
    ) -> None:
        self._control = control
        self._settings, self._tracker, self._selector, self._sight = settings, tracker, selector, sight
        self._reach = reach(settings, cautious=settings.head.driver is not None)
        self._coverage = Coverage(reach(settings, cautious=True), sight, t)
        self._surroundings = ObjectDirections(settings.gaze.memory)
        self._targets = TurnTargets(tracker, settings.selection.threshold)
        self._field_of_view = sight.optics.lens.field_of_view()
        self._search = Search(control, self._coverage)
        self._watch = GlanceWatch(control, glances, settings.detector.interval)
        self._goal: HeadGoal | None = None
        self._reacquisition: reacquisition.Reacquisition | None = None  # while the followed object is lost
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
        self._targets.keep(known)
        if features.saccade:
            self._blind_at = t
        else:
            self._coverage.see(self._sight, t)
            self._targets.take_in(lab, features.moving, t)
            self._targets.discount_novelty(self._sight, t, self._blind_at, self._turned_at)
        poses = dict(zip(known, map(self._centring, self._surroundings.directions(known)), strict=True))
        for track, pose in poses.items():
            if track.id != followed and not self._reach.holds(pose):
                track.released = t
        if self._control.steers:
            self._steer(poses, features.saccade, t, followed)
        else:
            self._ride_along(poses, features.saccade, t, followed)
        target = self._goal.target if self._goal else None
        focus = target if target and target.label else None
        if self._goal and focus:
            self._goal.attended = True
            self._inhibit_beside(focus, poses, t)
        shifted = focus is not None and self._selector.attend(focus, t)
        return focus, shifted, self._bearings(poses, t)

    def _steer(self, poses: dict[Track, Pose], blind: bool, t: float, followed: int | None) -> None:
        self._take_requests(poses, t)
        if followed is None:
            self._reacquisition = None
        else:
            self._follow(_with_id(poses, followed), poses, t)
        self._await_head(poses, t)
        self._look(poses, t)
        if followed is None:
            self._go_on(poses, blind, t)

    def _ride_along(self, poses: dict[Track, Pose], blind: bool, t: float, followed: int | None) -> None:
        """A recorded head turns as it did then, so only what it has in view can be attended."""
        if followed is not None:
            self._send(_with_id(poses, followed), poses, t)
        elif not blind:
            in_view = [track for track in self._tracker.visible() if track in self._targets.worth]
            self._send(self._selector.choose(in_view, t) if in_view else None, poses, t)
        if self._goal and (target := self._goal.target) in poses:
            self._goal.pose = poses[target]

    def _inhibit_beside(self, focus: Track, poses: dict[Track, Pose], t: float) -> None:
        """What lies right beside the focus is seen as well as it is, and is not worth a turn of its own."""
        for track in self._tracker.visible():
            beside = separation(poses[track], poses[focus]) < _BESIDE * self._field_of_view[0]
            if (
                beside
                and track is not focus
                and not (track.restless or (track.novel and track.why == "onset"))
            ):
                track.released = t

    def _bearings(self, poses: dict[Track, Pose], t: float) -> Bearings:
        away = [track for track in self._targets.worth if not track.label and track.missed(t) == 0]
        away.sort(key=lambda track: -track.seen)
        return Bearings(
            self._sight.pose,
            self._aim(t),
            {track.id: poses[track] for track in self._targets.worth},
            (_finite(self._reach.low), _finite(self._reach.high)),
            self._field_of_view,
            [Remembered(track.id, track.kind, poses[track], track.seen) for track in away],
            self._search.not_found,
        )

    def _centring(self, direction: Array) -> Pose:
        """By the shorter way round, unless only the longer is within reach."""
        pose = self._sight.centring(direction)
        if self._reach.holds(pose):
            return pose
        other = Pose(pose.pan - math.copysign(math.tau, pose.pan - self._sight.pose.pan), pose.tilt)
        return other if self._reach.holds(other) else pose

    def _take_requests(self, poses: dict[Track, Pose], t: float) -> None:
        if self._search.take_requests() and self._goal and self._reacquisition is None:
            self._goal.bidden = False
        destination, self._control.destination = self._control.destination, None
        if isinstance(destination, Pose):
            self._begin(HeadGoal(None, destination, t, bidden=True, stay=self._bidden_stay), t)
        elif destination is not None and (target := _with_id(poses, destination)):
            self._begin(HeadGoal(target, poses[target], t, bidden=True, stay=self._bidden_stay), t)

    @property
    def _bidden_stay(self) -> float:
        return _BIDDEN_DWELL * self._selector.settings.dwell

    def _follow(self, target: Track | None, poses: dict[Track, Pose], t: float) -> None:
        goal = self._goal
        if self._reacquisition and self._reacquisition.lost is target and not target.label:
            if goal is None or goal.is_done(t):
                self._begin(HeadGoal(None, self._reacquisition.next_stop(poses), t, bidden=True), t)
            return
        self._reacquisition = None
        self._send(target, poses, t)
        goal = self._goal
        if target is None or target.label or goal is None or goal.arrived is None:
            return
        if self._settings.gaze.curiosity and t - max(goal.arrived, target.seen) > reacquisition.WAIT:
            self._reacquisition = reacquisition.Reacquisition(target, goal.pose, self._coverage.stops)
            self._begin(HeadGoal(None, self._reacquisition.next_stop(poses), t, bidden=True), t)

    def _look(self, poses: dict[Track, Pose], t: float) -> None:
        self._watch.advance(t)
        self._search.take_in(poses, self._targets.worth)
        goal = self._goal
        if goal and goal.bidden and not goal.looked and goal.arrived is not None:
            goal.looked = self._watch.has_looked(goal.arrived, t)
            if goal.looked:
                if goal.target is not None and not goal.target.label:  # it has gone
                    self._targets.worth.pop(goal.target, None)
                self._search.take_look(goal)
                self._search.take_in(poses, self._targets.worth)

    def _go_on(self, poses: dict[Track, Pose], blind: bool, t: float) -> None:
        if (goal := self._goal) and goal.bidden:
            if goal.target is not None and goal.target not in poses:  # its place still gets a look
                goal.target, goal.stay = None, 0.0
            if not goal.is_done(t):
                return
            goal.bidden = False
        if wanted := self._search.next_errand(self._sight.pose, self._bidden_stay, t):
            self._begin(wanted, t)
        elif not blind and self._free(poses, t):
            self._decide(poses, t)

    def _await_head(self, poses: dict[Track, Pose], t: float) -> None:
        if (goal := self._goal) is None:
            return
        if (target := goal.target) in poses:
            slack = (
                0.0 if self._moves(target) else 0.6 * (target.radius - _SMALL) / self._sight.optics.lens.fx
            )
            if separation(poses[target], goal.pose) > slack:
                goal.pose = poses[target]
        if goal.arrived is None:
            distance = separation(self._reach.nearest(goal.pose), self._sight.pose)
            if distance < goal.distance - _PROGRESS:
                goal.distance, goal.progressed = distance, t
            near = distance < _ARRIVED + math.radians(self._settings.gaze.dead_band_deg)
            if (near and t > self._blind_at) or t - goal.progressed > _PATIENCE + self._settings.camera.delay:
                goal.arrived = t
            self._selector.restart_dwell(t)

    def _free(self, poses: dict[Track, Pose], t: float) -> bool:
        """The errand is done or void, or else its object is in view and the selector may judge."""
        goal = self._goal
        if goal is None:
            return t - self._blind_at >= 0.05
        if goal.target is not None and not (goal.target in poses and self._reach.holds(goal.pose)):
            return True
        if goal.arrived is None:
            return False
        if goal.target is None:
            return t - goal.arrived >= SETTLING
        if goal.target.label:  # it may show only as the head arrives, and is then not passed over
            return goal.attended
        return t - max(goal.arrived, goal.target.seen) >= SETTLING

    def _decide(self, poses: dict[Track, Pose], t: float) -> None:
        goal, settings = self._goal, self._settings
        current = goal.target if goal else None
        eligible = [
            track for track in poses if track in self._targets.worth and self._reach.holds(poses[track])
        ]
        in_view = [track for track in eligible if track.label]
        choice = self._selector.choose(in_view, t) if in_view else None
        if goal and current is None:
            self._coverage.give_up(goal.pose, t)
        elif goal and current and current is choice:
            stay = self._selector.settings.dwell * (
                _LONE_MOVER_DWELL if self._moves(current) else _LONE_DWELL
            )
            if goal.arrived is None or t - goal.arrived < stay or not self._selector.settings.inhibition:
                return
        elif goal and current:
            heir = (
                None
                if current.label or current.seen > goal.progressed
                else self._targets.in_place_of(current)
            )
            current.released = t
            # The remembered object was not found, but this stands where it stood.
            if heir in in_view and self._may_return_to(heir, t):
                self._send(heir, poses, t)
                return
        place, neglect = self._coverage.most_neglected(self._sight.pose, t)
        urges: dict[Track | None, float] = {
            track: _NOT_CHOSEN * self._wait(track, t)
            for track in eligible
            if track is not current and self._may_return_to(track, t)
        }
        urges[None] = _PLACE * settings.gaze.curiosity * neglect
        if choice is not None:
            urges[choice] = _FAMILIAR if choice is current else max(self._wait(choice, t), 1e-6)
        if (best := max(urges, key=urges.__getitem__)) is None:
            self._begin(HeadGoal(None, place, t), t)
        else:
            self._send(best, poses, t)

    def _may_return_to(self, track: Track, t: float) -> bool:
        lasted = track.seen - track.born >= SETTLING / 2
        return lasted and track.missed(t) == 0 and self._selector.inhibition(track, t) < 0.5

    def _wait(self, track: Track, t: float) -> float:
        return min(t - track.released, _UNVISITED) * math.sqrt(self._targets.worth[track])

    def _send(self, target: Track | None, poses: dict[Track, Pose], t: float) -> None:
        if target is None:
            self._goal = None
        elif self._goal is None or self._goal.target is not target:
            self._begin(HeadGoal(target, poses[target], t), t)

    def _begin(self, goal: HeadGoal, t: float) -> None:
        self._goal = goal
        if goal.target is None or not goal.target.label:
            self._selector.attend(None, t)

    def _moves(self, track: Track) -> bool:
        return math.hypot(*track.velocity) > _MOVING * self._sight.optics.lens.fx

    def _aim(self, t: float) -> Aim | None:
        if self._goal is None:
            return None
        target = self._goal.target
        pose = self._reach.nearest(self._goal.pose)
        rate = _STILL
        if target is None:
            return Aim(pose, rate, None)
        if target in self._tracker.tracks and t - target.seen < self._settings.selection.memory:
            path = np.array(target.centre) + np.outer((0, 0.05), target.velocity)
            now, soon = map(self._sight.centring, self._sight.directions(path))
            rate = Pose((soon.pan - now.pan) / 0.05, (soon.tilt - now.tilt) / 0.05)
        return Aim(pose, rate, target.id, tuple(self._surroundings.directions([target])[0].tolist()))


def _finite(limit: Pose) -> Pose:
    """An open limit is reported as all the way round, since JSON has no infinity."""
    ends = zip(limit, _ALL_ROUND, strict=True)
    return Pose(*(math.copysign(end, angle) if math.isinf(angle) else angle for angle, end in ends))


def _with_id(tracks: Iterable[Track], number: int) -> Track | None:
    return next((track for track in tracks if track.id == number), None)
