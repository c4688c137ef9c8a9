"""Which pixels make up an object, by the rule that `segmentation.objects` names."""

from dataclasses import dataclass

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.records import Features, Segments
from rtattn.saliency.faces import face_map
from rtattn.segmentation.figures import Figures
from rtattn.segmentation.peaks import add_peaks, near_own_edges
from rtattn.segmentation.people import give_faces_objects
from rtattn.segmentation.pooling import pool

MOST_OBJECTS = 48
_MOST_PEAKS, _LOWEST_PEAK = 12, 0.05  # how many beside the figures; of the map's maximum
_SIZE_EXPONENT = 0.45  # Eq. 4's fifth root lets details outrank the thing that they are part of


@dataclass(frozen=True)
class Grouping:
    labels: Array  # int32 on the grid; 0 is no object
    drive: Array  # the map that is averaged into an object's saliency
    size_exponent: float  # of an object's area, in its saliency
    telling: Array  # highest at the spot of an object to look at
    whole: bool = False  # regions are whole things, and not places or fragments


class Grouper:
    def __init__(self, rule: str) -> None:
        self._rule, self._figures = rule, Figures()

    def update(self, saliency: Array, features: Features, segments: Segments) -> Grouping:
        """`saliency` is on the grid and peaks at 1."""
        if self._rule == "segments":
            return Grouping(segments.legion.labels.copy(), saliency, 1 / 5, saliency)  # Quiles et al., Eq. 4
        by_segment = pool(saliency, segments.legion)
        if self._rule == "peaks":
            labels = np.zeros(saliency.shape, np.int32)
            add_peaks(labels, np.maximum(by_segment, 0.6 * saliency), _LOWEST_PEAK, MOST_OBJECTS)
            return Grouping(labels, saliency, 0, saliency)
        labels, belief = self._figures.update(segments, saliency, features.moving, features.step)
        if len(features.faces):
            give_faces_objects(labels, features.faces)
            belief = np.maximum(belief, face_map(features.faces, belief.shape))
        add_peaks(labels, by_segment, _LOWEST_PEAK, _MOST_PEAKS, near_own_edges(labels, segments.lab))
        # A clear figure counts for a little even where no channel responds.
        interest = saliency + 0.05 * belief
        # Saliency peaks on edges, so the spot to look at is drawn well inside the figure.
        depth = np.square(cv2.blur(cv2.blur(belief * (labels > 0), (11, 11)), (5, 5)) + 0.05)
        telling = interest * np.square(depth) * (cv2.blur(belief, (3, 3)) + 0.05)
        return Grouping(labels, interest**0.85 * (0.3 + belief), _SIZE_EXPONENT, telling, whole=True)
