"""Selection by the lattice of chaotic Wilson-Cowan oscillators, driven by the saliency map."""

import math
from collections.abc import Iterator

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.settings.schema import SelectionSettings
from rtattn.papers.wilson_cowan.network import Lattice
from rtattn.selection.selectors.base import ModelClock, Percept
from rtattn.selection.selectors.places import Place, PlaceSelector

_CELL = 5  # grid pixels an oscillator, which makes about 32x24
_ALIKE = 14.0  # CIELAB, 8-bit, summed over the planes
_USUAL_VISIT, _LONGEST_WAIT = 1500.0, 12_000.0  # model time


class LatticeSelector(PlaceSelector):
    def __init__(self, settings: SelectionSettings) -> None:
        super().__init__(settings)
        self._clock = ModelClock(self, _USUAL_VISIT)
        self._lattice: Lattice

    def winners(self, percept: Percept) -> Iterator[Place]:
        self._lattice = Lattice(*(max(side // _CELL, 1) for side in percept.saliency.shape))
        self._show(percept)
        while percept.saliency.any() and not self._lattice.resets and self._lattice.run(_LONGEST_WAIT):
            yield self._place(percept)

    def _advance(self, percept: Percept) -> Place | None:
        lattice, place = self._lattice, None
        self._show(percept)
        # A real scene has too many segments to wait for the paper's reset, which comes after the last.
        lattice.habituated[
            lattice.time - lattice.habituated > self.settings.inhibition * self._clock.pace
        ] = -math.inf
        end = lattice.time + min(self._clock.elapsed(percept.t, self._since), _USUAL_VISIT / 5)
        while lattice.run(end - lattice.time):
            place = self._place(percept)
        return place

    def _show(self, percept: Percept) -> None:
        """Samples and not means, since a cell that mixed two things would be an object of its own."""
        size = self._lattice.x.shape[::-1]
        values, looks = (
            cv2.resize(cv2.medianBlur(image, 3), size, interpolation=cv2.INTER_NEAREST_EXACT)
            for image in (percept.saliency, percept.lab)
        )
        self._lattice.show(values / max(float(values.max()), 0.05), looks.astype(np.float32), _ALIKE)

    def _place(self, percept: Percept) -> Place:
        assert self._lattice.attended is not None
        region: Array = cv2.resize(self._lattice.attended * np.uint8(255), percept.saliency.shape[::-1]) > 110
        depth = cv2.distanceTransform(np.pad(region, 1).view(np.uint8), cv2.DIST_L2, 3)[1:-1, 1:-1]
        row, column = divmod(int((depth * (percept.saliency + 1e-3)).argmax()), region.shape[1])
        return Place(row, column, region)


make = LatticeSelector
