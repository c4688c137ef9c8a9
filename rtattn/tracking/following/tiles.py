"""Dividing a picture into pieces that each take a bounded time to look through."""

import itertools
import math

import numpy as np

from rtattn.tracking.following.patches import Cells
from rtattn.tracking.following.placement import Placement

Tile = tuple[Placement, Cells]  # its centre, with the size and the angle that are sought, and its extent

_TILE = 72  # cells: the longest side, but for a margin


def tiles(place: Placement, region: Cells, size: tuple[int, int]) -> list[Tile]:
    """Tiles that hold every shift of `place` whose centre is in a picture of `size`, nearest first."""
    to_image = place.matrix() @ np.diag([1 / region[0], 1 / region[1], 1])
    corners = np.linalg.solve(to_image, [[0, size[0], 0, size[0]], [0, 0, size[1], size[1]], [1, 1, 1, 1]])
    centres, extent = [], []
    for low, span, side in zip(corners.min(1), np.ptp(corners, axis=1), region, strict=False):
        count = math.ceil(span / (_TILE - side))
        centres.append(low + span * (np.arange(count) + 0.5) / count)
        extent.append(math.ceil(span / count) + side + 2)
    points = (to_image @ (*centre, 1) for centre in itertools.product(*centres))
    found = sorted((place._replace(x=float(x), y=float(y)) for x, y, _ in points), key=place.distance)
    return [(centre, (extent[0], extent[1])) for centre in found]
