"""An object around each peak of the map, for the models that attend to places."""

from collections.abc import Mapping

import numpy as np

from rtattn.core.arrays import Map
from rtattn.core.records import Features, Segments
from rtattn.segmentation.grouping.grouping import MOST_OBJECTS, Grouping
from rtattn.segmentation.grouping.peaks import add_peaks
from rtattn.segmentation.grouping.pooling import pool
from rtattn.segmentation.grouping.regions import Ranking

_LOWEST_PEAK = 0.05  # of the map's maximum; a lower peak makes no object
_OWN_SHARE = 0.6  # of its own saliency, which a pixel keeps even in a segment whose mean is low


def group(saliency: Map, weighted: Mapping[str, Map], features: Features, segments: Segments) -> Grouping:
    labels = np.zeros(saliency.shape, np.int32)
    add_peaks(
        labels, np.maximum(pool(saliency, segments.legion), _OWN_SHARE * saliency), _LOWEST_PEAK, MOST_OBJECTS
    )
    return Grouping(labels, saliency, Ranking(), saliency)
