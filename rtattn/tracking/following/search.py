"""Looking through a whole picture for the region, a bounded piece at a time."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from rtattn.tracking.following.appearance import Appearance, Match
from rtattn.tracking.following.moments import Moment
from rtattn.tracking.following.patches import Cells, Pyramid
from rtattn.tracking.following.placement import Placement

Tile = tuple[Placement, Cells]  # its centre, with the size and the angle that are sought, and its extent

_TILE = 72  # cells: the longest side of a tile, which bounds the time that it takes
# Changes of size (a logarithm) and angle, least first. The filter still answers half a step away.
_POSES = sorted(
    itertools.product(np.arange(-3, 4) * 0.23, np.arange(-7, 9) * math.pi / 8),
    key=lambda pose: math.hypot(2 * pose[0], pose[1]),
)
_STEPS = 3  # of refinement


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


def sweep(moments: list[Moment], size: tuple[int, int]) -> Iterator[tuple[Appearance, Tile]]:
    """Tiles without end. Every other pass is for a moment's look as it was, and the rest turn or scale it."""
    seen = [(moment.look, moment.place) for moment in dict.fromkeys(moments)]
    changed = [(look, place.changed(*pose)) for pose in _POSES[1:] for look, place in seen]
    for pair in zip(itertools.cycle(seen), itertools.cycle(changed)):
        for look, place in pair:
            for tile in tiles(place, look.region, size):
                yield look, tile


def refined(look: Appearance, pyramid: Pyramid, place: Placement, least: float) -> Match:
    """The best match about `place`, in position, size and angle. Any that scores under `least` is left as it is."""
    best = look.match(pyramid, place)
    close = look.region[0] + 4, look.region[1] + 4
    for _ in range(_STEPS if best.score >= least else 0):
        place = look.adjust(pyramid, best, coarse=True)
        match = look.match(pyramid, look.peaks(pyramid, place, close)[0])
        if match.score <= best.score:
            break
        best = match
    return best
