"""Turns the head toward the focus, and tells capture where the head is."""

import time
from collections.abc import Iterator
from contextlib import closing

from rtattn.errors import RtattnError
from rtattn.gaze.drive import LONGEST_OUTAGE, Drive
from rtattn.gaze.heads import simulated
from rtattn.gaze.heads.head import Adviser, Announcer, Head
from rtattn.gaze.heads.opening import open_head
from rtattn.gaze.metronome import Metronome
from rtattn.pipeline.links import Links
from rtattn.pipeline.memento import Memento
from rtattn.pipeline.messages import Aimed, Captured, HeadPose, Order
from rtattn.settings import Settings


def run(links: Links, settings: Settings) -> None:
    memento = Memento(links.plan, HeadPose) if settings.head.driver == "simulated" else None
    earlier = memento.load() if memento else None  # a real head stays where it is over a restart
    with closing(simulated.open_head(settings, earlier.angles) if earlier else open_head(settings)) as head:
        links.ready()
        if isinstance(head, Adviser) and head.advice:
            links.tell_user(head.advice)
        metronome = Metronome(settings.head.rate)
        drive = _start(settings, head, metronome)
        try:
            for pose in _control(links, settings, head, drive, metronome):
                links.publish("poses", pose)
                if memento:
                    memento.save(pose)
        finally:
            drive.stop(metronome.beat)


def _start(settings: Settings, head: Head, metronome: Metronome) -> Drive:
    """The first reading gets the patience of any other, since the machine is busiest now."""
    deadline = time.perf_counter() + LONGEST_OUTAGE
    while True:
        try:
            return Drive(settings, head, time.perf_counter())
        except RtattnError:
            if metronome.beat() > deadline:
                raise


def _control(
    links: Links, settings: Settings, head: Head, drive: Drive, metronome: Metronome
) -> Iterator[HeadPose]:
    finishing = False
    while True:
        for message in links.receive(metronome.remaining()):
            match message:
                case Order("quit"):
                    return
                case Order("finish"):
                    finishing = True
                case Captured():
                    drive.wiring.see(message.frame)
                case Aimed(captured, aim):
                    exposed = captured - settings.camera.delay
                    drive.controller.take(aim, exposed)
                    if aim and aim.direction and isinstance(head, Announcer):
                        head.announce(aim.direction, time.perf_counter() - exposed)
        if metronome.remaining() < 0.001 and drive.tick(now := metronome.beat(), halt=finishing):
            yield HeadPose(now, drive.pose, drive.angles)
