"""Draws the newest scene over its frame: in a window, and at the end into a picture."""

import math
import os
import time
from collections import deque
from typing import Any

from rtattn.arrays import Array
from rtattn.display.overlay import draw_scene, save_picture, with_captions
from rtattn.display.window import KEY_HELP, Window
from rtattn.pipeline.links import Links
from rtattn.pipeline.messages import Closed, Order, Playback, Preview, Selected
from rtattn.pipeline.topology import FRAMES_IN_FLIGHT
from rtattn.settings import Settings

_KEY_INTERVAL = 0.05  # seconds between looks at the keyboard while no frame comes
_SHORTEST_REDRAW = 1 / 70  # seconds
_BEHIND = 2.0  # seconds for which the stages count as slow, so that the picture does not jump to and fro


def run(links: Links, settings: Settings) -> None:
    if hasattr(os, "nice"):
        os.nice(5)  # analysis comes first
    window = None if settings.run.headless else Window()
    latest, on, drawn = _Latest(settings.run.pace == "realtime"), set[str](), 0.0
    links.ready()
    while latest.catch_up(links, _KEY_INTERVAL if window else None):
        if window is None:
            continue
        if latest.pair and latest.fresh and time.monotonic() - drawn > _SHORTEST_REDRAW:
            image, selected = latest.pair
            picture = draw_scene(
                image, selected.scene, "saliency" in on, selected.segments if "segments" in on else None
            )
            window.show(with_captions(picture, latest.status(selected, "pause" in on), KEY_HELP))
            latest.fresh, drawn = False, time.monotonic()
        action = window.action()
        if action == "quit":
            links.report(Closed())
            window = None
        elif action == "step":
            on.add("pause")
            links.publish("playback", Playback("step"))
        elif action is not None:
            on ^= {action}
            latest.fresh = True
            if action == "pause":
                links.publish("playback", Playback("pause" if action in on else "resume"))
    if settings.run.picture is not None and latest.pair:
        save_picture(settings.run.picture, draw_scene(latest.pair[0], latest.pair[1].scene))


class _Latest:
    """The newest scene with its frame; or, while the stages are far behind, with the newest frame."""

    def __init__(self, realtime: bool) -> None:
        self._realtime, self._behind_until = realtime, 0.0
        self.pair: tuple[Array, Selected] | None = None
        self.fresh = False
        self._previews: deque[Preview] = deque(maxlen=2 * FRAMES_IN_FLIGHT["lossless"])
        self._recent: deque[tuple[float, Selected]] = deque(maxlen=30)

    def catch_up(self, links: Links, patience: float | None) -> bool:
        """Take what is waiting. False once the supervisor says quit."""
        going, arrived = True, links.receive(patience)
        while arrived:
            for message in arrived:
                going &= not (isinstance(message, Order) and message.action == "quit")
                self._take(message)
            arrived = links.receive(0 if going else 0.02)
        return going

    def _take(self, message: Any) -> None:
        if isinstance(message, Preview):
            self._previews.append(message)
        elif isinstance(message, Selected):
            self._recent.append((time.monotonic(), message))
        if len(self._previews) > FRAMES_IN_FLIGHT["live"] + 2 and self._realtime:
            self._behind_until = time.monotonic() + _BEHIND
        if self._recent:
            selected = self._recent[-1][1]
            while self._previews and self._previews[0].index <= selected.index:
                preview = self._previews.popleft()
                if preview.index == selected.index:
                    self.pair, self.fresh = (preview.image, selected), True
            if self._previews and time.monotonic() < self._behind_until:
                self.pair, self.fresh = (self._previews[-1].image, selected), True

    def status(self, selected: Selected, paused: bool) -> str:
        (began, first), (ended, last) = self._recent[0], self._recent[-1]
        rate = (
            "paused" if paused else f"{(last.analysed - first.analysed) / max(ended - began, 1e-3):.0f} fps"
        )
        latency = sum(recent.latency_ms for _, recent in self._recent) / len(self._recent)
        dropped = selected.index + 1 - selected.analysed
        text = f"{rate}    latency {latency:.0f} ms    frame {selected.index}    dropped {dropped}"
        if bearings := selected.scene.bearings:
            text += "    pan {:.0f}  tilt {:.0f}".format(*map(math.degrees, bearings.pose))
        return text
