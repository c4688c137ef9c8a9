"""Selection by the lattice of chaotic Wilson-Cowan oscillators, driven by the saliency map."""

import math
from collections.abc import Iterator

import cv2
import numpy as np

from rtattn.core.arrays import Mask
from rtattn.core.settings.schema import SelectionSettings
from rtattn.papers.wilson_cowan.network import Lattice
from rtattn.selection.selectors.base import ModelClock, Percept
from rtattn.selection.selectors.places import Place, PlaceSelector

_CELL = 5  # grid pixels an oscillator, which makes about 32x24
_COLOUR_TOLERANCE = 14.0  # 8-bit CIELAB, summed over the planes; more joins objects, and less splits them
_USUAL_VISIT = 1500.0  # model time from one winner to the next
_LONGEST_WAIT = 12_000.0  # model time after which a scan expects no further winner
_LONGEST_ADVANCE = _USUAL_VISIT / 5  # model time a frame, which bounds its work
_FAINT = 0.05  # a saliency map with a lower peak is noise, and is not stretched to 0..1
_INSIDE = 110  # of 255, in the enlarged mask: under a half, so that a coarse region keeps its rim


class LatticeSelector(PlaceSelector):
    def __init__(self, settings: SelectionSettings) -> None:
        super().__init__(settings)
        self._clock = ModelClock(self, _USUAL_VISIT)
        self._lattice: Lattice

    def winners(self, percept: Percept) -> Iterator[Place]:
        self._lattice = Lattice(*(max(side // _CELL, 1) for side in percept.saliency.shape))
        self._set_input(percept)
        while percept.saliency.any() and not self._lattice.resets and self._lattice.run(_LONGEST_WAIT):
            yield self._place(percept)

    def _advance(self, percept: Percept) -> Place | None:
        lattice, place = self._lattice, None
        self._set_input(percept)
        # A real scene has too many segments to wait for the paper's reset, which comes after the last.
        recovered = lattice.time - lattice.habituated > self.settings.inhibition * self._clock.pace
        lattice.habituated[recovered] = -math.inf
        end = lattice.time + min(self._clock.elapsed(percept.t, self._since), _LONGEST_ADVANCE)
        while lattice.run(end - lattice.time):
            place = self._place(percept)
        return place

    def _set_input(self, percept: Percept) -> None:
        """Samples and not means, since a cell that mixed two things would be an object of its own."""
        size = self._lattice.x.shape[::-1]
        values, appearance = (
            cv2.resize(cv2.medianBlur(image, 3), size, interpolation=cv2.INTER_NEAREST_EXACT)
            for image in (percept.saliency, percept.lab)
        )
        self._lattice.set_input(
            values / max(float(values.max()), _FAINT), appearance.astype(np.float32), _COLOUR_TOLERANCE
        )

    def _place(self, percept: Percept) -> Place:
        assert self._lattice.attended is not None
        region: Mask = (
            cv2.resize(self._lattice.attended * np.uint8(255), percept.saliency.shape[::-1]) > _INSIDE
        )
        depth = cv2.distanceTransform(np.pad(region, 1).view(np.uint8), cv2.DIST_L2, 3)[1:-1, 1:-1]
        row, column = divmod(int((depth * (percept.saliency + 1e-3)).argmax()), region.shape[1])
        return Place(row, column, region)


make = LatticeSelector
