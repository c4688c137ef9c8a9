"""Plays a recording, in the place of capture and all three stages."""

import math
import queue
import time
from pathlib import Path

from rtattn.errors import RtattnError
from rtattn.pipeline import messages as m
from rtattn.pipeline.deck import Deck
from rtattn.pipeline.links import Links
from rtattn.pipeline.reader import Reader
from rtattn.pipeline.results import announce, memory_of
from rtattn.recording.mcap_reader import Recording
from rtattn.recording.stats import Tally
from rtattn.records import FrameInfo, Scene
from rtattn.settings import Settings

_SHORTEST_SHOWING = 1 / 60  # seconds; faster than this, pictures are decoded only for the exporter


def run(links: Links, settings: Settings) -> None:
    warnings: queue.SimpleQueue[str] = queue.SimpleQueue()
    plan = links.plan
    recording = Recording(Path(str(settings.run.source)).expanduser(), warnings.put)
    reader = Reader(
        recording, settings.run.speed if settings.run.pace == "realtime" else math.inf, lossless=True
    )
    if settings.run.pace == "realtime":
        recording.on_gap = reader.seek  # or the picture would stand still for as long as the lost part lasted
    deck = Deck(links, reader, recording.duration, [])
    tally = Tally()
    shown = 0.0
    frames_in = 0
    ended = False
    last: Scene | None = None
    links.serve_commands(_refuse)
    links.ready(lossless=True)
    while not deck.quit:
        hurried = any(isinstance(news, m.Order) and news.action == "report" for news in deck.receive())
        if not (hurried or ended) and (reading := deck.take()):
            stored = reading.image
            scene, frames_in = stored.scene(), max(frames_in, stored.frame + 1)
            info = FrameInfo(
                reading.t, scene.width, scene.height, pose=scene.bearings.pose if scene.bearings else None
            )
            announce(links, m.Stamp(stored.frame, reading.captured, info), scene, last)
            last = scene
            tally.add(reading.captured, scene.width, scene.height, scene.shifted, stored.latency_ms)
            stamp = m.Stamp(reading.index, reading.captured, info, reading.epoch)
            selected = m.Selected(stamp, scene, tally.analysed, stored.latency_ms)
            due = plan.is_read("scenes") and (
                time.monotonic() - shown > _SHORTEST_SHOWING or reading.t >= recording.duration - 0.1
            )
            image = stored.image() if due or plan.is_read("journal") else None
            if due and image is not None:
                deck.show(stamp.index, image)
                links.publish("scenes", selected)
                shown = time.monotonic()
            if plan.is_read("originals"):
                links.publish("originals", m.Original(stamp, image))
            links.publish("journal", selected)
        elif not ended:  # paused, and a program may ask all the same
            links.publish("focus", memory_of(last))
        over = not ended and (hurried or deck.is_over())
        while not warnings.empty():
            links.tell_user(warnings.get())
        if over:
            for stream in ("focus", "originals", "journal"):
                links.publish(stream, m.End(frames_in))
            links.report(tally.stats(frames_in))
            links.report(m.Done(links.name))
            ended = True


def _refuse(_: object) -> None:
    raise RtattnError("a replay shows what happened and cannot be steered: use `rtattn run` on the recording")
