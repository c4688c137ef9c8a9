"""What another program or the viewer may ask of selection, and the reply."""

from msgspec import Struct

from rtattn.core.arrays import BgrImage, Map
from rtattn.core.records import (
    Pose,
)


class SetWeights(Struct, frozen=True):
    weights: dict[str, float]


class Tune(Struct, frozen=True):
    dwell: float
    inhibition: float


class Follow(Struct, frozen=True):
    id: int


class FollowRegion(Struct, frozen=True):
    box: list[float]


class Release(Struct, frozen=True):
    pass


class TurnTo(Struct, frozen=True):
    target: int | Pose


class Find(Struct, frozen=True):
    name: str
    image: BgrImage


class LookFor(Struct, frozen=True):
    kind: str


class StopFinding(Struct, frozen=True):
    name: str | None = None


class Ignore(Struct, frozen=True):
    box: list[float]


class ClearIgnored(Struct, frozen=True):
    pass


class AddChannel(Struct, frozen=True):
    name: str
    weight: float


class ChannelMap(Struct, frozen=True):
    name: str
    map: Map


class RemoveChannel(Struct, frozen=True):
    name: str


class Reply(Struct, frozen=True):
    error: str | None


COMMANDS = (
    SetWeights,
    Tune,
    Follow,
    FollowRegion,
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
