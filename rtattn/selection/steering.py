"""Selection for a camera on a head: it waits for the head, minds its reach, and looks beyond the picture.

What the user asks for comes first: following, then a turn, then a search. Otherwise the head explores.
Throughout, `poses` has the pose that would centre each known object.
"""

from collections.abc import Iterable

from rtattn.core.arrays import LabImage
from rtattn.core.geometry.kinematics import reach, separation
from rtattn.core.geometry.viewpoint import Viewpoint
from rtattn.core.records import Aim, Bearings, Features, Pose, Remembered
from rtattn.core.settings import Settings
from rtattn.selection.control import Control
from rtattn.selection.detector_schedule import DetectorSchedule
from rtattn.selection.room import reacquisition
from rtattn.selection.room.aiming import centring_pose, finite_limit, pursuit_rate
from rtattn.selection.room.coverage import ViewCoverage
from rtattn.selection.room.exploration import Exploration
from rtattn.selection.room.goal_keeper import GoalKeeper
from rtattn.selection.room.head_goal import DetectorWatch, HeadGoal
from rtattn.selection.room.object_directions import ObjectDirections
from rtattn.selection.room.room_memory import has_turned
from rtattn.selection.room.search import RoomSearch
from rtattn.selection.room.turn_targets import TurnTargets
from rtattn.selection.selectors import Selector
from rtattn.selection.tracking.track import Track
from rtattn.selection.tracking.tracker import Tracker

_REQUESTED_DWELL = 6.0  # dwell times on what the user asked to see, which is time to take it in
_BESIDE = 0.1  # of the width of the view; what is nearer to the focus needs no turn of its own
_NO_RATE = Pose(0.0, 0.0)


