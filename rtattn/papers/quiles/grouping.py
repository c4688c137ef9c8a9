"""Each LEGION segment is an object (Quiles et al., Eq. 4)."""

from collections.abc import Mapping

from rtattn.core.arrays import Array
from rtattn.core.records import Features, Segments
from rtattn.selection.grouping.grouping import Grouping
from rtattn.selection.grouping.regions import Ranking


def group(saliency: Array, weighted: Mapping[str, Array], features: Features, segments: Segments) -> Grouping:
    return Grouping(segments.legion.labels.copy(), saliency, Ranking(area=1 / 5), saliency)
