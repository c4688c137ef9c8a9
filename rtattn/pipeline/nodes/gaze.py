"""Turns the head toward the focus, and tells capture where the head is."""

import time
from contextlib import closing

from rtattn.gaze.drive import Drive
from rtattn.gaze.heads.head import Announcer, Head
from rtattn.gaze.heads.opening import open_head
from rtattn.gaze.metronome import Metronome
from rtattn.pipeline.links import Links
from rtattn.pipeline.messages import Aimed, Captured, HeadPose, Order
from rtattn.settings import Settings


def run(links: Links, settings: Settings) -> None:
    with closing(open_head(settings)) as head:
        links.ready()
        drive = Drive(settings, head, time.perf_counter())
        metronome = Metronome(settings.head.rate)
        try:
            _control(links, settings, head, drive, metronome)
        finally:
            drive.stop(metronome.beat)


def _control(links: Links, settings: Settings, head: Head, drive: Drive, metronome: Metronome) -> None:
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
            links.publish("poses", HeadPose(now, drive.pose, drive.angles))
