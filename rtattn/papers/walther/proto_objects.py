"""Proto-objects (Walther et al.): the extent of a salient place in the feature map that made it salient."""

from collections.abc import Mapping

import cv2
import numpy as np

from rtattn.core.arrays import Array, Map, Maps, Mask
from rtattn.core.records import Features, Segments
from rtattn.segmentation.grouping.grouping import Grouping
from rtattn.segmentation.grouping.peaks import highest_peaks
from rtattn.segmentation.grouping.regions import Ranking

# Thresholds, as shares of the value at the place. The lowest that keeps the region small enough is used.
_LEVELS = (0.05, 0.1, 0.2, 0.4, 0.8)
_LARGEST = 0.1  # of the map's area; a larger region has spread into the ground
_MOST_PROTO_OBJECTS = 12  # a frame, which bounds its work
_LOWEST_PEAK = 0.05  # of the map's maximum; a lower peak makes no object
_INSIDE = 90  # of 255, in the enlarged mask: under a half, so that a coarse region keeps its rim


def group(saliency: Map, weighted: Mapping[str, Map], features: Features, segments: Segments) -> Grouping:
    labels = np.zeros(saliency.shape, np.int32)
    for label, seed in enumerate(highest_peaks(saliency, _LOWEST_PEAK)[:_MOST_PROTO_OBJECTS].tolist(), 1):
        if not labels.flat[seed]:
            region = proto_object(
                weighted, features.feature_maps, saliency.shape, *divmod(seed, saliency.shape[1])
            )
            labels[region & (labels == 0)] = label
    return Grouping(labels, saliency, Ranking(), saliency)


def proto_object(
    channels: Mapping[str, Map],
    feature_maps: Mapping[str, Maps],
    shape: tuple[int, ...],
    row: int,
    column: int,
) -> Mask:
    """The mask for a place on a grid of this shape.

    `feature_maps` has the stack of maps behind each channel. A channel without one stands for itself.
    """
    x, y = (column + 0.5) / shape[1], (row + 0.5) / shape[0]
    name = max(channels, key=lambda name: float(_at(channels[name], x, y)))
    stack = feature_maps.get(name, channels[name][None])
    values = stack[_at(stack, x, y).argmax()]
    seed = (int(y * values.shape[0]), int(x * values.shape[1]))
    peak = float(_at(values, x, y))
    for level in (*_LEVELS, np.inf):
        above = values >= level * max(peak, 1e-12)
        above[seed] = True
        labels = cv2.connectedComponents(above.view(np.uint8), connectivity=4)[1]
        if (region := labels == labels[seed]).mean() <= _LARGEST:
            break
    mask: Mask = cv2.resize(region * np.uint8(255), (shape[1], shape[0])) > _INSIDE
    return mask


def _at(values: Array, x: float, y: float) -> Array:
    found: Array = values[..., int(y * values.shape[-2]), int(x * values.shape[-1])]
    return found
