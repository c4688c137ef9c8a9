"""A glance: a detector's boxes, with their outlines."""

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.detection.detector import Detection, Detector
from rtattn.records import Box, Glance, GlanceRequest, Outline
from rtattn.segmentation.outlines import SIDE, Outliner, Tracing, cut_out, span_of

_MOST = 40  # things in a glance
_AT_THE_EDGE = 0.02  # of the window
_LEAST_FILL = 0.1  # of a box; a mask that fills less has missed the thing


class Glancer:
    def __init__(self, detector: Detector, device: str = "cpu") -> None:
        self.detector, self._outliner = detector, Outliner(device)

    def look(self, picture: Array, request: GlanceRequest) -> Glance:
        """`picture` shows the request's window."""
        size, window = np.tile(picture.shape[1::-1], 2), np.array(request.window)
        whole = [found for found in self.detector(picture) if not _is_cut(found.box / size, request.window)]
        corner, extent = np.tile(window[:2], 2), np.tile(window[2:] - window[:2], 2)
        return Glance(
            request.number,
            [
                Outline(tuple((corner + span / size * extent).tolist()), mask, found.score, found.kind, fit)
                for found in whole[:_MOST]
                for span, mask, fit in [self._tracing(picture, found)]
            ],
        )

    def _tracing(self, picture: Array, found: Detection) -> Tracing:
        span, (left, top, right, bottom) = span_of(found.box), found.box
        if found.mask is not None:
            scale = np.tile(np.divide(found.mask.shape[::-1], picture.shape[1::-1]), 2)
            tracing = Tracing(
                span, cut_out((found.mask * np.float32(255)).astype(np.uint8), span * scale), 1.0
            )
            if tracing.box():
                return tracing
        (tracing,) = self._outliner.trace(picture, [found.box], [found.kind])
        size = np.array([right - left, bottom - top]) / (span[2:] - span[:2]) * SIDE
        if np.count_nonzero(tracing.mask > 127) > _LEAST_FILL * size.prod():
            return tracing
        # The detector is sure of a thing that shows no outline, so the ellipse in its box stands for it.
        ellipse = ((SIDE / 2 - 0.5,) * 2, size.tolist(), 0)
        return tracing._replace(mask=cv2.ellipse(np.zeros_like(tracing.mask), ellipse, (255,), cv2.FILLED))


def _is_cut(box: Array, window: Box) -> bool:
    """By an edge of the window that is not the frame's. The box is in shares of the window."""
    return any(
        abs(box[side] - edge) < _AT_THE_EDGE and window[side] != edge
        for side, edge in enumerate((0, 0, 1, 1))
    )
