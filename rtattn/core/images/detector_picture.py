"""The part of a frame that a detector run looks at."""

import math

import cv2

from rtattn.core.arrays import BgrImage, RawImage
from rtattn.core.images.resolution import as_bgr, halved
from rtattn.core.records import Box

_LONGEST_SIDE = 800  # pixels; common detectors take no more
_HALVE_FROM = 1.6  # times that side: halving is faster than scaling, and loses little from here on


def detector_picture(image: RawImage, window: Box) -> BgrImage:
    """A new BGR array of the window, which is in shares of the input image's width and height."""
    height, width = image.shape[:2]
    left, top, right, bottom = (
        round(share * side) for share, side in zip(window, (width, height, width, height), strict=True)
    )
    left, top = min(left, width - 1), min(top, height - 1)
    part = image[top : max(bottom, top + 1), left : max(right, left + 1)]
    while max(part.shape[:2]) >= _HALVE_FROM * _LONGEST_SIDE and min(part.shape[:2]) > 1:
        part = halved(part[: part.shape[0] // 2 * 2, : part.shape[1] // 2 * 2])
    scale = min(_LONGEST_SIDE / max(part.shape[:2]), 1)
    return as_bgr(cv2.resize(part, [math.ceil(side * scale) for side in part.shape[1::-1]]))
