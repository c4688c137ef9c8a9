"""Selection's side of a detector run: asking for it, taking the answer, and noticing that none will come."""

import random
from collections.abc import Callable

from rtattn.core.errors import RtattnError
from rtattn.core.kinds import known_kind
from rtattn.core.records import FrameInfo
from rtattn.pipeline.topology import DETECTOR, LOST, RESTARTING
from rtattn.pipeline.transport import messages as m
from rtattn.selection.control import Control
from rtattn.selection.detector_schedule import DetectorSchedule

# A slow detector is silent, so one that goes on saying that it is idle never got the request.
MOST_IDLE = 16  # such messages; 2 s


class DetectorClient:
    def __init__(
        self, control: Control, send: Callable[[m.DetectionsWanted], None], tell: Callable[[str], None]
    ) -> None:
        self._control, self._send, self._tell = control, send, tell
        self._schedule: DetectorSchedule | None = None
        self._wanted: m.DetectionsWanted | None = None
        self._answer: m.Detected | None = None  # in a file run, held back until it is due
        self._idle_messages = 0
        self._is_up = self._lossless = self._stopped = False

    def ask(self, schedule: DetectorSchedule, stamp: m.Stamp) -> None:
        """Once for each frame, before its update."""
        if schedule is not self._schedule:  # a new stage
            self._abandon()
        self._schedule, self._lossless = schedule, stamp.lossless
        able = self._control.has_detector and not self._stopped and (self._is_up or self._lossless)
        if able and (request := schedule.ask(stamp.info)):
            self._wanted = m.DetectionsWanted(random.getrandbits(62), stamp.key, request)
            self._answer, self._idle_messages = None, 0
            self._send(self._wanted)

    def holds_up(self, frame: FrameInfo) -> bool:
        """Whether this frame must wait for an answer. One that is due and has come is delivered."""
        if not (self._lossless and self._schedule and self._schedule.is_due(frame)):
            return False
        self._deliver()
        return self._wanted is not None

    def take(self, message: object) -> None:
        match message:
            case m.Detected(ticket) if self._wanted and ticket == self._wanted.ticket:
                self._answer = message
                if not self._lossless:
                    self._deliver()
            case m.Idle(kinds):
                self.learn(kinds)
                self._idle_messages += 1
                if not self._is_up or self._idle_messages >= MOST_IDLE:
                    self._request_was_lost()
                self._is_up = True
            case m.Health(nodes) if nodes.get(DETECTOR) == RESTARTING:
                self._is_up = False
                if not self._lossless:
                    self._abandon()
            case m.Health(nodes) if nodes.get(DETECTOR) == LOST:
                self._control.has_detector = False
                self._abandon()
            case m.Order("finish"):  # the frames in flight must get through, however slow the detector is
                self._stopped = True
                if self._answer is None:
                    self._abandon()

    def learn(self, kinds: list[str] | None) -> None:
        """What was asked for while the detector loaded can be checked only now."""
        if kinds == self._control.kinds:
            return
        self._control.kinds = kinds
        for kind in list(self._control.sought):
            try:
                known_kind(kind, kinds)
            except RtattnError as error:
                self._control.sought.remove(kind)
                self._tell(f"Not looking for {kind!r}, as {error}.")

    def _request_was_lost(self) -> None:
        self._idle_messages = 0
        if not self._lossless:
            self._abandon()
        elif self._wanted and self._answer is None:
            self._send(self._wanted)

    def _deliver(self) -> None:
        if self._schedule and self._answer:
            if self._answer.detections is None:
                self._schedule.abandon()
            else:
                self._schedule.deliver(self._answer.detections)
            self._wanted = self._answer = None

    def _abandon(self) -> None:
        if self._schedule and self._wanted:
            self._schedule.abandon()
        self._wanted = self._answer = None
