"""To and from the nodes that show a run or write it down."""

from typing import Any, Literal

from msgspec import Struct

from rtattn.core.arrays import BgrImage, Labels, Map
from rtattn.core.records import (
    Scene,
)
from rtattn.pipeline.transport.messages.frames import Stamp


class Original(Struct, frozen=True):
    """A frame at the input's size, for the nodes that write files."""

    stamp: Stamp
    image: BgrImage | None  # a recording may lack it


class Preview(Struct, frozen=True):
    """A frame at a size for the screen."""

    index: int
    image: BgrImage


class Controls(Struct, frozen=True):
    """All that commands can change, as it now stands."""

    weights: dict[str, float]
    dwell: float
    inhibition: float
    followed: int | None
    finding: list[str]
    ignored: list[tuple[float, ...]]
    sought: list[str] = []  # kinds
    has_detector: bool = False
    kinds: list[str] | None = None
    region: tuple[float, ...] | None = None  # to follow from the next frame


class Inside(Struct, frozen=True):
    """The stages' intermediate maps, which only viewers show."""

    segments: Labels
    channels: dict[str, Map] = {}
    controls: Controls | None = None


class Selected(Struct, frozen=True):
    """Selection's whole result for a frame."""

    stamp: Stamp
    scene: Scene
    analysed: int  # frames so far
    latency_ms: float
    inside: Inside | None = None


class Obeyed(Struct, frozen=True):
    """A command that was carried out, for the recording."""

    command: dict[str, Any]


class Playback(Struct, frozen=True):
    action: Literal["pause", "resume", "step", "seek"]
    t: float = 0.0


class Transport(Struct, frozen=True):
    """The state of playback, for the viewers' pause, step and seek controls."""

    paused: bool
    duration: float | None  # None if the source cannot seek
    ended: bool
    live: bool = True  # a pause loses frames


class Watched(Struct, frozen=True):
    watched: bool  # by a browser
