"""Which pixels make up an object."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module

import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.records import Features, Segments
from rtattn.selection.grouping.regions import Ranking, Regions
from rtattn.selection.layers.layer import Layer

MOST_OBJECTS = 48
SMALLEST = 6  # pixels
_PAPERS_RULES = {
    "segments": "rtattn.papers.quiles.grouping",
    "peaks": "rtattn.papers.itti_koch.grouping",
    "proto-objects": "rtattn.papers.walther.proto_objects",
}


@dataclass
class Grouping:
    labels: Array  # int32 on the grid; 0 is no object
    drive: Array  # the map that an object's saliency is taken from
    ranking: Ranking
    telling: Array  # highest at the spot of an object to look at
    wanted: list[tuple[int, int]] = field(default_factory=list)  # places on objects to keep, however faint
    worth: dict[int, float] = field(default_factory=dict)  # by label, a factor of its saliency; 1 if absent
    layers: dict[int, Layer] = field(default_factory=dict)  # by label, for the objects that are one
    coverage: Array | None = None  # uint8: how much of each pixel is on a layer
    foremost: dict[int, float] = field(default_factory=dict)  # by label: times that it outranks the rest

    def is_object(self, row: int, column: int) -> bool:
        label = self.labels[row, column]
        return bool(label and np.count_nonzero(self.labels == label) >= SMALLEST)

    def add(self, region: Array, interest: Array | float = 0.0, worth: float = 1.0) -> int:
        """Make a region an object of its own, with at least this share of the highest drive."""
        self.labels[region] = label = max([int(self.labels.max()), *self.worth]) + 1
        self.worth[label] = worth
        if np.any(interest):
            self.drive = np.where(region, interest * self.drive.max(), self.drive)
            self.telling = np.where(region, interest, self.telling)
        return label

    def saliencies(self, regions: Regions) -> Array:
        """Of each label; 1 for the most salient."""
        values = self.ranking.apply(regions, self.drive) * (regions.area >= SMALLEST)
        values *= [self.worth.get(label, 1.0) for label in range(len(values))]
        if self.foremost:  # however small it is, and whatever else moves
            labels = [label for label in self.foremost if label < len(values)]
            own, rest = values[labels], np.delete(values, labels).max(initial=0)
            least = (
                rest
                * np.array([self.foremost[label] for label in labels])
                * np.sqrt(own / (own.max(initial=0) + 1e-12))
            )
            values[labels] = np.maximum(own, least)
        scaled: Array = values / max(values.max(), 1e-12)
        return scaled


def group_as_papers(
    rule: str, saliency: Array, weighted: Mapping[str, Array], features: Features, segments: Segments
) -> Grouping:
    """By the rule that `segmentation.objects` names. `saliency` is on the grid and peaks at 1."""
    grouping: Grouping = import_module(_PAPERS_RULES[rule]).group(saliency, weighted, features, segments)
    return grouping
