"""Looking for kinds and pictures with a head: first where one is remembered, and then everywhere."""

from collections.abc import Collection
from dataclasses import dataclass, field

from rtattn.core.geometry.kinematics import separation
from rtattn.core.records import Pose
from rtattn.selection.control import Control
from rtattn.selection.room.coverage import ViewCoverage
from rtattn.selection.room.head_goal import HeadGoal
from rtattn.selection.tracking.track import Track


@dataclass
class _Query:
    """The search for one kind or picture."""

    name: str
    is_kind: bool
    stops: list[Pose]  # that are still to be looked at
    candidates: dict[Track, Pose] = field(default_factory=dict)  # the known objects that were taken for it
    absent: set[Track] = field(default_factory=set)  # those that were not there when the head came
    found: bool = False  # the head has rested on one, and one is still known
    lost_at: Pose | None = None  # where that was, until the head has looked there again

    def fits(self, track: Track) -> bool:
        return self.name in (track.name, track.kind and track.kind.lower())

    def still_fits(self, track: Track) -> bool:
        """A thing is often not recognised as the picture's edge cuts it, so only another name counts."""
        return track in self.candidates and not (track.kind if self.is_kind else track.name)


class RoomSearch:
    def __init__(self, control: Control, coverage: ViewCoverage) -> None:
        self._control, self._coverage = control, coverage
        self._queries: dict[str, _Query] = {}

    @property
    def not_found(self) -> list[str]:
        return [name for name, query in self._queries.items() if not (query.stops or query.candidates)]

    def take_requests(self) -> bool:
        """Whether a search has just begun, or begun again."""
        control = self._control
        names = [*control.sought, *control.search_targets]
        new = {name for name in names if name not in self._queries or name in control.asked_anew}
        control.asked_anew.clear()
        self._queries = {
            name: _Query(name, name in control.sought, list(self._coverage.stops))
            if name in new
            else self._queries[name]
            for name in names
        }
        return bool(new)

    def update_candidates(self, poses: dict[Track, Pose], notable: Collection[Track]) -> None:
        for query in self._queries.values():
            query.absent = {
                track for track in query.absent if track in poses and not (track.label and query.fits(track))
            }
            candidates = {
                track: pose
                for track, pose in poses.items()
                if (track.label or track in notable)
                and track not in query.absent
                and (query.fits(track) or query.still_fits(track))
            }
            if query.found and not candidates:
                query.found, query.lost_at = False, next(iter(query.candidates.values()))
            query.candidates = candidates

    def next_goal(self, start: Pose, stay: float, t: float) -> HeadGoal | None:
        """None once each thing is found, or was looked for everywhere."""
        queries = [query for query in self._queries.values() if not query.found]
        if candidates := {track: pose for query in queries for track, pose in query.candidates.items()}:
            nearest = min(
                candidates, key=lambda track: (not track.label, separation(candidates[track], start))
            )
            return HeadGoal(nearest, candidates[nearest], t, requested=True, stay=stay)
        if lost_at := next((query.lost_at for query in queries if query.lost_at), None):
            return HeadGoal(None, lost_at, t, requested=True)
        if stops := [stop for query in queries for stop in query.stops]:
            return HeadGoal(None, self._coverage.most_promising(stops, start, t), t, requested=True)
        return None

    def take_look(self, goal: HeadGoal) -> None:
        """The head has arrived, and the detector has seen what is there."""
        target = goal.target
        for query in self._queries.values():
            if target is None:
                query.stops = [stop for stop in query.stops if stop != goal.pose]
                query.lost_at = None if query.lost_at == goal.pose else query.lost_at
            elif target in query.candidates and target.label and query.fits(target):
                query.found, query.lost_at, query.stops = True, None, list(self._coverage.stops)
            elif target in query.candidates:
                query.absent.add(target)
