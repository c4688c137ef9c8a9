"""Each LEGION segment is an object (Quiles et al., Eq. 4)."""

from collections.abc import Mapping

from rtattn.core.arrays import Map
from rtattn.core.records import Features, Segments
from rtattn.segmentation.grouping.grouping import Grouping
from rtattn.segmentation.grouping.regions import Ranking

_AREA_EXPONENT = 1 / 5  # Eq. 4: a segment's saliency grows with the fifth root of its area


def group(saliency: Map, weighted: Mapping[str, Map], features: Features, segments: Segments) -> Grouping:
    return Grouping(segments.legion.labels.copy(), saliency, Ranking(area=_AREA_EXPONENT), saliency)
