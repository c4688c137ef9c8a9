"""What a head is turning to or resting on, and whether it has had a proper look there."""

import math
from dataclasses import dataclass

from rtattn.core.records import WHOLE_FRAME, DetectorRequest, Pose
from rtattn.selection.control import Control
from rtattn.selection.detector_schedule import DetectorSchedule
from rtattn.selection.tracking.track import Track

SETTLING_TIME = 0.25  # seconds for the objects of a new view to be found, or a lost one to return
_QUIET_INTERVALS = 2  # within so many a changed view gets a whole detector run, even if a zoom comes first
_LONGEST_LOOK = 15.0  # seconds, so that a detector that never answers cannot hold the head for good


@dataclass(eq=False)
class HeadGoal:
    target: Track | None  # None for a place
    pose: Pose
    progressed_at: float  # when the head last came closer
    distance: float = math.inf  # radians that were left then
    requested: bool = False  # somebody asked for it, so nothing else may draw the head away until it is done
    stay: float = 0.0  # seconds that a requested one lasts from the arrival, unless its object is not there
    arrived_at: float | None = None
    looked: bool = False  # the detector has seen the whole view since then
    attended: bool = False  # its object has had the focus

    def is_done(self, t: float) -> bool:
        """Whether a requested one has had its look and its stay."""
        if self.arrived_at is None or not self.looked:
            return False
        missing = (
            self.target is not None and not self.target.label and t - self.target.seen_at >= SETTLING_TIME
        )
        return missing or t - self.arrived_at >= self.stay


class DetectorWatch:
    """Tells when the detector has seen a view, however slow it is."""

    def __init__(self, control: Control, schedule: DetectorSchedule, interval: float) -> None:
        self._control, self._schedule, self._quiet_time = control, schedule, _QUIET_INTERVALS * interval
        self._awaited: DetectorRequest | None = None
        self._asked_at = self._busy_at = -math.inf
        self._whole_at = -math.inf  # when the last whole detector run that has been answered was asked for

    def advance(self, t: float) -> None:
        awaited = self._schedule.awaited
        if awaited is not self._awaited:
            if self._awaited is not None and self._awaited.window == WHOLE_FRAME:
                self._whole_at = self._asked_at
            self._awaited, self._asked_at = awaited, t
        if awaited is not None:
            self._busy_at = t

    def has_looked(self, since: float, t: float) -> bool:
        """A detector that is asked for nothing has already seen the view as it is."""
        return t - since >= SETTLING_TIME and (
            not self._control.has_detector
            or self._whole_at >= since
            or t - max(self._busy_at, since) > self._quiet_time
            or t - since > _LONGEST_LOOK
        )
