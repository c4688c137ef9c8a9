"""Twisted paperclips: wires of five straight pieces in space, seen white on black."""

import cv2
import numpy as np

from rtattn.core.arrays import GreyImage, Points

SIZE = 64  # pixels of a clip's square
CANVAS = 256  # pixels of a display; at this ratio a proto-object is about one clip
_MARGIN = 4  # pixels between a clip and the edge of its square
_PIECES = 5
_FRACTION_BITS = 4  # of the coordinates that OpenCV draws


def paperclip(rng: np.random.Generator) -> Points:
    """Its corners, within a square of SIZE around the origin."""
    steps = rng.normal(size=(_PIECES, 3))
    corners = np.cumsum([np.zeros(3), *(steps / np.linalg.norm(steps, axis=1, keepdims=True))], axis=0)[:, :2]
    corners -= (corners.min(axis=0) + corners.max(axis=0)) / 2
    scaled: Points = corners * (SIZE / 2 - _MARGIN) / np.abs(corners).max()
    return scaled


def display(clips: list[Points], separation: int = 0) -> GreyImage:
    """One clip in the middle, or two that are `separation` pixels apart both across and down."""
    image = np.zeros((CANVAS, CANVAS), np.uint8)
    for clip, side in zip(clips, (-1, 1), strict=False):
        corners = (clip + CANVAS // 2 + side * separation // 2) * 2**_FRACTION_BITS
        cv2.polylines(
            image, [corners.round().astype(np.int32)], False, (255,), 2, cv2.LINE_AA, _FRACTION_BITS
        )
    return image
