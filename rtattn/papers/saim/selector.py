"""Selection by SAIM, whose templates are the things to find that the picture may hold.

The paper has no saliency and no inhibition of return. Both enter here as a bias on the selection network, so
that it also works with no template, and moves on.
"""

import math
from collections.abc import Iterator

import cv2
import numpy as np

from rtattn.core.arrays import Labels, Map, Maps
from rtattn.core.settings.schema import SelectionSettings
from rtattn.papers.saim import features as saim_features
from rtattn.papers.saim.network import LONGEST, SIDE, STEP, Saim
from rtattn.selection.selectors.base import Percept
from rtattn.selection.selectors.places import Place, PlaceSelector
from rtattn.tracking.track import Track

_SCALE = 0.4  # of the grid, which makes about 64x48
_SALIENCY_BIAS = 60.0  # logits between the most salient place and blank ground
_INHIBITION_BIAS = 150.0  # logits against a fully inhibited place, which outweighs any saliency
_PACE = 30.0  # of the network's time in a second of video
_MOST_STEPS = 15  # a frame, which bounds its work
_FAINT = 0.02  # saliency under which nothing is left to select
_INHIBITED = 0.5  # the level of inhibition from which a place counts as already visited


class SaimSelector(PlaceSelector):
    def __init__(self, settings: SelectionSettings) -> None:
        super().__init__(settings)
        self._network: Saim | None = None  # while an act of selection is under way
        self._labels, self._visible = np.zeros((1, 1), np.uint8), list[Track]()
        self._t = self._settled_at = 0.0

    def bind(self, labels: Labels, visible: list[Track]) -> None:
        super().bind(labels, visible)
        self._labels, self._visible = labels, visible

    def winners(self, percept: Percept) -> Iterator[Place]:
        self._network = None
        self._settled_at = percept.t
        inhibited = np.zeros(percept.saliency.shape, np.float32)
        while (percept.saliency * (1 - inhibited)).max() > _FAINT:
            network = self._new_network(percept, inhibited)
            network.settle()
            yield (place := self._place(network, percept))
            labels = percept.grouping.labels
            inhibited[labels == max(labels[place.row, place.column], 1)] = 1
            cv2.circle(inhibited, (place.column, place.row), round(self._radius(percept)), (1,), cv2.FILLED)

    def _advance(self, percept: Percept) -> Place | None:
        t, last = percept.t, self._t
        self._t = t
        if self._network is None and t - max(self._since, self._settled_at) < self.settings.dwell:
            return None
        levels = [0.0] + [
            float(self.settings.inhibition > 0) if track is self._attended else self.inhibition(track, t)
            for track in self._visible
        ]
        inhibited = cv2.dilate(
            np.array(levels, np.float32)[self._labels],
            np.ones((2 * int(self._radius(percept)) + 1,) * 2, np.uint8),
        )
        if self._network is None:
            if (percept.saliency * (inhibited < _INHIBITED)).max() <= self._floor():
                return None
            self._network = self._new_network(percept, inhibited)
        self._network.set_input(*_input(percept, inhibited))
        if (
            not self._network.settle(min(max((t - last) * _PACE, STEP), _MOST_STEPS * STEP))
            and self._network.time < LONGEST
        ):
            return None
        place = self._place(self._network, percept)
        self._network = None
        self._settled_at = t
        return place

    def _new_network(self, percept: Percept, inhibited: Map) -> Saim:
        sizes = {}  # the best sighting of each template tells its size, which SAIM must be given
        for find in reversed(percept.finds):
            if inhibited[find.region].mean() < _INHIBITED:
                sizes[find.target.template.name] = find.target.template.resized(
                    _SCALE * math.exp(find.sighting.placement[2])
                )
        sides = [max(image.shape[:2]) for image in sizes.values()] or [2 * _SCALE * self._radius(percept)]
        spacing = max(float(np.mean(sides)) / SIDE, 1)
        templates = [
            saim_features.template(image[..., :3], image[..., 3] > 127, spacing) for image in sizes.values()
        ]
        features, bias = _input(percept, inhibited)
        known = np.array([template for template in templates if template.any()], np.float32)
        network = Saim(features, spacing, known.reshape(-1, SIDE**2, features.shape[2]))
        network.set_input(features, bias)
        return network

    def _place(self, network: Saim, percept: Percept) -> Place:
        row, column, _ = network.selection()
        rows, columns = percept.saliency.shape
        return Place(min(int((row + 0.5) / _SCALE), rows - 1), min(int((column + 0.5) / _SCALE), columns - 1))


def _input(percept: Percept, inhibited: Map) -> tuple[Maps, Map]:
    """The features and the bias, at the network's size."""
    image, bias = (
        cv2.resize(values, None, fx=_SCALE, fy=_SCALE, interpolation=cv2.INTER_AREA)
        for values in (cv2.cvtColor(percept.lab, cv2.COLOR_Lab2BGR), _bias(percept.saliency, inhibited))
    )
    return saim_features.features(image), bias


def _bias(saliency: Map, inhibited: Map) -> Map:
    free = saliency * (1 - inhibited)
    bias: Map = (
        _SALIENCY_BIAS * (np.sqrt(free / max(float(free.max()), _FAINT)) - 1)
        - _INHIBITION_BIAS * inhibited**2
    )
    return bias


make = SaimSelector
