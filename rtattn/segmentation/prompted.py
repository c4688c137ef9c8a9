"""The thing at a point: the outline network is given boxes of several sizes there, and tightens the best."""

import cv2
import numpy as np

from rtattn.core.arrays import BgrImage
from rtattn.core.records import Box, Outline, Point
from rtattn.segmentation.embeddings import Embedder
from rtattn.segmentation.outlines import SIDE, SURE_FIT, Outliner, crops, span_of

SIDES = (0.15, 0.23, 0.35)  # of the picture's shorter side: the sizes of things that are held before a camera


def outline_at(image: BgrImage, point: Point, device: str) -> list[Outline]:
    """Return the outline of the thing at `point`, in pixels of `image`, as a list of one or none."""
    outliner, (x, y) = Outliner(device), point
    reaches = (side * min(image.shape[:2]) / 2 for side in SIDES)
    boxes = [(x - reach, y - reach, x + reach, y + reach) for reach in reaches]
    tracings = [outliner.trace(crop) for crop in crops(image, boxes)]
    box, (mask, _) = max(zip(boxes, tracings, strict=True), key=lambda pair: pair[1].fit)
    left, top, width, height = cv2.boundingRect((mask > 127).view(np.uint8))
    if not width:
        return []
    low, high = span_of(box).reshape(2, 2)
    corners = low + np.array([(left, top), (left + width, top + height)]) * (high - low) / SIDE
    tight: Box = tuple(corners.ravel().tolist())
    crop = next(crops(image, [tight]))
    mask, fit = outliner.trace(crop)
    if fit < SURE_FIT:
        return []
    span = tuple((span_of(tight) / np.tile(image.shape[1::-1], 2)).tolist())
    return [Outline(span, mask, SURE_FIT**2, fit=fit, embedding=Embedder(device).embed(crop, mask))]
