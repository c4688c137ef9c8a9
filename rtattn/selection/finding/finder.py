"""Looking for templates in a stream: everywhere now and then, and near the last sightings in between."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.records import Step
from rtattn.core.settings.schema import RecognitionSettings
from rtattn.selection.finding.recognisers import make_recogniser
from rtattn.selection.finding.template import Template
from rtattn.selection.finding.template_search import Pyramid, Search, Sighting

_LIKE = 0.7  # of the threshold: enough to draw attention, and to keep a name once given
_INTERVAL = 0.25  # seconds
_LOOK_ALIKE = 0.3  # of the channel, at most, for a place that is not named


class SearchTarget:
    """A template, made ready to be looked for."""

    def __init__(self, template: Template, settings: RecognitionSettings) -> None:
        self.template, self.search = template, Search(template)
        self.recognises = make_recogniser(template, settings)
        self.threshold = settings.threshold


@dataclass(frozen=True)
class Find:
    target: SearchTarget
    sighting: Sighting
    named: bool
    region: Array  # bool, on the grid


class Finder:
    def __init__(self) -> None:
        self._finds: list[Find] = []
        self._due: dict[SearchTarget, float] = {}

    def update(
        self, search_targets: Iterable[SearchTarget], lab: Array, step: Step | None, t: float
    ) -> list[Find]:
        """The named first, and the most alike first among those. No two are of the same place."""
        pyramid = Pyramid(lab)
        candidates = list[tuple[bool, Sighting, SearchTarget]]()
        self._due = {target: self._due.get(target, t) if step else t for target in search_targets}
        for find in self._finds if step else ():
            if find.target in self._due:
                assert step is not None
                seen = find.target.search.near(pyramid, _carried(find.sighting.placement, step))
                candidates.append((find.named, seen, find.target))
        searched = {target for target, due in self._due.items() if t >= due}
        for target in self._due:
            if target in searched:
                self._due[target] = t + _INTERVAL - 1e-6
                candidates += [(False, seen, target) for seen in target.search.everywhere(pyramid)]
        finds: list[Find] = []
        for named, seen, target in sorted(candidates, key=lambda each: -each[1].likeness):
            if seen.likeness < _LIKE * target.threshold:
                continue
            region = seen.region(target.template, lab.shape)
            twin = next((at for at, find in enumerate(finds) if _overlap(find.region, region) > 0.4), None)
            if twin is None and region.any():
                finds.append(
                    Find(target, seen, named or (target in searched and target.recognises(lab, seen)), region)
                )
            elif twin is not None and named and finds[twin].target is target:
                finds[twin] = Find(target, finds[twin].sighting, True, finds[twin].region)
        self._finds = sorted(finds, key=lambda find: not find.named)
        return self._finds


def find_channel(finds: list[Find]) -> Array:
    """0..1 on the grid, highest in the middle of each find."""
    channel = np.zeros(finds[0].region.shape, np.float32)
    for find in finds:
        doubt = (1 - find.sighting.likeness / find.target.threshold) / (1 - _LIKE)
        depth = cv2.distanceTransform(np.pad(find.region, 1).view(np.uint8), cv2.DIST_L2, 3)[1:-1, 1:-1]
        height = 1.0 if find.named else _LOOK_ALIKE * min(1 - doubt, 1)
        np.maximum(channel, height * find.region * (0.6 + 0.4 * depth / depth.max()), out=channel)
    return channel


def _carried(placement: Array, step: Step) -> Array:
    height, width = step.origin.shape[:2]
    x, y = round(min(max(placement[0], 0), width - 1)), round(min(max(placement[1], 0), height - 1))
    shift = (x, y) - step.origin[y, x]
    moved: Array = placement + np.pad(shift * (math.hypot(*shift) < width / 2), (0, 4))
    return moved


def _overlap(a: Array, b: Array) -> float:
    return int((a & b).sum()) / max(min(int(a.sum()), int(b.sum())), 1)
