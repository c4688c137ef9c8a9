"""Reads the source, shrinks each frame once, and sends it on when the stages have room."""

import math
import queue
import time

from msgspec import Struct

from rtattn.arrays import Array
from rtattn.pipeline import messages as m
from rtattn.pipeline.deck import Deck
from rtattn.pipeline.head_trail import HeadTrail
from rtattn.pipeline.links import Links
from rtattn.pipeline.memento import Memento
from rtattn.pipeline.reader import Reader, Reading
from rtattn.records import FrameInfo, Pose
from rtattn.resolution import shrink
from rtattn.settings import Settings
from rtattn.sources.opening import open_source

_SAVING = 0.25  # seconds between two notes of the position


class Position(Struct):
    count: int
    t: float
    clock: float


def run(links: Links, settings: Settings) -> None:
    warnings: queue.SimpleQueue[str] = queue.SimpleQueue()  # sockets belong to this thread, not the reader's
    plan = links.plan
    trail = HeadTrail(settings)
    memento = Memento(links.plan, Position)
    source = open_source(settings, warnings.put, trail.angles_at, patient=plan.restarts > 0)
    start, count = 0.0, 0
    if earlier := memento.load():  # the frames since then count as dropped
        lost = time.monotonic() - earlier.clock
        start = earlier.t + lost
        count = earlier.count + math.ceil(lost * earlier.count / max(earlier.t, _SAVING))
    reader = Reader(source, 1.0 if settings.run.pace == "realtime" else math.inf, start=start, count=count)
    deck = Deck(links, reader, source.duration, ["selection"])
    previewed = -1
    saved = 0.0
    ended = -math.inf
    links.ready(reader.lossless)
    while not deck.quit:
        for message in deck.receive():
            if isinstance(message, m.HeadPose):
                trail.add(message)
            elif isinstance(message, m.Ack) and message.node == "selection" and plan.is_remote("selection"):
                links.publish("clock", m.Echo(message.clock, time.perf_counter()))
        reading = deck.take() if trail.known or "gaze" not in plan.nodes else None
        if reading:
            _send(links, reading, trail.pose_of_frame(reading.captured), not reader.lossless)
            if time.monotonic() - saved > _SAVING and not reader.lossless:
                memento.save(Position(reader.count, reading.t, saved := time.monotonic()))
        elif not reader.lossless:
            reading = reader.peek()  # so that slow stages do not slow the picture
        if reading and reading.index > previewed and plan.is_read("previews"):
            deck.show(previewed := reading.index, reading.image)
        over = deck.is_over()
        while not warnings.empty():
            links.tell_user(warnings.get())
        # Other hosts wait for this one to come back. The end is repeated for a node that was just restarted.
        if over and time.monotonic() - ended > 1:
            if plan.local == plan.nodes or not deck.finishing:
                for stream in ("frames", "originals"):
                    links.publish(stream, m.End(reader.count))
            links.report(m.Done("capture"))
            ended = time.monotonic()


def _send(links: Links, reading: Reading[Array], pose: Pose | None, live: bool) -> None:
    frame = shrink(reading.image, reading.t, pose)
    stamp = m.Stamp(
        reading.index,
        reading.captured,
        FrameInfo(frame.t, frame.width, frame.height, pose=pose),
        reading.epoch,
    )
    links.publish("frames", m.Captured(stamp, frame, live))
    if links.plan.is_read("originals"):
        links.publish("originals", m.Original(stamp, reading.image))
