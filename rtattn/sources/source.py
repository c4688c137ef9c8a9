"""What every source offers."""

from collections.abc import Iterator
from typing import Protocol

from rtattn.arrays import Array


class Source(Protocol):
    @property
    def live(self) -> bool:
        """Frames come at their own pace, and cannot be held back."""

    def frames(self) -> Iterator[tuple[Array, float]]:
        """BGR uint8 images with their source times in seconds, which never run backwards."""