class Steering:
    def __init__(
        self,
        settings: Settings,
        control: Control,
        schedule: DetectorSchedule,
        tracker: Tracker,
        selector: Selector,
        viewpoint: Viewpoint,
        t: float,
    ) -> None:
        self._control, self._settings = control, settings
        self._tracker, self._selector, self._viewpoint = tracker, selector, viewpoint
        self._reach = reach(settings, cautious=settings.head.driver is not None)
        self._coverage = ViewCoverage(reach(settings, cautious=True), viewpoint, t)
        self._directions = ObjectDirections(settings.gaze.memory)
        self._targets = TurnTargets(tracker, settings.selection.threshold)
        self._field_of_view = viewpoint.optics.lens.field_of_view()
        self._search = RoomSearch(control, self._coverage)
        self._watch = DetectorWatch(control, schedule, settings.detector.interval)
        self._goals = GoalKeeper(settings, selector, self._reach)
        self._exploration = Exploration(
            self._goals, selector, self._targets, self._coverage, self._reach, settings.gaze.curiosity
        )
        self._reacquisition: reacquisition.Reacquisition | None = None  # while the followed object is lost
        self._blind_at = self._turned_at = t

    def known(self) -> list[Track]:
        return list(dict.fromkeys([*self._tracker.tracks, *self._directions.away]))

    def turn(self, viewpoint: Viewpoint, t: float, followed: int | None) -> None:
        """Before the tracker sees the frame."""
        if has_turned(self._viewpoint, viewpoint):
            self._turned_at = t
        self._viewpoint = viewpoint
        self._tracker.tracks = self._directions.turn(self._tracker.tracks, viewpoint, t, followed)

    def select(
        self, features: Features, lab: LabImage, t: float, followed: int | None
    ) -> tuple[Track | None, bool, Bearings]:
        """After the tracker has seen it: the focus, whether it shifted, and where to turn."""
        known = self.known()
        self._targets.keep(known)
        if features.saccade:
            self._blind_at = t
        else:
            self._coverage.see(self._viewpoint, t)
            self._targets.update(lab, features.moving, t)
            self._targets.discount_novelty(self._viewpoint, t, self._blind_at, self._turned_at)
        poses = {
            track: centring_pose(direction, self._viewpoint, self._reach)
            for track, direction in zip(known, self._directions.directions(known), strict=True)
        }
        for track, pose in poses.items():
            if track.id != followed and not self._reach.holds(pose):
                track.released_at = t
        if self._control.steers:
            self._steer(poses, features.saccade, t, followed)
        else:
            self._attend_in_view(poses, features.saccade, t, followed)
        target = self._goals.goal.target if self._goals.goal else None
        focus = target if target and target.label else None
        if self._goals.goal and focus:
            self._goals.goal.attended = True
            self._inhibit_beside(focus, poses, t)
        shifted = focus is not None and self._selector.attend(focus, t)
        return focus, shifted, self._bearings(poses, t)

    def _steer(self, poses: dict[Track, Pose], blind: bool, t: float, followed: int | None) -> None:
        self._take_requests(poses, t)
        if followed is None:
            self._reacquisition = None
        else:
            self._follow(_with_id(poses, followed), poses, t)
        self._goals.update(poses, self._viewpoint, self._blind_at, t)
        self._check_look(poses, t)
        if followed is None:
            self._move_on(poses, blind, t)

    def _attend_in_view(self, poses: dict[Track, Pose], blind: bool, t: float, followed: int | None) -> None:
        """A recorded head turns as it did then, so only what it has in view can be attended."""
        if followed is not None:
            self._goals.go_to(_with_id(poses, followed), poses, t)
        elif not blind:
            in_view = [track for track in self._tracker.visible() if track in self._targets.saliencies]
            self._goals.go_to(self._selector.choose(in_view, t) if in_view else None, poses, t)
        if self._goals.goal and (target := self._goals.goal.target) in poses:
            self._goals.goal.pose = poses[target]

    def _inhibit_beside(self, focus: Track, poses: dict[Track, Pose], t: float) -> None:
        """What lies right beside the focus is seen as well as it is, and is not worth a turn of its own."""
        for track in self._tracker.visible():
            beside = separation(poses[track], poses[focus]) < _BESIDE * self._field_of_view[0]
            if beside and track is not focus and not (track.mobile or (track.novel and track.why == "onset")):
                track.released_at = t

    def _bearings(self, poses: dict[Track, Pose], t: float) -> Bearings:
        away = [track for track in self._targets.saliencies if not track.label and track.time_missing(t) == 0]
        away.sort(key=lambda track: -track.seen_at)
        return Bearings(
            self._viewpoint.pose,
            self._aim(t),
            {track.id: poses[track] for track in self._targets.saliencies},
            (finite_limit(self._reach.low), finite_limit(self._reach.high)),
            self._field_of_view,
            [Remembered(track.id, track.kind, poses[track], track.seen_at) for track in away],
            self._search.not_found,
        )

    def _take_requests(self, poses: dict[Track, Pose], t: float) -> None:
        if self._search.take_requests() and self._goals.goal and self._reacquisition is None:
            self._goals.goal.requested = False
        destination, self._control.destination = self._control.destination, None
        if isinstance(destination, Pose):
            self._goals.begin(HeadGoal(None, destination, t, requested=True, stay=self._requested_stay), t)
        elif destination is not None and (target := _with_id(poses, destination)):
            self._goals.begin(
                HeadGoal(target, poses[target], t, requested=True, stay=self._requested_stay), t
            )

    @property
    def _requested_stay(self) -> float:
        return _REQUESTED_DWELL * self._selector.settings.dwell

    def _follow(self, target: Track | None, poses: dict[Track, Pose], t: float) -> None:
        """Stay on the followed object, and search for it once it has been lost for a while."""
        goal = self._goals.goal
        if self._reacquisition and self._reacquisition.lost is target and not target.label:
            if goal is None or goal.is_done(t):
                self._goals.begin(HeadGoal(None, self._reacquisition.next_stop(poses), t, requested=True), t)
            return
        self._reacquisition = None
        self._goals.go_to(target, poses, t)
        goal = self._goals.goal
        if target is None or target.label or goal is None or goal.arrived_at is None:
            return
        if (
            self._settings.gaze.curiosity
            and t - max(goal.arrived_at, target.seen_at) > reacquisition.WAIT_TIME
        ):
            self._reacquisition = reacquisition.Reacquisition(target, goal.pose, self._coverage.stops)
            self._goals.begin(HeadGoal(None, self._reacquisition.next_stop(poses), t, requested=True), t)

    def _check_look(self, poses: dict[Track, Pose], t: float) -> None:
        """Tell the search once the detector has seen the view at a requested goal."""
        self._watch.advance(t)
        self._search.update_candidates(poses, self._targets.saliencies)
        goal = self._goals.goal
        if goal and goal.requested and not goal.looked and goal.arrived_at is not None:
            goal.looked = self._watch.has_looked(goal.arrived_at, t)
            if goal.looked:
                if goal.target is not None and not goal.target.label:  # it has gone
                    self._targets.saliencies.pop(goal.target, None)
                self._search.take_look(goal)
                self._search.update_candidates(poses, self._targets.saliencies)

    def _move_on(self, poses: dict[Track, Pose], blind: bool, t: float) -> None:
        if (goal := self._goals.goal) and goal.requested:
            if goal.target is not None and goal.target not in poses:  # its place still gets a look
                goal.target, goal.stay = None, 0.0
            if not goal.is_done(t):
                return
            goal.requested = False
        if wanted := self._search.next_goal(self._viewpoint.pose, self._requested_stay, t):
            self._goals.begin(wanted, t)
        elif not blind and self._goals.may_change(poses, self._blind_at, t):
            self._exploration.choose_goal(poses, self._viewpoint, t)

    def _aim(self, t: float) -> Aim | None:
        if self._goals.goal is None:
            return None
        target = self._goals.goal.target
        pose = self._reach.nearest(self._goals.goal.pose)
        rate = _NO_RATE
        if target is None:
            return Aim(pose, rate, None)
        if target in self._tracker.tracks and t - target.seen_at < self._settings.selection.memory:
            rate = pursuit_rate(target, self._viewpoint)
        return Aim(pose, rate, target.id, tuple(self._directions.directions([target])[0].tolist()))


def _with_id(tracks: Iterable[Track], number: int) -> Track | None:
    return next((track for track in tracks if track.id == number), None)
