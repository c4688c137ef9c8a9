"""Two toys of about 30 pixels on textured grounds, in place of the SAIM paper's photographs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from rtattn.core.arrays import BgrImage, Mask

WIDTH, HEIGHT = 96, 72  # pixels of a scene
SIZE = 31  # pixels of a square that holds a toy
_ZOOM = 4  # a scene is drawn this much larger and then shrunk, for smooth edges
_COVERED = 200  # of 255: a pixel that a toy covers less is left out of the mask, as it has ground in it
_PORTRAIT_AT = 40  # pixels across and down
# Ellipses in pixels from the middle: centre, diameters, angle, and BGR.
_PARTS = {
    "batter": (
        ((-3, 10), (6, 11), 10, (150, 60, 30)),
        ((4, 10), (6, 11), -10, (150, 60, 30)),
        ((0, 0), (16, 16), 0, (40, 40, 210)),
        ((0, -10), (10, 10), 0, (130, 170, 230)),
        ((10, -5), (6, 20), 20, (40, 215, 240)),
    ),
    "duck": (
        ((-1, 6), (25, 17), 0, (50, 190, 240)),
        ((3, -7), (14, 14), 0, (60, 80, 220)),
        ((11, -6), (9, 5), 10, (20, 120, 245)),
        ((-4, 5), (13, 8), -20, (40, 50, 170)),
    ),
}
NAMES = tuple(_PARTS)


@dataclass(frozen=True)
class PlacedToy:
    name: str
    x: float
    y: float
    tilt_deg: float = 0.0
    light: float = 1.0


class Photo(NamedTuple):
    image: BgrImage
    mask: Mask  # of the toys


def photograph(rng: np.random.Generator, placed: Sequence[PlacedToy]) -> Photo:
    """The toys on a new random ground."""
    size = (WIDTH * _ZOOM, HEIGHT * _ZOOM)
    texture = cv2.resize(
        rng.normal(0, 16, (rng.integers(12, 36), rng.integers(16, 48), 1)),
        size,
        interpolation=cv2.INTER_CUBIC,
    )
    tint = rng.uniform(90, 150) + rng.uniform(-18, 18, 3)
    image = np.clip(tint + texture[..., None], 0, 255).astype(np.uint8)
    mask = np.zeros(size[::-1], np.uint8)
    for toy in placed:
        turn = cv2.getRotationMatrix2D((0, 0), -toy.tilt_deg, 1)[:, :2]
        for centre, diameters, angle, colour in _PARTS[toy.name]:
            middle = (turn @ centre + (toy.x + 0.5, toy.y + 0.5)) * _ZOOM
            ellipse = (middle.tolist(), [_ZOOM * side for side in diameters], angle + toy.tilt_deg)
            cv2.ellipse(image, ellipse, [min(toy.light * value, 255) for value in colour], cv2.FILLED)
            cv2.ellipse(mask, ellipse, (255,), cv2.FILLED)
    small, cover = (cv2.resize(part, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA) for part in (image, mask))
    return Photo(np.clip(small + rng.normal(0, 3, small.shape), 0, 255).astype(np.uint8), cover > _COVERED)


def portrait(name: str) -> Photo:
    """A crop of one toy and its mask, from a photograph that no trial uses."""
    image, mask = photograph(np.random.default_rng(1000), [PlacedToy(name, _PORTRAIT_AT, _PORTRAIT_AT)])
    span = slice(_PORTRAIT_AT - SIZE // 2, _PORTRAIT_AT + SIZE // 2 + 1)
    return Photo(image[span, span], mask[span, span])
