"""Reads the source, shrinks each frame once, and sends it on when the stages have room."""

import queue

from rtattn.display.overlay import fit_for_display
from rtattn.errors import RtattnError
from rtattn.pipeline.head_trail import HeadTrail
from rtattn.pipeline.links import Links
from rtattn.pipeline.messages import Captured, End, Failure, Focus, HeadPose, Order, Playback, Preview, Stamp
from rtattn.pipeline.reader import Reader, Reading
from rtattn.pipeline.topology import FRAMES_IN_FLIGHT
from rtattn.records import FrameInfo, Pose
from rtattn.resolution import shrink
from rtattn.settings import Settings
from rtattn.sources.opening import open_source


def run(links: Links, settings: Settings) -> None:
    warnings: queue.SimpleQueue[str] = queue.SimpleQueue()  # sockets belong to this thread, not the reader's
    trail = HeadTrail(settings)
    reader = Reader(open_source(settings, warnings.put, trail.angles_at), settings.run.pace == "realtime")
    links.watch(reader.bell.fileno(), lambda: reader.bell.recv(4096))
    links.ready()
    room, started, ended = FRAMES_IN_FLIGHT["lossless" if reader.lossless else "live"], False, False
    previewed = -1
    while True:
        for message in links.receive():
            match message:
                case Order("quit"):
                    return
                case Order("start"):
                    started = True
                    reader.play(True)
                case Order("finish"):
                    reader.stop()
                case Playback(action) if started:
                    reader.play(action == "resume", steps=int(action == "step"))
                case Focus():
                    room += 1
                case HeadPose():
                    trail.add(message)
        if room and (trail.known or "gaze" not in links.plan.nodes) and (reading := reader.take()):
            _send(links, reading, trail.pose_of_frame(reading.captured), not reader.lossless)
            room -= 1
        else:
            reading = (
                None if reader.lossless else reader.peek()
            )  # so that slow stages do not slow the picture
        if reading and reading.index > previewed and "display" in links.plan.nodes:
            links.publish("previews", Preview(reading.index, fit_for_display(reading.image, enlarge=False)))
            previewed = reading.index
        over = started and not ended and _is_over(links, reader)
        while not warnings.empty():
            links.tell_user(warnings.get())
        if over:
            links.publish("frames", End(reader.count))
            ended = True


def _is_over(links: Links, reader: Reader) -> bool:
    try:
        return reader.exhausted()
    except RtattnError as error:
        links.report(Failure(str(error)))  # what was captured so far is still analysed and counted
        return reader.exhausted()


def _send(links: Links, reading: Reading, pose: Pose | None, live: bool) -> None:
    frame = shrink(reading.image, reading.t, pose)
    stamp = Stamp(reading.index, reading.captured, FrameInfo(frame.t, frame.width, frame.height, pose=pose))
    links.publish("frames", Captured(stamp, frame, live))
