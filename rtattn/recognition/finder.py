"""Looking for templates in a stream: everywhere now and then, and near the last sightings in between."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.recognition.recognisers import make_recogniser
from rtattn.recognition.search import Pyramid, Search, Sighting
from rtattn.recognition.template import Template
from rtattn.records import Step
from rtattn.settings.schema import RecognitionSettings

_LIKE = 0.7  # of the threshold: enough to draw attention, and to keep a name once given
_INTERVAL = 0.25  # seconds
_LOOK_ALIKE = 0.3  # of the channel, at most, for a place that is not named


class Quarry:
    """A template, made ready to be looked for."""

    def __init__(self, template: Template, settings: RecognitionSettings) -> None:
        self.template, self.search = template, Search(template)
        self.recognises = make_recogniser(template, settings)
        self.threshold = settings.threshold


@dataclass(frozen=True)
class Find:
    quarry: Quarry
    sighting: Sighting
    named: bool
    region: Array  # bool, on the grid


class Finder:
    def __init__(self) -> None:
        self._finds: list[Find] = []
        self._due: dict[Quarry, float] = {}

    def update(self, quarries: Iterable[Quarry], lab: Array, step: Step | None, t: float) -> list[Find]:
        """The named first, and the most alike first among those. No two are of the same place."""
        pyramid = Pyramid(lab)
        candidates = list[tuple[bool, Sighting, Quarry]]()
        self._due = {quarry: self._due.get(quarry, t) if step else t for quarry in quarries}
        for find in self._finds if step else ():
            if find.quarry in self._due:
                assert step is not None
                seen = find.quarry.search.near(pyramid, _carried(find.sighting.placement, step))
                candidates.append((find.named, seen, find.quarry))
        searched = {quarry for quarry, due in self._due.items() if t >= due}
        for quarry in self._due:
            if quarry in searched:
                self._due[quarry] = t + _INTERVAL - 1e-6
                candidates += [(False, seen, quarry) for seen in quarry.search.everywhere(pyramid)]
        finds: list[Find] = []
        for named, seen, quarry in sorted(candidates, key=lambda each: -each[1].likeness):
            if seen.likeness < _LIKE * quarry.threshold:
                continue
            region = seen.region(quarry.template, lab.shape)
            twin = next((at for at, find in enumerate(finds) if _overlap(find.region, region) > 0.4), None)
            if twin is None and region.any():
                finds.append(
                    Find(quarry, seen, named or (quarry in searched and quarry.recognises(lab, seen)), region)
                )
            elif twin is not None and named and finds[twin].quarry is quarry:
                finds[twin] = Find(quarry, finds[twin].sighting, True, finds[twin].region)
        self._finds = sorted(finds, key=lambda find: not find.named)
        return self._finds


def find_channel(finds: list[Find]) -> Array:
    """0..1 on the grid, highest in the middle of each find."""
    channel = np.zeros(finds[0].region.shape, np.float32)
    for find in finds:
        doubt = (1 - find.sighting.likeness / find.quarry.threshold) / (1 - _LIKE)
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
