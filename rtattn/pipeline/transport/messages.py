"""Every message. Its topic on the wire is its class name in lower case."""

from typing import Any, Literal

from msgspec import Struct

from rtattn.core.arrays import Array
from rtattn.core.limits import working_size
from rtattn.core.records import (
    Aim,
    Features,
    Frame,
    FrameInfo,
    Glance,
    GlanceRequest,
    Item,
    Pose,
    Remembered,
    Scene,
    Segments,
)
from rtattn.pipeline.node_parts.source_reader import Epoch
from rtattn.recording.events import Shift
from rtattn.recording.stats import Stats


class Stamp(Struct, frozen=True):
    """Travels with a frame through the stages."""

    index: int  # from 0, counting dropped frames too
    captured: float  # time.perf_counter(), which all processes of a machine share
    info: FrameInfo
    epoch: Epoch = Epoch(0, 0)
    next_id: int = 0  # as selection last told capture
    lossless: bool = False  # no frame is dropped, and selection waits for each glance
    wants_things: bool = False  # capture is to get the frame's `Things`

    @property
    def key(self) -> tuple[Epoch, int]:
        return self.epoch, self.index


class Captured(Struct, frozen=True):
    stamp: Stamp
    frame: Frame
    live: bool  # latency matters, and not throughput

    def __post_init__(self) -> None:
        """The kernels trust these sizes."""
        frame = self.frame
        if (
            min(frame.width, frame.height) < 1
            or frame.image.dtype != "uint8"
            or frame.image.shape != (*working_size(frame.width, frame.height)[::-1], 3)
        ):
            raise ValueError("its picture is not at the working resolution")


class Original(Struct, frozen=True):
    stamp: Stamp
    image: Array | None  # a recording may lack it


class Preview(Struct, frozen=True):
    index: int
    image: Array


class Analysed(Struct, frozen=True):
    stamp: Stamp
    features: Features


class Segmented(Struct, frozen=True):
    stamp: Stamp
    segments: Segments


class Focus(Struct, frozen=True):
    """Sent for every analysed frame."""

    frame: int
    t: float
    object: Item | None
    pose: Pose | None = None  # of the head, when the frame was exposed
    aim: Pose | None = None  # where the head is to turn


class Memory(Struct, frozen=True):
    """Sent for every analysed frame, and again while none comes. Without a head, both are empty."""

    remembered: list[Remembered] = []
    not_found: list[str] = []


class Aimed(Struct, frozen=True):
    captured: float
    aim: Aim | None


class Things(Struct, frozen=True):
    """From selection to capture, which publishes them on ROS 2."""

    t: float
    captured: float
    items: list[Item]
    focus: int | None  # index into items


class HeadPose(Struct, frozen=True):
    moment: float  # time.perf_counter()
    pose: Pose
    angles: Pose  # as the driver counts them


class Ack(Struct, frozen=True):
    """A node is done with a frame, which is leave to send another."""

    node: str
    index: int
    clock: float = 0.0


class Whereabouts(Struct, frozen=True):
    """From selection to a capture on another host, so that either can start again and count on."""

    frames: int
    t: float  # of the last of them
    age: float  # seconds since then
    next_id: int


class Echo(Struct, frozen=True):
    """An acknowledgement's clock, and capture's when it arrived."""

    asked: float
    answered: float


class GlanceWanted(Struct, frozen=True):
    """From selection to capture, ahead of the frame's acknowledgement."""

    ticket: int  # drawn at random, since a request's number starts again with each scene and restart
    key: tuple[Epoch, int]  # of the frame
    request: GlanceRequest


class Glimpse(Struct, frozen=True):
    """From capture to the detector."""

    ticket: int
    request: GlanceRequest
    picture: Array | None  # of the request's window; None if capture no longer has the frame
    gives_way: bool = False  # it is looked at in the time that the stages leave


class Glanced(Struct, frozen=True):
    ticket: int
    glance: Glance | None  # None if there was no picture


class Idle(Struct, frozen=True):
    """The detector is up, and has nothing to look at."""

    kinds: list[str] | None  # all that it can name, if it says


class Controls(Struct, frozen=True):
    weights: dict[str, float]
    dwell: float
    inhibition: float
    followed: int | None
    finding: list[str]
    ignored: list[tuple[float, ...]]
    sought: list[str] = []  # kinds
    has_detector: bool = False
    kinds: list[str] | None = None


class Inside(Struct, frozen=True):
    """What only viewers show."""

    segments: Array
    channels: dict[str, Array] = {}
    controls: Controls | None = None


class Selected(Struct, frozen=True):
    stamp: Stamp
    scene: Scene
    analysed: int  # frames so far
    latency_ms: float
    inside: Inside | None = None


class Obeyed(Struct, frozen=True):
    command: dict[str, Any]


class End(Struct, frozen=True):
    """Follows the last frame through the stages."""

    frames_in: int


class Playback(Struct, frozen=True):
    action: Literal["pause", "resume", "step", "seek"]
    t: float = 0.0


class Transport(Struct, frozen=True):
    paused: bool
    duration: float | None  # None if the source cannot seek
    ended: bool


class Watched(Struct, frozen=True):
    watched: bool  # by a browser


class Order(Struct, frozen=True):
    """From the supervisor: send frames; end the stream; report without waiting for that end; exit."""

    action: Literal["start", "finish", "report", "quit"]


class Ready(Struct, frozen=True):
    node: str
    lossless: bool = False


class Heartbeat(Struct, frozen=True):
    node: str
    working: float  # seconds since it last waited for a message
    rejected: int
    terminated: bool = False  # it has had SIGTERM


class Health(Struct, frozen=True):
    nodes: dict[str, str]


class Link(Struct, frozen=True):
    peer: str  # a node on another host
    state: Literal["absent", "up", "lost", "refused"]


class Done(Struct, frozen=True):
    """The end has passed this node, and its files are whole."""

    node: str


class Notice(Struct, frozen=True):
    text: str


class Slowed(Struct, frozen=True):
    """From now on, looks are so many times as far apart as usual."""

    slowdown: float


class Closed(Struct, frozen=True):
    """The user closed the window."""


class Failure(Struct, frozen=True):
    """An error in the user's terms."""

    text: str


class SetWeights(Struct, frozen=True):
    weights: dict[str, float]


class Tune(Struct, frozen=True):
    dwell: float
    inhibition: float


class Follow(Struct, frozen=True):
    id: int


class TurnTo(Struct, frozen=True):
    target: int | Pose


class Find(Struct, frozen=True):
    name: str
    image: Array


class LookFor(Struct, frozen=True):
    kind: str


class StopFinding(Struct, frozen=True):
    name: str | None = None


class Release(Struct, frozen=True):
    pass


class Ignore(Struct, frozen=True):
    box: list[float]


class ClearIgnored(Struct, frozen=True):
    pass


class AddChannel(Struct, frozen=True):
    name: str
    weight: float


class ChannelMap(Struct, frozen=True):
    name: str
    map: Array


class RemoveChannel(Struct, frozen=True):
    name: str


class Reply(Struct, frozen=True):
    error: str | None


COMMANDS = (
    SetWeights,
    Tune,
    Follow,
    Release,
    TurnTo,
    Find,
    LookFor,
    StopFinding,
    Ignore,
    ClearIgnored,
    AddChannel,
    ChannelMap,
    RemoveChannel,
)
REPORTS = (Ready, Heartbeat, Link, Done, Notice, Slowed, Closed, Failure, Shift, Stats)
