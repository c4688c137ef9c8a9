"""From a box to the outline of the thing in it, by a small U-Net.

Its weights come from calibration/fit_outline_network.py, which the layout of its input must match.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from rtattn.compute.onnx_session import shared_session
from rtattn.core.arrays import BgrImage, Map, RawImage, SoftMask, Vector
from rtattn.core.images.resolution import halved
from rtattn.core.kinds import is_person
from rtattn.core.records import Box

WEIGHTS = Path(__file__).with_name("outline_network.onnx")
SIDE = 64  # pixels of a crop and of its mask
GOOD_FIT = 0.7  # under which a network doubts its mask
SURE_FIT = 0.8  # from which a mask alone shows that there is a thing
_MARGIN = 0.18  # what a crop shows beyond each edge of the box, as a share of the box
_SMALLEST_BOX = 6  # pixels; a smaller box is widened, so that its crop shows some surroundings
_SMALLEST_PART = 0.1  # of the largest part of a mask; a smaller part is dropped
_LEVEL_BIAS = 0.25  # octaves: a crop comes from the next pyramid level a little before it is twice too large
_TO_INPUT_RANGE = (np.arange(256) / 127.5 - 1).astype(np.float32)  # 0..255 -> -1..1


class Tracing(NamedTuple):
    mask: SoftMask  # how surely each pixel of the crop is on the thing
    fit: float  # the IoU with a whole thing that the network expects of this mask


class Outliner:
    def __init__(self, device: str = "cpu") -> None:
        self._session = shared_session(WEIGHTS, device)

    def trace(self, crop: BgrImage, kind: str | None = None) -> Tracing:
        """Return the mask of the thing in a SIDE x SIDE crop, and its expected IoU.

        Knowing whether the box is a person's tells a rider from the horse.

        One crop at a time, the activations stay in the processor's cache and memory does not grow.
        """
        planes = np.empty((1, 4, SIDE, SIDE), np.float32)
        planes[0, :3] = cv2.LUT(crop, _TO_INPUT_RANGE).transpose(2, 0, 1)
        planes[0, 3] = 0 if kind is None else 1 if is_person(kind) else -1
        return tracing_of(*self._session.run(None, {"pixels": planes}))


def tracing_of(logits: Map, fits: Vector) -> Tracing:
    """Read a network's logits for one crop: those of its mask, and that of its fit."""
    mask = cv2.convertScaleAbs(np.tanh(logits[0] / 2), alpha=127.5, beta=127.5)
    return Tracing(_without_small_parts(mask), float(np.tanh(fits[0] / 2) + 1) / 2)


def crops(image: BgrImage, boxes: Iterable[Box]) -> Iterator[BgrImage]:
    """The span of each box, stretched to SIDE x SIDE."""
    levels = [image]
    for span in map(span_of, boxes):
        # Bilinear sampling skips pixels when it shrinks by more than two.
        level = max(int(np.log2((span[2:] - span[:2]).min() / SIDE) + _LEVEL_BIAS), 0)
        while len(levels) <= level:
            levels.append(halved(levels[-1][: len(levels[-1]) // 2 * 2, : levels[-1].shape[1] // 2 * 2]))
        yield cut_out(levels[level], span / 2**level)


def box_of(span: Box) -> Box:
    """The inverse of `span_of`."""
    left, top, right, bottom = span
    across, down = (side * _MARGIN / (1 + 2 * _MARGIN) for side in (right - left, bottom - top))
    return left + across, top + down, right - across, bottom - down


def span_of(box: Box, margin: float = _MARGIN) -> Vector:
    """Left, top, right and bottom of what the crop and the mask of a box cover."""
    left, top, right, bottom = box
    x, y = (left + right) / 2, (top + bottom) / 2
    across, down = (max(side, _SMALLEST_BOX) * (0.5 + margin) for side in (right - left, bottom - top))
    return np.array([x - across, y - down, x + across, y + down], np.float64)


def cut_out(image: RawImage, span: Vector) -> RawImage:
    """Return the `span` (left, top, right, bottom, in pixels) of the image, stretched to SIDE x SIDE."""
    across, down = (span[2:] - span[:2]) / SIDE
    to_image = np.array([[across, 0, span[0] + across / 2 - 0.5], [0, down, span[1] + down / 2 - 0.5]])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(image, to_image, (SIDE, SIDE), flags=flags, borderMode=cv2.BORDER_REPLICATE)


def _without_small_parts(mask: SoftMask) -> SoftMask:
    count, parts = cv2.connectedComponents((mask > 127).view(np.uint8))
    if count > 2:
        areas = np.bincount(parts.ravel())
        mask[(areas < _SMALLEST_PART * areas[1:].max())[parts] & (parts > 0)] = 0
    return mask
