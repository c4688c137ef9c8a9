"""From the box that was drawn to a region that has enough in it to be followed."""

import cv2
import numpy as np

from rtattn.core.records import Box
from rtattn.tracking.following.patches import Pyramid
from rtattn.tracking.following.placement import Placement

_LEAST_SIDE, _LEAST_SIZE = 8, 16  # pixels; a size is the square root of an area
_PLAIN = 2.5  # grey levels of coarse detail: less may be the sensor's noise
_WIDENING = 0.2  # a logarithm


def drawn_in(box: Box, size: tuple[int, int]) -> Placement:
    """The part of `box` that is in a picture of `size`, or else the nearest pixel."""
    corners = np.sort(np.reshape(box, (2, 2)), axis=0)
    low = np.clip(corners[0], 0, np.subtract(size, 1))
    high = np.clip(corners[1], low + 1, size)
    return Placement(*((low + high) / 2).tolist(), *(high - low).tolist())


def framed(drawn: Placement, pyramid: Pyramid) -> Placement:
    """`drawn`, widened if it is tiny or plain: such a region is taken to move with what is around it."""
    place = drawn._replace(width=max(drawn.width, _LEAST_SIDE), height=max(drawn.height, _LEAST_SIDE))
    while place.size < _LEAST_SIZE or (place.size < min(pyramid.size) and _detail(place, pyramid) < _PLAIN):
        place = place.changed(_WIDENING, 0)
    return place


def _detail(place: Placement, pyramid: Pyramid) -> float:
    """The deviation of an 8x8 copy from its blur, in the channel with most. Shading has little."""
    pixels = pyramid.cut(place, (8, 8), (8, 8)).pixels.astype(np.float32)
    coarse = cv2.resize(pixels, (8, 8), interpolation=cv2.INTER_AREA)
    return float((coarse - cv2.blur(coarse, (3, 3))).std(axis=(0, 1)).max())
