"""Every message. Its topic on the wire is its class name in lower case."""

from typing import Literal

from msgspec import Struct

from rtattn.arrays import Array
from rtattn.recording.events import Shift
from rtattn.recording.stats import Stats
from rtattn.records import Aim, Features, Frame, FrameInfo, Item, Pose, Scene, Segments


class Stamp(Struct, frozen=True):
    """Travels with a frame through the stages."""

    index: int  # from 0, counting dropped frames too
    captured: float  # time.perf_counter(), which all processes of a machine share
    info: FrameInfo


class Captured(Struct, frozen=True):
    stamp: Stamp
    frame: Frame
    live: bool  # latency matters, and not throughput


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
    """Sent for every analysed frame. Capture takes it as leave to send another."""

    frame: int
    t: float
    object: Item | None
    pose: Pose | None = None  # of the head, when the frame was exposed
    aim: Pose | None = None  # where the head is to turn


class Aimed(Struct, frozen=True):
    captured: float
    aim: Aim | None


class HeadPose(Struct, frozen=True):
    moment: float  # time.perf_counter()
    pose: Pose
    angles: Pose  # as the driver counts them


class Selected(Struct, frozen=True):
    index: int
    scene: Scene
    segments: Array
    analysed: int  # frames so far
    latency_ms: float


class End(Struct, frozen=True):
    """Follows the last frame through the stages."""

    frames_in: int


class Playback(Struct, frozen=True):
    action: Literal["pause", "resume", "step"]


class Order(Struct, frozen=True):
    """From the supervisor: send frames; end the stream; exit."""

    action: Literal["start", "finish", "quit"]


class Ready(Struct, frozen=True):
    node: str


class Notice(Struct, frozen=True):
    text: str


class Closed(Struct, frozen=True):
    """The user closed the window."""


class Failure(Struct, frozen=True):
    """An error in the user's terms."""

    text: str


class SetWeights(Struct, frozen=True):
    weights: dict[str, float]


class Follow(Struct, frozen=True):
    id: int


class Find(Struct, frozen=True):
    name: str
    image: Array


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
    Follow,
    Release,
    Find,
    StopFinding,
    Ignore,
    ClearIgnored,
    AddChannel,
    ChannelMap,
    RemoveChannel,
)
REPORTS = (Ready, Notice, Closed, Failure, Shift, Stats)
