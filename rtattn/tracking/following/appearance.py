"""The region's recent look, and the placement that fits it best."""

import cv2
import numpy as np

from rtattn.core.arrays import Maps
from rtattn.tracking.following.colours import ColourModel
from rtattn.tracking.following.correlation import CorrelationFilter, taper
from rtattn.tracking.following.features import features
from rtattn.tracking.following.patches import Cells, Pyramid
from rtattn.tracking.following.placement import Placement

_SIZE = 11  # cells: the square root of the region's area in a patch
_SURROUND = 2.0
_COLOUR_SHARE = 0.3  # of the response, as in Staple
_MEMORY = 1.6  # seconds
_GROWTH, _TURN = 0.04, 0.07  # the steps of the search: a logarithm, and radians
_PRIOR = 0.5
_GA = 0.5
_GS = 1.0


class Appearance:
    def __init__(self, pyramid: Pyramid, place: Placement) -> None:
        columns, rows = (
            2 * min(max(round(_SIZE * side / place.size / 2), 2), 2 * _SIZE) for side in (place.width, place.height)
        )
        self.region: Cells = columns, rows
        columns, rows = (2 * cv2.getOptimalDFTSize(round((side + _SURROUND * _SIZE) / 2)) for side in self.region)
        self._window: Cells = columns, rows
        self._nearness = taper(rows - self.region[1] + 1, columns - self.region[0] + 1) ** _PRIOR
        patch = pyramid.cut(place, self.region, self._window)
        self._filter = CorrelationFilter(features(patch), self.region)
        self._colours = ColourModel(patch.pixels, self.region)

    def locate(self, pyramid: Pyramid, place: Placement, extent: Cells | None = None) -> tuple[Placement, float]:
        """The best shift of `place`, and its response. Near ones are favoured, unless an `extent` is given."""
        patch = pyramid.cut(place, self.region, extent or self._window)
        shape, colour = self._filter.respond(features(patch)), self._colours.respond(patch.pixels)
        response = (1 - _COLOUR_SHARE) * shape + _COLOUR_SHARE * colour
        _, _, _, (x, y) = cv2.minMaxLoc((response if extent else response * self._nearness)[1:-1, 1:-1])
        around = response[y : y + 3, x : x + 3]
        column = x + 1 + _vertex(*around[1].tolist()) + self.region[0] / 2
        row = y + 1 + _vertex(*around[:, 1].tolist()) + self.region[1] / 2
        u, v = (patch.to_image @ (column, row, 1)).tolist()
        self.dbg = float(shape[y + 1, x + 1]), float(colour[y + 1, x + 1])
        return place._replace(x=u, y=v), float(around[1, 1])

    def adjust(self, pyramid: Pyramid, place: Placement) -> Placement:
        """One step towards the size and the angle that fit best."""
        here, smaller, larger, left, right = (
            self._filter.fit(self.view(pyramid, place.changed(growth, turn)))
            for growth, turn in ((0, 0), (-_GROWTH, 0), (_GROWTH, 0), (0, -_TURN), (0, _TURN))
        )
        return place.changed(_GS * _GROWTH * _vertex(smaller, here, larger), _GA * _TURN * _vertex(left, here, right))

    def view(self, pyramid: Pyramid, place: Placement) -> Maps:
        """The features of the region alone."""
        margined = self.region[0] + 2, self.region[1] + 2
        return features(pyramid.cut(place, self.region, margined))[:, 1:-1, 1:-1].copy()

    def learn(self, pyramid: Pyramid, place: Placement, seconds: float) -> None:
        patch = pyramid.cut(place, self.region, self._window)
        self._filter.learn(features(patch), seconds / _MEMORY)
        self._colours.learn(patch.pixels, 2 * seconds / _MEMORY)


def _vertex(before: float, here: float, after: float) -> float:
    """Where, from -1 to 1, the parabola through three values is highest."""
    bend = max(2 * here - before - after, 1e-4)
    return min(max((after - before) / (2 * bend), -1.0), 1.0)
