"""Pairs each frame's features with its segments, publishes the focus, and takes commands."""

import time
from collections import deque
from functools import partial

from msgspec import Struct
from msgspec.structs import replace

from rtattn.compute.device import Device
from rtattn.core.images.insets import padded
from rtattn.core.records import Scene
from rtattn.core.settings import Settings
from rtattn.pipeline.device_choice import choose_device
from rtattn.pipeline.node_parts.commands import Commands
from rtattn.pipeline.node_parts.detector_client import DetectorClient
from rtattn.pipeline.node_parts.publishing import announce, memory_of
from rtattn.pipeline.node_parts.source_reader import Epoch
from rtattn.pipeline.supervision import warm_up
from rtattn.pipeline.supervision.checkpoint import Checkpoint
from rtattn.pipeline.transport import messages as m
from rtattn.pipeline.transport.clock_offset import ClockOffset
from rtattn.pipeline.transport.links import Links
from rtattn.recording.stats import Tally
from rtattn.selection.stage import SelectionStage

_SAVING = 0.5  # seconds between two notes of the progress
_ID_MARGIN = 10_000  # more ids than can be given out in between


class Progress(Struct):
    next_id: int
    tally: Tally


def run(links: Links, settings: Settings) -> None:
    device, commands = choose_device(settings)[0], Commands(links)
    spare = SelectionStage(settings, commands.control, device)
    warm_up.run_selection(spare, scan=settings.selection.selector == "dwell")  # a network's scan is slow
    commands.control.steers = "gaze" in links.plan.nodes
    node = _Selection(links, settings, device, commands)
    links.serve_commands(lambda command: commands.obey(command, node.stage, node.scene))
    links.ready()
    features: deque[m.Analysed] = deque(maxlen=16)
    segments: deque[m.Segmented] = deque(maxlen=16)
    for message in links.until_quit():
        match message:
            case m.Analysed():
                features.append(message)
            case m.Segmented():
                segments.append(message)
            case m.Echo():
                node.clock.add(message)
            case m.End(frames_in):
                node.finish(frames_in, for_all=True)
            case m.Order("report"):
                node.finish(node.frames_in, for_all=not links.plan.is_spread)
            case m.Order("start") if links.plan.is_remote("capture"):
                node.tell_capture()
            case m.Health():
                node.repeat_memory()
        node.glancing.take(message)
        # A frame that only one stage finished went with a node or a link, and is passed over.
        pairs = ((a, b) for a in features for b in segments if a.stamp.key == b.stamp.key)
        if pair := next(pairs, None):
            while features.popleft() is not pair[0]:
                pass
            while segments.popleft() is not pair[1]:
                pass
            node.add(*pair)
        node.advance()


class _Selection:
    def __init__(self, links: Links, settings: Settings, device: Device, commands: Commands) -> None:
        self._links, self._settings, self._device, self._commands = links, settings, device, commands
        self._checkpoint = Checkpoint(links.plan, Progress)
        self._saved = 0.0
        self._finished = False
        earlier = self._checkpoint.load()
        self._tally = earlier.tally if earlier else Tally()
        self.scene: Scene | None = None  # the last
        self.stage = self._new_stage(earlier.next_id + _ID_MARGIN if earlier else 1)
        self._epoch: Epoch | None = None
        self.clock, self.frames_in = ClockOffset(), 0
        self._last = (0.0, time.monotonic())  # the last frame's time, and the clock's then
        self._frames: deque[tuple[m.Analysed, m.Segmented]] = deque()  # they wait only for a glance
        self._begun = False  # the first of them
        self.glancing = DetectorClient(commands.control, partial(links.publish, "acks"), links.tell_user)
        if idle := Checkpoint(
            links.plan, m.Idle
        ).load():  # a command may come before the detector's next word
            self.glancing.learn(idle.kinds)

    def add(self, analysed: m.Analysed, segmented: m.Segmented) -> None:
        self._frames.append((analysed, segmented))

    def advance(self) -> None:
        """Attend to each frame that need not wait."""
        while self._frames:
            stamp = self._frames[0][0].stamp
            if not self._begun:
                self._begin(stamp)
            if self.glancing.holds_up(stamp.info):
                return
            self._select(*self._frames.popleft())
            self._begun = False

    def _begin(self, stamp: m.Stamp) -> None:
        if self._epoch not in (None, stamp.epoch):
            self.stage = self._new_stage(self.stage.next_id)
            self.clock.forget()
        elif self._epoch is None and stamp.next_id > self.stage.next_id:  # capture knew an earlier selection
            self.stage = self._new_stage(stamp.next_id + _ID_MARGIN)
        self.glancing.ask(self.stage.glances, stamp)
        self._begun = True

    def _select(self, analysed: m.Analysed, segmented: m.Segmented) -> None:
        links, stamp = self._links, analysed.stamp
        if time.monotonic() - self._saved > _SAVING:
            self._checkpoint.save(Progress(self.stage.next_id, self._tally))
            self._saved = time.monotonic()
        self._commands.expire_maps()
        scene = self.stage.update(stamp.info, analysed.features, segmented.segments)
        self._epoch, self.frames_in = stamp.epoch, stamp.index + 1
        self._last = (stamp.info.t, time.monotonic())
        if "gaze" in links.plan.nodes:
            links.publish("aims", m.Aimed(stamp.captured, scene.aim))
        announce(links, stamp, scene, self.scene)
        if stamp.wants_things:
            links.publish("acks", m.Things(stamp.info.t, stamp.captured, scene.items, scene.focus))
        self.scene = scene
        captured = self.clock.here(stamp.captured) if links.plan.is_remote("capture") else stamp.captured
        latency = self._tally.add(captured, scene.width, scene.height, scene.shifted)
        links.publish("acks", m.Ack("selection", stamp.index, time.perf_counter()))
        if links.plan.is_read("journal"):
            links.publish("journal", m.Selected(stamp, scene, self._tally.analysed, latency))
        if links.plan.is_read("scenes"):
            inside = m.Inside(
                padded(segmented.segments.legion.labels, stamp.info),
                *((self.stage.channels, self._commands.controls()) if "web" in links.plan.nodes else ()),
            )
            links.publish("scenes", m.Selected(stamp, scene, self._tally.analysed, latency, inside))

    def repeat_memory(self) -> None:
        """A paused run has no frames, and a program may ask all the same."""
        if not self._finished:
            not_found = self._commands.control.not_found(self.scene)
            self._links.publish("focus", replace(memory_of(self.scene), not_found=not_found))

    def tell_capture(self) -> None:
        t, clock = self._last
        self._links.publish(
            "acks", m.Whereabouts(self.frames_in, t, time.monotonic() - clock, self.stage.next_id)
        )

    def finish(self, frames_in: int, for_all: bool) -> None:
        if for_all:
            self._links.publish("journal", m.End(frames_in))
        if not self._finished:
            self._links.publish("focus", m.End(frames_in))
            self._links.report(self._tally.stats(frames_in))
            self._links.report(m.Done("selection"))
        self._finished = True

    def _new_stage(self, first_id: int) -> SelectionStage:
        return SelectionStage(self._settings, self._commands.control, self._device, first_id)
