"""Draws the newest scene over its frame: in a window, and at the end into a picture."""

import math
import time

from rtattn.core.settings import Settings
from rtattn.display.overlay import draw_scene, save_picture, starting_picture, with_captions
from rtattn.display.window import KEY_HELP, Window
from rtattn.pipeline.node_parts.latest_scene import LatestScene
from rtattn.pipeline.supervision.priority import let_analysis_go_first
from rtattn.pipeline.transport.links import Links
from rtattn.pipeline.transport.messages import Closed, Order, Playback, Selected

_KEY_INTERVAL = 0.05  # seconds between looks at the keyboard while no frame comes
_SHORTEST_REDRAW = 1 / 70  # seconds; a screen shows no more
_LAST_WAIT = 0.02  # seconds after the order to quit, for a last scene that is still on its way


def run(links: Links, settings: Settings) -> None:
    let_analysis_go_first()
    window = None if settings.run.headless else Window()
    if window:
        window.show(with_captions(starting_picture(), "starting", KEY_HELP))
    latest = LatestScene(settings.run.pace == "realtime")
    toggled = set[str]()
    drawn = 0.0
    links.ready()
    while _receive_all(links, latest, _KEY_INTERVAL if window else None):
        if window is None:
            continue
        if latest.newest and latest.fresh and time.monotonic() - drawn > _SHORTEST_REDRAW:
            image, selected = latest.newest
            picture = draw_scene(
                image,
                selected.scene,
                "saliency" in toggled,
                selected.inside.segments if selected.inside and "segments" in toggled else None,
            )
            window.show(with_captions(picture, _status(latest, selected, "pause" in toggled), KEY_HELP))
            latest.fresh, drawn = False, time.monotonic()
        action = window.action()
        if action == "quit":
            links.report(Closed())
            window = None
        elif action == "step":
            toggled.add("pause")
            links.publish("playback", Playback("step"))
        elif action is not None:
            toggled ^= {action}
            latest.fresh = True
            if action == "pause":
                links.publish("playback", Playback("pause" if action in toggled else "resume"))
    if settings.run.picture is not None and latest.newest:
        save_picture(settings.run.picture, draw_scene(latest.newest.image, latest.newest.selected.scene))


def _status(latest: LatestScene, selected: Selected, paused: bool) -> str:
    fps, latency, dropped = latest.performance()
    rate = "paused" if paused else f"{fps:.0f} fps"
    text = f"{rate}    latency {latency:.0f} ms    frame {selected.stamp.index}    dropped {dropped}"
    if bearings := selected.scene.bearings:
        text += "    pan {:.0f}  tilt {:.0f}".format(*map(math.degrees, bearings.pose))
    return text


def _receive_all(links: Links, latest: LatestScene, timeout: float | None) -> bool:
    """Take what is waiting. False once the supervisor says quit."""
    running, arrived = True, links.receive(timeout)
    while arrived:
        for message in arrived:
            running &= not (isinstance(message, Order) and message.action == "quit")
            latest.take(message)
        arrived = links.receive(0 if running else _LAST_WAIT)
    return running
