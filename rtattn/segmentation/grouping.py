"""Which pixels make up an object, by the rule that `segmentation.objects` names."""

from collections.abc import Callable
from dataclasses import dataclass, field

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.records import Features, Segments
from rtattn.saliency.faces import face_map
from rtattn.segmentation.figures import Figures
from rtattn.segmentation.peaks import add_peaks, highest_peaks, near_own_edges
from rtattn.segmentation.people import give_faces_objects
from rtattn.segmentation.pooling import pool

MOST_OBJECTS = 48
SMALLEST = 6  # pixels
_MOST_PEAKS, _LOWEST_PEAK = 12, 0.05  # how many beside the figures; of the map's maximum
_SIZE_EXPONENT = 0.45  # Eq. 4's fifth root lets details outrank the thing that they are part of


@dataclass
class Grouping:
    labels: Array  # int32 on the grid; 0 is no object
    drive: Array  # the map that is averaged into an object's saliency
    size_exponent: float  # of an object's area, in its saliency
    telling: Array  # highest at the spot of an object to look at
    whole: bool = False  # regions are whole things, and not places or fragments
    wanted: list[tuple[int, int]] = field(default_factory=list)  # places on objects to keep, however faint

    def is_object(self, row: int, column: int) -> bool:
        label = self.labels[row, column]
        return bool(label and np.count_nonzero(self.labels == label) >= SMALLEST)

    def add(self, region: Array, interest: Array | float) -> None:
        """Make a region an object of its own, with at least this share of the highest drive."""
        self.labels[region] = self.labels.max() + 1
        if np.any(interest):
            self.drive = np.where(region, interest * self.drive.max(), self.drive)
            self.telling = np.where(region, interest, self.telling)


class Grouper:
    def __init__(self, rule: str) -> None:
        self._rule, self._figures = rule, Figures()

    def update(
        self,
        saliency: Array,
        features: Features,
        segments: Segments,
        proto_object: Callable[[int, int], Array],
    ) -> Grouping:
        """`saliency` is on the grid and peaks at 1."""
        if self._rule == "segments":
            return Grouping(segments.legion.labels.copy(), saliency, 1 / 5, saliency)  # Quiles et al., Eq. 4
        if self._rule == "proto-objects":
            labels = np.zeros(saliency.shape, np.int32)
            for label, seed in enumerate(highest_peaks(saliency, _LOWEST_PEAK)[:_MOST_PEAKS].tolist(), 1):
                if not labels.flat[seed]:
                    labels[proto_object(*divmod(seed, saliency.shape[1])) & (labels == 0)] = label
            return Grouping(labels, saliency, 0, saliency)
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
