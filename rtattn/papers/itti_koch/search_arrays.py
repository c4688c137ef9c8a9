"""The search arrays of Itti and Koch's Fig. 5."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from rtattn.core.arrays import BgrImage, Points

TASKS = ("colour", "orientation", "conjunction")
SIDE = 512  # pixels of an array
FOCUS_RADIUS = 32  # pixels
_RED, _GREEN = (0, 0, 255), (0, 255, 0)
_SPECKLE = np.array([[b, g, r] for b in (0, 255) for g in (0, 255) for r in (0, 255)][1:], np.uint8)
_SPECKLE_SHARE = 0.15  # of the pixels
_BAR = (50, 13)  # pixels long and wide
_CLEARANCE = 54  # pixels between centres, so that no two bars touch
_POSITION_JITTER = 0.4  # of the grid's pitch, either way, so that the bars form no rows
_ANGLE_JITTER = 17  # degrees either way


class SearchArray(NamedTuple):
    image: BgrImage
    centres: Points  # of the bars, the target's first


def search_array(rng: np.random.Generator, task: str, count: int) -> SearchArray:
    """A red target among green or turned bars, under speckle."""
    across = math.ceil(math.sqrt(count))
    pitch = (SIDE - FOCUS_RADIUS) / across
    slots = rng.choice(across**2, count, replace=False)
    jitter = min(_POSITION_JITTER * pitch, (pitch - _CLEARANCE) / 2)
    centres = (
        (np.transpose(np.divmod(slots, across)) + 0.5) * pitch
        + FOCUS_RADIUS / 2
        + rng.uniform(-jitter, jitter, (count, 2))
    )
    green, turned = (_GREEN, 0), (_RED, 90)  # a colour, and degrees from the target's angle
    distractors = {"colour": [green], "orientation": [turned], "conjunction": [green, turned]}[task]
    image = np.zeros((SIDE, SIDE, 3), np.uint8)
    upright = rng.uniform(0, 180)
    for index, centre in enumerate(centres.tolist()):
        colour, turn = distractors[index % len(distractors)] if index else (_RED, 0)
        corners = cv2.boxPoints((centre, _BAR, upright + turn + rng.uniform(-_ANGLE_JITTER, _ANGLE_JITTER)))
        cv2.fillConvexPoly(image, np.rint(corners).astype(np.int32), colour)
    noisy = rng.random((SIDE, SIDE)) < _SPECKLE_SHARE
    image[noisy] = rng.choice(_SPECKLE, noisy.sum())
    return SearchArray(image, centres)
