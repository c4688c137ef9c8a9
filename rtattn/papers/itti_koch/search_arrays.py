"""The search arrays of Itti and Koch's Fig. 5."""

import math

import cv2
import numpy as np

from rtattn.core.arrays import Array

TASKS = ("colour", "orientation", "conjunction")
SIDE, FOCUS_RADIUS = 512, 32  # pixels
_RED, _GREEN = (0, 0, 255), (0, 255, 0)
_SPECKLE = np.array([[b, g, r] for b in (0, 255) for g in (0, 255) for r in (0, 255)][1:], np.uint8)
_BAR, _CLEARANCE = (50, 13), 54


def search_array(rng: np.random.Generator, task: str, count: int) -> tuple[Array, Array]:
    """A red target among green or turned bars, under speckle; and every centre, the target's first."""
    across = math.ceil(math.sqrt(count))
    pitch = (SIDE - FOCUS_RADIUS) / across
    slots = rng.choice(across**2, count, replace=False)
    play = min(0.4 * pitch, (pitch - _CLEARANCE) / 2)
    centres = (
        (np.transpose(np.divmod(slots, across)) + 0.5) * pitch
        + FOCUS_RADIUS / 2
        + rng.uniform(-play, play, (count, 2))
    )
    kinds = {"colour": [(_GREEN, 0)], "orientation": [(_RED, 90)], "conjunction": [(_GREEN, 0), (_RED, 90)]}[
        task
    ]
    image = np.zeros((SIDE, SIDE, 3), np.uint8)
    upright = rng.uniform(0, 180)
    for index, centre in enumerate(centres.tolist()):
        colour, turn = kinds[index % len(kinds)] if index else (_RED, 0)
        corners = cv2.boxPoints((centre, _BAR, upright + turn + rng.uniform(-17, 17)))
        cv2.fillConvexPoly(image, np.rint(corners).astype(np.int32), colour)
    noisy = rng.random((SIDE, SIDE)) < 0.15
    image[noisy] = rng.choice(_SPECKLE, noisy.sum())
    return image, centres
