"""What a recording holds. Released files must open for good: add fields with defaults, and change none."""

from msgspec import Struct

from rtattn.core.records import Bearings, Mark, SceneObject

VERSION = 1
METADATA = "rtattn"  # with `version` and `settings`; `recording`, `part` and `start` place it among others
CONTINUED = "rtattn.continued"  # metadata at the end of every part but the last, with the `next` one's number
IMAGE, ANNOTATIONS, TRANSFORM = "/camera/image", "/rtattn/annotations", "/tf"
SALIENCY, OBJECTS, COVERAGE = "/rtattn/saliency", "/rtattn/objects", "/rtattn/coverage"
FOCUS, SHIFT, COMMAND = "/rtattn/focus", "/rtattn/shift", "/rtattn/command"
# Channels 1, 2, ..., so new ones go at the end.
TOPICS = (IMAGE, SALIENCY, OBJECTS, ANNOTATIONS, TRANSFORM, FOCUS, SHIFT, COMMAND, COVERAGE)


class FocusRecord(Struct, frozen=True):
    """The last message of each frame."""

    frame: int
    t: float
    width: int
    height: int
    latency_ms: float
    objects: list[SceneObject]  # label n of the objects picture is objects[n - 1]
    focus: int | None  # index into objects
    shifted: bool
    path: list[Mark]
    ignored: list[tuple[float, ...]]
    head: Bearings | None = None
    lost: bool = False


class CommandRecord(Struct, frozen=True):
    """The command's own fields stand beside its name."""

    command: str
