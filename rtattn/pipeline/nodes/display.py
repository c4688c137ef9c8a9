"""Draws the newest scene over its frame: in a window, and at the end into a picture."""

import math
import time

from rtattn.core.settings import Settings
from rtattn.display.overlay import draw_scene, save_picture, with_captions
from rtattn.display.window import KEY_HELP, Window
from rtattn.pipeline.node_parts.latest_scene import Latest
from rtattn.pipeline.supervision.priority import let_analysis_go_first
from rtattn.pipeline.transport.links import Links
from rtattn.pipeline.transport.messages import Closed, Order, Playback, Selected

_KEY_INTERVAL = 0.05  # seconds between looks at the keyboard while no frame comes
_SHORTEST_REDRAW = 1 / 70  # seconds


def run(links: Links, settings: Settings) -> None:
    let_analysis_go_first()
    window = None if settings.run.headless else Window()
    latest = Latest(settings.run.pace == "realtime")
    on = set[str]()
    drawn = 0.0
    links.ready()
    while _catch_up(links, latest, _KEY_INTERVAL if window else None):
        if window is None:
            continue
        if latest.pair and latest.fresh and time.monotonic() - drawn > _SHORTEST_REDRAW:
            image, selected = latest.pair
            picture = draw_scene(
                image,
                selected.scene,
                "saliency" in on,
                selected.inside.segments if selected.inside and "segments" in on else None,
            )
            window.show(with_captions(picture, _status(latest, selected, "pause" in on), KEY_HELP))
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


def _status(latest: Latest, selected: Selected, paused: bool) -> str:
    fps, latency, dropped = latest.figures()
    rate = "paused" if paused else f"{fps:.0f} fps"
    text = f"{rate}    latency {latency:.0f} ms    frame {selected.stamp.index}    dropped {dropped}"
    if bearings := selected.scene.bearings:
        text += "    pan {:.0f}  tilt {:.0f}".format(*map(math.degrees, bearings.pose))
    return text


def _catch_up(links: Links, latest: Latest, patience: float | None) -> bool:
    """Take what is waiting. False once the supervisor says quit."""
    going, arrived = True, links.receive(patience)
    while arrived:
        for message in arrived:
            going &= not (isinstance(message, Order) and message.action == "quit")
            latest.take(message)
        arrived = links.receive(0 if going else 0.02)
    return going
