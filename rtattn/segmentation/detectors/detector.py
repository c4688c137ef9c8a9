"""What every detector is."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from rtattn.core.arrays import BgrImage, Map, Mask


class Detection(NamedTuple):
    box: tuple[float, float, float, float]  # left, top, right, bottom, in pixels of the picture
    score: float  # 0..1
    kind: str | None
    mask: Mask | Map | None = None  # bool or 0..1 float32, of any size, spanning the whole picture


class Detector(Protocol):
    @property
    def kinds(self) -> Sequence[str] | None:
        """All that it can name, or None if it does not say."""

    def __call__(self, image: BgrImage) -> list[Detection]:
        """`image` is BGR uint8. Boxes lie within it, and come surest first."""
