"""Twisted paperclips: wires of five straight pieces in space, seen white on black."""

import cv2
import numpy as np

from rtattn.core.arrays import Array

SIZE, CANVAS = 64, 256  # pixels; at this ratio a proto-object is about one clip
_PIECES, _FRACTION = 5, 4


def paperclip(rng: np.random.Generator) -> Array:
    """Its corners, within a square of SIZE around the origin."""
    steps = rng.normal(size=(_PIECES, 3))
    corners = np.cumsum([np.zeros(3), *(steps / np.linalg.norm(steps, axis=1, keepdims=True))], axis=0)[:, :2]
    corners -= (corners.min(axis=0) + corners.max(axis=0)) / 2
    scaled: Array = corners * (SIZE / 2 - 4) / np.abs(corners).max()
    return scaled


def display(clips: list[Array], separation: int = 0) -> Array:
    """One clip in the middle, or two that are `separation` pixels apart both across and down."""
    image = np.zeros((CANVAS, CANVAS), np.uint8)
    for clip, side in zip(clips, (-1, 1), strict=False):
        corners = (clip + CANVAS // 2 + side * separation // 2) * 2**_FRACTION
        cv2.polylines(image, [corners.round().astype(np.int32)], False, (255,), 2, cv2.LINE_AA, _FRACTION)
    return image
