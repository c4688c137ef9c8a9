"""Selectors whose network picks a place in the picture. The object is whatever is found there."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.settings.schema import SelectionSettings
from rtattn.selection.grouping.grouping import MOST_OBJECTS
from rtattn.selection.selectors.base import Percept, Selector
from rtattn.selection.tracking.track import Track

_MOST_RETURNS = 40  # in a row, after which a still has nothing new to offer


@dataclass
class Place:
    row: int  # on the grid
    column: int
    region: Array | None = None  # if the network itself says how far the object reaches
    track: Track | None = None


class PlaceSelector(Selector):
    def __init__(self, settings: SelectionSettings) -> None:
        super().__init__(settings)
        self._unbound: list[Place] = []
        self._chosen: list[Track] = []
        self._made: Track | None = None  # the attended object, if it was added to the grouping

    @abstractmethod
    def winners(self, percept: Percept) -> Iterator[Place]:
        """Make a network for this picture, and run it from each winner to the next."""

    @abstractmethod
    def _advance(self, percept: Percept) -> Place | None:
        """Run the network up to this frame, and return its last winner, if there was one."""

    def prepare(self, percept: Percept) -> None:
        place = next(self.winners(percept), None) if percept.fresh else self._advance(percept)
        if percept.fresh:
            self.restart_dwell(percept.t)
        if place is not None:
            self._unbound = [self._embody(self._snapped(place, percept), percept, None)]
            self._made = None

    def plan(self, percept: Percept, shifts: int) -> None:
        labels = percept.grouping.labels
        returns = 0
        places = self.winners(percept)
        taken = np.zeros(labels.shape, bool)
        while len(self._unbound) < min(shifts, MOST_OBJECTS) and returns < _MOST_RETURNS:
            if (place := next(places, None)) is None:
                return
            self._snapped(place, percept)
            if taken[place.row, place.column]:
                returns += 1
            else:
                self._unbound.append(self._embody(place, percept, taken))
                taken, returns = taken | (labels == labels[place.row, place.column]), 0

    def bind(self, labels: Array, visible: list[Track]) -> None:
        if not self._unbound:
            return
        for place in self._unbound:
            if label := labels[place.row, place.column]:
                place.track = visible[label - 1]
                self._made = place.track if place.region is not None else None
        self._chosen = list(dict.fromkeys(place.track for place in self._unbound if place.track))
        self._unbound = []

    @property
    def held(self) -> int | None:
        return self._made.id if self._made else None

    def choose(self, visible: list[Track], t: float) -> Track:
        chosen, self._chosen = self._chosen, []
        return self._winner_or_stay(chosen[-1] if chosen else None, visible)

    def tour(self, visible: list[Track], shifts: int) -> list[Track]:
        return self._chosen

    def _radius(self, percept: Percept) -> float:
        return self.settings.focus_radius * float(min(percept.saliency.shape))

    def _floor(self) -> float:
        """In video, the saliency under which a place is not worth a shift.

        It squares as a peak's energy does.
        """
        return self.settings.threshold**2

    def _snapped(self, place: Place, percept: Percept) -> Place:
        """A bare place moves to the nearest object within the focus, since saliency spills past outlines."""
        reach, labels = int(self._radius(percept)), percept.grouping.labels
        if place.region is None and not labels[place.row, place.column]:
            top, left = max(place.row - reach, 0), max(place.column - reach, 0)
            near = np.argwhere(
                labels[top : place.row + reach + 1, left : place.column + reach + 1]
            ) + np.array([top, left])
            gaps = np.hypot(*(near - (place.row, place.column)).T)
            if len(near) and gaps.min() <= reach:
                place.row, place.column = near[gaps.argmin()].tolist()
        return place

    def _embody(self, place: Place, percept: Percept, taken: Array | None) -> Place:
        """Make sure that an object is there: the network's region, the one grouped there, or else a disc."""
        grouping, at = percept.grouping, (place.row, place.column)
        if any(find.named and find.region[at] for find in percept.finds):
            place.region = None
        elif place.region is None and not grouping.is_object(*at):
            disc = np.zeros(grouping.labels.shape, np.uint8)
            place.region = (
                cv2.circle(disc, at[::-1], max(round(self._radius(percept)), 2), (1,), cv2.FILLED) > 0
            )
        if place.region is not None:
            free = np.logical_not(np.any([find.region for find in percept.finds if find.named], axis=0))
            grouping.add(place.region & free & (True if taken is None else ~taken), 0.0)
        grouping.wanted.append(at)
        return place
