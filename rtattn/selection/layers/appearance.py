"""What a thing looks like, whatever its pose: a histogram of colours for each of four bands from top to foot.

It is kept as square roots, so that half the squared distance between two is the Hellinger distance.
"""

import math

import numpy as np

from rtattn.compute.jit import helper, kernel
from rtattn.core.arrays import Array

_BANDS, _LIGHTNESSES, _HUES = 4, 6, 5
_MOST_PIXELS = 600  # that are counted
_RIM_WEIGHT = 0.3  # of a pixel on the outline, which is partly ground
# Two views of one person, seconds apart, lie about 0.06 apart, and two people about 0.4.
_EVEN, _STEEPNESS = 0.16, 2.6  # the distance that says nothing; nats for each e-fold of it
_MOST_EVIDENCE, _LEAST_EVIDENCE = 3.5, -4.0  # nats: twins exist, and so do changes of light


def appearance_of(patch: Array, lab: Array, top: int, height: int) -> Array:
    """`patch` is a soft uint8 mask over `lab`, whose thing spans `height` rows from `top`."""
    counts = np.zeros((_BANDS, _LIGHTNESSES, _HUES, _HUES), np.float32)
    _count_colours(patch, lab, top, height, int(math.sqrt(patch.size / _MOST_PIXELS)) or 1, counts)
    bands = counts.reshape(_BANDS, -1)
    return _unit(np.sqrt(bands / (bands.sum(axis=1, keepdims=True) + 1e-9)).ravel())


def blended(old: Array, new: Array, share: float) -> Array:
    return _unit(old + share * (new - old))


def evidence_of_looks(a: Array, b: Array) -> float:
    """The log of how much likelier these two are if they show one thing than if they show two."""
    distance = max(1 - float(a @ b), 1e-6)
    return min(max(_STEEPNESS * math.log(_EVEN / distance), _LEAST_EVIDENCE), _MOST_EVIDENCE)


def _unit(values: Array) -> Array:
    return values * np.float32(1 / (math.sqrt(values @ values) + 1e-9))


@helper
def _between(position: float, bins: int) -> tuple[int, float]:
    """The lower of the two nearest bins, and the share of the upper."""
    position = min(max(position, 0.0), bins - 1.001)
    return int(position), position - int(position)


@helper
def _hue(value: float) -> float:
    """Bins at 0, 8 and 24 levels either side of grey: most clothes are dull."""
    size = abs(value - 128)
    return 2 + math.copysign(min(size / 8, 0.5 + size / 16), value - 128)


@kernel
def _count_colours(patch: Array, lab: Array, top: int, height: int, stride: int, counts: Array) -> None:
    rows, columns = patch.shape
    for y in range(0, rows, stride):
        for x in range(0, columns, stride):
            if patch[y, x] <= 127:
                continue
            beside = min(patch[y, max(x - 1, 0)], patch[y, min(x + 1, columns - 1)])
            above = min(patch[max(y - 1, 0), x], patch[min(y + 1, rows - 1), x])
            weight = 1.0 if min(beside, above) > 127 else _RIM_WEIGHT
            band, lower = _between((y - top + 0.5) / height * _BANDS - 0.5, _BANDS)
            level, lighter = _between((lab[y, x, 0] - 15.0) / 45, _LIGHTNESSES)
            a, redder = _between(_hue(float(lab[y, x, 1])), _HUES)
            b, yellower = _between(_hue(float(lab[y, x, 2])), _HUES)
            for corner in range(16):
                i, j, k, m = corner & 1, corner >> 1 & 1, corner >> 2 & 1, corner >> 3
                share = (
                    abs(1 - i - lower) * abs(1 - j - lighter) * abs(1 - k - redder) * abs(1 - m - yellower)
                )
                counts[band + i, level + j, a + k, b + m] += weight * share
