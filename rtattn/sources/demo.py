"""A generated scene: toys that wander over a meadow, seen by a swaying camera."""

import itertools
import math
from collections.abc import Iterator

import cv2
import numpy as np

from rtattn.arrays import Array

WIDTH, HEIGHT, FPS = 640, 480, 30
_SWAY = 40  # pixels either way
_FRACTION = 4  # bits of sub-pixel position for drawing

# Colour (BGR), corners, inner radius of a star, radius, home (x, y), reach (x, y) and radians a second.
_TOYS = (
    ((50, 50, 230), 40, 1.0, 34, (150, 120), (70, 35), 0.9),
    ((30, 215, 250), 5, 0.55, 44, (480, 125), (60, 40), -1.1),
    ((225, 110, 35), 4, 1.0, 40, (490, 350), (55, 40), 0.7),
    ((205, 60, 200), 3, 1.0, 44, (150, 355), (60, 35), -0.8),
    ((245, 245, 245), 6, 1.0, 26, (320, 240), (30, 70), 1.2),
)


class DemoScene:
    live = False

    def __init__(self, seconds: float | None) -> None:
        """With no length given it never ends."""
        self._count = None if seconds is None else round(seconds * FPS)
        rng, size = np.random.default_rng(0), (WIDTH + 2 * _SWAY, HEIGHT)
        grain = sum(
            depth
            * cv2.resize(
                rng.standard_normal((HEIGHT // side, size[0] // side), np.float32),
                size,
                interpolation=cv2.INTER_CUBIC,
            )
            for side, depth in ((5, 4), (16, 3), (80, 3))
        )
        shades = np.linspace((105, 125, 95), (70, 105, 70), HEIGHT, dtype=np.float32)[:, None]
        self._ground = np.clip(shades + np.asarray(grain)[..., None], 0, 255).astype(np.uint8)

    def frames(self) -> Iterator[tuple[Array, float]]:
        for index in itertools.islice(itertools.count(), self._count):
            yield self._draw(index / FPS), index / FPS

    def _draw(self, t: float) -> Array:
        sway = round(_SWAY * math.sin(0.8 * t))
        image: Array = self._ground[:, _SWAY + sway : _SWAY + sway + WIDTH].copy()
        for colour, corners, inner, radius, (x, y), (across, down), speed in _TOYS:
            points = corners * (2 if inner < 1 else 1)
            angles = np.linspace(0, 2 * np.pi, points, endpoint=False) + 0.5 * speed * t
            outline = np.c_[np.cos(angles), np.sin(angles)] * np.resize([1, inner], points)[:, None]
            centre = (x - sway + across * math.cos(speed * t), y + down * math.sin(speed * t))
            for scale, shade in ((1.0, 0.75), (0.84, 1.0)):
                polygon = ((outline * radius * scale + centre) * 2**_FRACTION).astype(np.int32)
                cv2.fillPoly(image, [polygon], [shade * value for value in colour], cv2.LINE_AA, _FRACTION)
        return image
