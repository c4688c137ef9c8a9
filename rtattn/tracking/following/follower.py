"""Following one region from frame to frame, and finding it again once it is lost."""

from typing import NamedTuple

import numpy as np

from rtattn.core.arrays import BgrImage, Matrix
from rtattn.core.records import Box
from rtattn.tracking.following.appearance import Appearance
from rtattn.tracking.following.patches import Pyramid
from rtattn.tracking.following.placement import Placement

_HELD, _FOUND = 0.25, 0.5


class Sighting(NamedTuple):
    box: Box  # left, top, right, bottom, in pixel edges
    warp: Matrix  # (2, 3): from the first image's coordinates to this image's
    score: float  # 0 to 1


class Follower:
    def __init__(self, image: BgrImage, box: Box) -> None:
        left, top, right, bottom = box
        self._place = Placement((left + right) / 2, (top + bottom) / 2, max(right - left, 8), max(bottom - top, 8))
        self._from_first = np.linalg.inv(self._place.matrix())
        self._look = Appearance(Pyramid(image), self._place)
        self._lost = False

    def update(self, image: BgrImage, t: float, shift: tuple[float, float] = (0.0, 0.0)) -> Sighting | None:
        pyramid, look = Pyramid(image), self._look
        place = self._place = self._place.moved(*shift)
        if self._lost:
            side = max(pyramid.size) / place.size * 11
            middle = place._replace(x=pyramid.size[0] / 2, y=pyramid.size[1] / 2)
            cells = max(min(int(side), 100), max(look.region) + 4)
            place, _ = look.locate(pyramid, middle, (cells, cells))
        place, score = look.locate(pyramid, place)
        self._lost = score < (_FOUND if self._lost else _HELD)
        if self._lost:
            return None
        self._place = place = look.adjust(pyramid, place)
        look.learn(pyramid, place, 1 / 30)
        return Sighting(place.box(), (place.matrix() @ self._from_first)[:2], min(score, 1.0))
