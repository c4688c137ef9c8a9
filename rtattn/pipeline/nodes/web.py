"""Serves the browser viewer, and passes on what is done in it."""

import queue
import secrets
import socket
from typing import Any, Literal

import msgspec
from msgspec.structs import asdict, replace

from rtattn.core.network import is_loopback
from rtattn.core.redaction import without_secrets
from rtattn.core.settings import Settings
from rtattn.core.settings.saving import as_toml
from rtattn.display.web.page_state import PageState
from rtattn.display.web.server import USUAL_PORT, listen, serve
from rtattn.pipeline.client import Client
from rtattn.pipeline.node_parts.latest_scene import Latest
from rtattn.pipeline.supervision.checkpoint import Checkpoint
from rtattn.pipeline.supervision.priority import let_analysis_go_first
from rtattn.pipeline.topology import PLAYER
from rtattn.pipeline.transport import messages as m
from rtattn.pipeline.transport.links import Links, Socket
from rtattn.pipeline.transport.run_connection import RunConnection

_TICK = 0.05  # seconds between looks at what the page has asked for
_COMMAND_PATIENCE = 20.0  # seconds; the first `find` compiles kernels


class Doorway(msgspec.Struct):
    """Kept over a restart, so that an open page finds its way back."""

    port: int
    token: str | None


class _SelectionConnection(RunConnection):
    """It finds selection as any node does, on whichever host that is."""

    def __init__(self, links: Links) -> None:
        super().__init__({"commands": "the selection node"}, _COMMAND_PATIENCE)
        self._links = links

    def _connect(self, socket: Socket, key: str) -> None:
        self._links.connect(socket, key, "selection")


class _PageClient(Client):
    """Called on the server's threads. Only the node's own may publish, so playback requests are queued."""

    def __init__(self, links: Links) -> None:
        super().__init__(_SelectionConnection(links))
        self.playbacks = queue.SimpleQueue[m.Playback]()

    def set_weight(self, name: str, weight: float) -> None:
        self._connection.send(m.SetWeights({name: weight}))

    def tune(self, dwell: float, inhibition: float) -> None:
        self._connection.send(m.Tune(dwell, inhibition))

    def play(self, action: Literal["pause", "resume", "step", "seek"], t: float) -> None:
        self.playbacks.put(m.Playback(action, t))


def run(links: Links, settings: Settings) -> None:
    let_analysis_go_first()
    page_state = PageState()
    latest = Latest(settings.run.pace == "realtime")
    client = _PageClient(links)
    page_state.facts = {
        "source": without_secrets(str(settings.run.source)),
        "preset": settings.preset,
        "replay": PLAYER in links.plan.nodes,
    }
    _open(links, settings, page_state, client)
    links.ready()
    while True:
        for message in links.receive(_TICK if page_state.watched else 5 * _TICK):
            match message:
                case m.Order("quit"):
                    return
                case m.Health(nodes):
                    page_state.facts = page_state.facts | {"nodes": nodes}
                    links.publish("browsing", m.Watched(page_state.watched))
                case m.Transport():
                    page_state.facts = page_state.facts | asdict(message)
                case m.Controls():
                    page_state.facts = page_state.facts | {"controls": message}
                case m.Selected(inside=m.Inside(controls=controls)):
                    page_state.facts = page_state.facts | {"controls": controls}
            latest.take(message)
        if latest.pair and latest.fresh:
            _pin(page_state, latest, *latest.pair)
        while not client.playbacks.empty():
            links.publish("browsing", client.playbacks.get())


def _open(links: Links, settings: Settings, page_state: PageState, client: _PageClient) -> None:
    web, checkpoint = settings.web, Checkpoint(links.plan, Doorway)
    token = web.token or (None if is_loopback(web.host) else secrets.token_urlsafe(18))
    earlier = checkpoint.load() or Doorway(USUAL_PORT, token)
    listener = listen(web, earlier.port)
    checkpoint.save(doorway := Doorway(listener.getsockname()[1], earlier.token))
    serve(
        listener,
        web.host,
        doorway.token,
        page_state,
        client,
        lambda: as_toml(_as_set(settings, page_state.facts.get("controls"))),
    )
    name = (
        socket.gethostname()
        if web.host in ("0.0.0.0", "::")
        else f"[{web.host}]"
        if ":" in web.host
        else web.host
    )
    links.tell_user(
        f"Watch at http://{name}:{doorway.port}/" + (f"?token={doorway.token}" if doorway.token else "")
    )


def _pin(page_state: PageState, latest: Latest, image: Any, selected: m.Selected) -> None:
    inside = selected.inside
    fps, latency, dropped = latest.figures()
    latest.fresh = False
    stamp = selected.stamp
    page_state.pin(
        image,
        selected.scene,
        stamp.info.t,
        inside.segments if inside else None,
        inside.channels if inside else {},
    )
    figures = {"fps": fps, "latency": latency, "dropped": dropped, "frame": stamp.index, "t": stamp.info.t}
    page_state.facts = page_state.facts | figures


def _as_set(settings: Settings, controls: m.Controls | None) -> Settings:
    if controls is None:
        return settings
    selection = replace(settings.selection, dwell=controls.dwell, inhibition=controls.inhibition)
    return replace(
        settings,
        weights={name: controls.weights[name] for name in settings.weights},
        selection=selection,
        recognition=replace(settings.recognition, look_for=tuple(controls.sought)),
    )
