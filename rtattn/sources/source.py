"""What every source offers."""

from collections.abc import Callable, Iterator
from typing import Protocol

from rtattn.arrays import Array

Warn = Callable[[str], None]


class Source(Protocol):
    @property
    def live(self) -> bool:
        """Frames come at their own pace, and cannot be held back."""

    @property
    def duration(self) -> float | None:
        """Seconds, if it can start at any time up to that."""

    def frames(self, start: float = 0.0) -> Iterator[tuple[Array, float]]:
        """BGR uint8 images with their source times in seconds, which never run backwards, from `start` on."""
