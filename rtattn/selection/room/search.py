"""Looking for kinds and pictures with a head: first where one is remembered, and then everywhere."""

from collections.abc import Collection
from dataclasses import dataclass, field

from rtattn.core.records import Pose
from rtattn.head.geometry.kinematics import separation
from rtattn.selection.control import Control
from rtattn.selection.room.coverage import Coverage
from rtattn.selection.room.head_goal import HeadGoal
from rtattn.selection.tracking.track import Track


@dataclass
class _Quest:
    """For one kind or picture."""

    name: str
    is_kind: bool
    stops: list[Pose]  # that are still to be looked at
    leads: dict[Track, Pose] = field(default_factory=dict)  # the known objects that were taken for it
    absent: set[Track] = field(default_factory=set)  # those that were not there when the head came
    found: bool = False  # the head has rested on one, and one is still known
    lost_at: Pose | None = None  # where that was, until the head has looked there again

    def fits(self, track: Track) -> bool:
        return self.name in (track.name, track.kind and track.kind.lower())

    def still_fits(self, track: Track) -> bool:
        """A thing is often not recognised as the picture's edge cuts it, so only another name counts."""
        return track in self.leads and not (track.kind if self.is_kind else track.name)


class Search:
    def __init__(self, control: Control, coverage: Coverage) -> None:
        self._control, self._coverage = control, coverage
        self._quests: dict[str, _Quest] = {}

    @property
    def not_found(self) -> list[str]:
        return [name for name, quest in self._quests.items() if not (quest.stops or quest.leads)]

    def take_requests(self) -> bool:
        """Whether a search has just begun, or begun again."""
        control = self._control
        names = [*control.sought, *control.search_targets]
        new = {name for name in names if name not in self._quests or name in control.asked_anew}
        control.asked_anew.clear()
        self._quests = {
            name: _Quest(name, name in control.sought, list(self._coverage.stops))
            if name in new
            else self._quests[name]
            for name in names
        }
        return bool(new)

    def take_in(self, poses: dict[Track, Pose], notable: Collection[Track]) -> None:
        for quest in self._quests.values():
            quest.absent = {
                track for track in quest.absent if track in poses and not (track.label and quest.fits(track))
            }
            leads = {
                track: pose
                for track, pose in poses.items()
                if (track.label or track in notable)
                and track not in quest.absent
                and (quest.fits(track) or quest.still_fits(track))
            }
            if quest.found and not leads:
                quest.found, quest.lost_at = False, next(iter(quest.leads.values()))
            quest.leads = leads

    def next_errand(self, start: Pose, stay: float, t: float) -> HeadGoal | None:
        """None once each thing is found, or was looked for everywhere."""
        quests = [quest for quest in self._quests.values() if not quest.found]
        if leads := {track: pose for quest in quests for track, pose in quest.leads.items()}:
            nearest = min(leads, key=lambda track: (not track.label, separation(leads[track], start)))
            return HeadGoal(nearest, leads[nearest], t, bidden=True, stay=stay)
        if lost_at := next((quest.lost_at for quest in quests if quest.lost_at), None):
            return HeadGoal(None, lost_at, t, bidden=True)
        if stops := [stop for quest in quests for stop in quest.stops]:
            return HeadGoal(None, self._coverage.most_promising(stops, start, t), t, bidden=True)
        return None

    def take_look(self, goal: HeadGoal) -> None:
        """The head has arrived, and the detector has seen what is there."""
        target = goal.target
        for quest in self._quests.values():
            if target is None:
                quest.stops = [stop for stop in quest.stops if stop != goal.pose]
                quest.lost_at = None if quest.lost_at == goal.pose else quest.lost_at
            elif target in quest.leads and target.label and quest.fits(target):
                quest.found, quest.lost_at, quest.stops = True, None, list(self._coverage.stops)
            elif target in quest.leads:
                quest.absent.add(target)
