"""A detector's boxes, with their outlines."""

import cv2
import numpy as np

from rtattn.core.arrays import BgrImage, SoftMask, Vector
from rtattn.core.records import Box, Detections, DetectorRequest, Outline
from rtattn.segmentation.detectors.detector import Detection, Detector
from rtattn.segmentation.outlines import SIDE, Outliner, cut_out, span_of

_MOST_THINGS = 40  # in a detector run, which bounds the time spent on outlines
_EDGE_MARGIN = 0.02  # of the window; a box that ends this near its edge may go on beyond it
_LEAST_FILL = 0.1  # of a box; a mask that fills less has missed the thing
_FIT_OF_A_BOX = 0.45  # about the IoU of a bare box with its thing, so the least that a detection is worth


class OutliningDetector:
    def __init__(self, detector: Detector, device: str = "cpu") -> None:
        self.detector, self._outliner = detector, Outliner(device)

    def look(self, picture: BgrImage, request: DetectorRequest) -> Detections:
        """`picture` shows the request's window."""
        size, window = np.tile(picture.shape[1::-1], 2), np.array(request.window)
        whole = [found for found in self.detector(picture) if not _is_cut(found.box / size, request.window)]
        corner, extent, outlines = np.tile(window[:2], 2), np.tile(window[2:] - window[:2], 2), []
        for found in whole[:_MOST_THINGS]:
            span = tuple((corner + span_of(found.box) / size * extent).tolist())
            given = _detector_mask(picture, found)
            mask, fit = self._traced(picture, found) if given is None else (given, 1.0)
            outlines.append(Outline(span, mask, found.score, found.kind, fit, given is not None))
        return Detections(request.number, outlines)

    def _traced(self, picture: BgrImage, found: Detection) -> tuple[SoftMask, float]:
        ((span, mask, fit),) = self._outliner.trace(picture, [found.box], [found.kind])
        size = np.subtract(found.box[2:], found.box[:2]) / (span[2:] - span[:2]) * SIDE
        if np.count_nonzero(mask > 127) < _LEAST_FILL * size.prod():
            # The detector sees a thing that shows no outline, so the ellipse in its box stands for it.
            cv2.ellipse(mask, ((SIDE / 2 - 0.5,) * 2, size.tolist(), 0), (255,), cv2.FILLED)
        return mask, max(fit, _FIT_OF_A_BOX)


def _detector_mask(picture: BgrImage, found: Detection) -> SoftMask | None:
    if found.mask is None:
        return None
    scale = np.tile(np.divide(found.mask.shape[::-1], picture.shape[1::-1]), 2)
    mask = cut_out((found.mask * np.float32(255)).astype(np.uint8), span_of(found.box) * scale)
    return mask if mask.max() > 127 else None


def _is_cut(box: Vector, window: Box) -> bool:
    """Whether an edge of the window, other than the frame's own, cuts the box (in shares of the window)."""
    return any(
        abs(box[side] - edge) < _EDGE_MARGIN and window[side] != edge
        for side, edge in enumerate((0, 0, 1, 1))
    )
