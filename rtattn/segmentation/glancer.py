"""A glance: a detector's boxes, with their outlines."""

import numpy as np

from rtattn.arrays import Array
from rtattn.detection.detector import Detector
from rtattn.records import Glance, GlanceRequest, Outline


class Glancer:
    def __init__(self, detector: Detector) -> None:
        self.detector = detector

    def look(self, picture: Array, request: GlanceRequest) -> Glance:
        """`picture` shows the request's window."""
        size, window = np.tile(picture.shape[1::-1], 2), np.array(request.window)
        corner, extent = np.tile(window[:2], 2), np.tile(window[2:] - window[:2], 2)
        solid = np.full((64, 64), 255, np.uint8)
        return Glance(
            request.number,
            [
                Outline(tuple((corner + found.box / size * extent).tolist()), solid, found.score, found.kind)
                for found in self.detector(picture)
            ],
        )
