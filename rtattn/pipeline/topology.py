"""The table of processes and the table of streams. Sockets and the start-up handshake derive from them."""

from dataclasses import dataclass

from msgspec import Struct

from rtattn.pipeline import messages as m
from rtattn.settings import Settings

NODES = ("capture", "saliency", "segmentation", "selection", "gaze", "display")

# A file run keeps all stages busy. Live, a second frame only ever waits while the stages are behind.
FRAMES_IN_FLIGHT = {"lossless": 6, "live": 2}


@dataclass(frozen=True)
class Stream:
    publisher: str
    readers: dict[str, tuple[type, ...]]  # what each node subscribes to
    depth: int = 64  # messages queued for one reader; beyond that they are dropped


STREAMS = {
    "orders": Stream("supervisor", dict.fromkeys(NODES, (m.Order,))),
    "frames": Stream(
        "capture", {"saliency": (m.Captured, m.End), "segmentation": (m.Captured,), "gaze": (m.Captured,)}
    ),
    "features": Stream("saliency", {"selection": (m.Analysed, m.End)}),
    "segments": Stream("segmentation", {"selection": (m.Segmented,)}),
    "focus": Stream("selection", {"capture": (m.Focus,)}, depth=1000),
    "aims": Stream("selection", {"gaze": (m.Aimed,)}),
    "poses": Stream("gaze", {"capture": (m.HeadPose,)}, depth=1000),
    "previews": Stream("capture", {"display": (m.Preview,)}, depth=4),
    "scenes": Stream("selection", {"display": (m.Selected,)}, depth=4),
    "playback": Stream("display", {"capture": (m.Playback,)}),
}
# Two more sockets gather instead of publishing: `reports` at the supervisor and `commands` at selection.
SOCKETS = (*STREAMS, "reports", "commands")


def nodes_for(settings: Settings) -> tuple[str, ...]:
    optional = {
        "gaze": settings.head.driver is not None,
        "display": not settings.run.headless or settings.run.picture is not None,
    }
    return tuple(name for name in NODES if optional.get(name, True))


class Plan(Struct, frozen=True):
    """All that a process needs to know to take its place in a run."""

    settings: Settings
    nodes: tuple[str, ...]
    addresses: dict[str, str]
    folder: str
