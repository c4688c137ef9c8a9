"""One analysed frame, as the things that write files take it."""

from typing import Any, NamedTuple, Protocol

from rtattn.core.arrays import BgrImage
from rtattn.core.records import Scene


class Moment(NamedTuple):
    frame: int
    t: float
    scene: Scene
    image: BgrImage | None  # at the input's size; None if the writer could not keep up
    latency_ms: float = 0.0


class Sink(Protocol):
    def add(self, moment: Moment) -> None: ...

    def add_command(self, command: dict[str, Any]) -> None:
        """A command that was carried out since the last moment."""

    def flush(self) -> None:
        """No moment has come for a while, so what is held back should be written."""

    def close(self) -> list[str]:
        """Returns what to tell the user."""
