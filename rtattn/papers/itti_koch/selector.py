"""Selection by the integrate-and-fire network of Itti and Koch, and with shapes by that of Walther et al."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from rtattn.core.arrays import Map, Mask
from rtattn.core.settings.schema import SelectionSettings
from rtattn.papers.itti_koch.network import Cell, WinnerTakeAll
from rtattn.papers.walther.proto_objects import proto_object
from rtattn.selection.selectors.base import ModelClock, Percept
from rtattn.selection.selectors.places import Place, PlaceSelector

_CELL = 4  # grid pixels a neuron, which makes about 40x30
_USUAL_SHIFT = 0.05  # seconds of model time between two winners
_LONGEST_INHIBITION_WAIT = 1  # seconds of model time that a scan waits for an inhibition to fade
_LONGEST_SILENCE = 0.3  # seconds of model time on top of that, after which no winner will come
_FOLLOW_INTERVAL = _USUAL_SHIFT / 4  # between two moves of the inhibition, each of which redraws it all


@dataclass
class _Visit:
    place: Place
    time: float  # the network's
    shape: Map | None  # of Walther et al.: the proto-object, one value a neuron
    anchor: tuple[float, float] | None = None  # its object's centre at that time
    shift: tuple[int, int] = (0, 0)  # cells that the object has since moved, down and across


class WinnerSelector(PlaceSelector):
    def __init__(self, settings: SelectionSettings) -> None:
        super().__init__(settings)
        self._clock = ModelClock(self, _USUAL_SHIFT)
        self._visits: list[_Visit] = []
        self._followed_at = 0.0
        self.network: WinnerTakeAll

    @property
    def _inhibition_time(self) -> float:
        return self.settings.inhibition * self._clock.pace

    def winners(self, percept: Percept) -> Iterator[Place]:
        rows, columns = (side // _CELL for side in percept.saliency.shape)
        self.network = WinnerTakeAll(rows, columns, self._inhibition_time)
        self._visits = []
        self._followed_at = 0.0
        self._set_input(percept.saliency)
        while cell := self.network.run(
            min(self._inhibition_time, _LONGEST_INHIBITION_WAIT) + _LONGEST_SILENCE
        ):
            yield self._visit(cell, percept)

    def _advance(self, percept: Percept) -> Place | None:
        self._set_input(cv2.threshold(percept.saliency, self._floor(), 0, cv2.THRESH_TOZERO)[1])
        self.network.inhibition = self._inhibition_time
        self._follow_objects(percept)
        end = self.network.time + self._clock.elapsed(percept.t, self._since)
        place = None
        while cell := self.network.run(end - self.network.time):
            place = self._visit(cell, percept)
        return place

    def _set_input(self, saliency: Map) -> None:
        shape = self.network.potential.shape
        self.network.set_input(cv2.resize(saliency, shape[::-1], interpolation=cv2.INTER_AREA))

    def _visit(self, cell: Cell, percept: Percept) -> Place:
        top, left = (_CELL * index for index in cell)
        down, across = divmod(int(percept.saliency[top : top + _CELL, left : left + _CELL].argmax()), _CELL)
        place, shape = Place(top + down, left + across), None
        if self.settings.inhibit == "shape":
            region = proto_object(
                percept.channels, percept.feature_maps, percept.saliency.shape, place.row, place.column
            )
            shape = self._inhibition_shape(region)
            place.region = None if percept.grouping.is_object(place.row, place.column) else region
        self._visits.append(_Visit(place, self.network.time, shape))
        self._inhibit(self._visits[-1], percept)
        return place

    def _inhibition_shape(self, region: Mask) -> Map:
        """The region at the network's size, one neuron wider so that its rim does not win next."""
        size = self.network.potential.shape[::-1]
        shape = cv2.resize(region * np.float32(1), size, interpolation=cv2.INTER_AREA)
        return cv2.dilate(shape, np.ones((3, 3), np.uint8))

    def _inhibit(self, visit: _Visit, percept: Percept) -> None:
        (down, across), shape = visit.shift, visit.shape
        if shape is not None:
            shape = cv2.warpAffine(shape, np.array([[1.0, 0, across], [0, 1, down]]), shape.shape[::-1])
        row, column = visit.place.row // _CELL + down, visit.place.column // _CELL + across
        self.network.inhibit(
            row, column, self._radius(percept) / _CELL, shape, self.network.time - visit.time
        )

    def _follow_objects(self, percept: Percept) -> None:
        """The paper's inhibition stays on the retina. Here it moves with its object, as video needs."""
        self._visits = [v for v in self._visits if self.network.time - v.time < self._inhibition_time]
        if self._visits and self.network.time - self._followed_at < _FOLLOW_INTERVAL:
            return
        moved, self._followed_at = False, self.network.time
        for visit in self._visits:
            if track := visit.place.track:
                (x, y), visit.anchor = track.centre, visit.anchor or track.centre
                anchor_x, anchor_y = visit.anchor
                shift = round((y - anchor_y) / _CELL), round((x - anchor_x) / _CELL)
                moved, visit.shift = moved or shift != visit.shift, shift
        if moved:
            self.network.feedback[:] = 0
            for visit in self._visits:
                self._inhibit(visit, percept)


make = WinnerSelector
