"""What a thing looks like, whatever its pose: a histogram of colours for each of four bands from top to foot.

It is kept as square roots, so that half the squared distance between two is the Hellinger distance.
"""

import math

import numpy as np

from rtattn.compute.jit import helper, kernel
from rtattn.core.arrays import LabImage, SoftMask, Table, Vector

_BANDS = 4  # roughly a person's head, trunk, thighs and shins
_LIGHTNESS_BINS = 6  # few, so that a change of light moves little between them
_DARKEST_BIN = 15.0  # levels of L, at the middle of the first bin
_LIGHTNESS_STEP = 45  # levels between two bins
_CHROMA_BINS = 5  # for each of a and b
_DULL_CHROMA = 8  # levels from grey to the next bin; few, since most clothes are dull
_VIVID_STEP = 16  # levels from that to the outer bin
_MOST_PIXELS = 600  # that are counted, roughly, which bounds the time for a large thing
_RIM_WEIGHT = 0.3  # of a pixel on the outline, which is partly ground

# Two views of one person, seconds apart, lie about 0.06 apart, and two people about 0.4.
_NEUTRAL_DISTANCE = 0.16  # between those, so it is evidence of neither
_EVIDENCE_SLOPE = 2.6  # nats for each factor of e in the distance
_MOST_EVIDENCE = 3.5  # nats, since twins exist
_LEAST_EVIDENCE = -4.0  # nats, since the light may change


def appearance_of(patch: SoftMask, lab: LabImage, top: int, height: int) -> Vector:
    """`patch` lies over `lab`, and its thing spans `height` rows from `top`."""
    counts = np.zeros((_BANDS, _LIGHTNESS_BINS, _CHROMA_BINS, _CHROMA_BINS), np.float32)
    _count_colours(patch, lab, top, height, int(math.sqrt(patch.size / _MOST_PIXELS)) or 1, counts)
    bands = counts.reshape(_BANDS, -1)
    return _unit(np.sqrt(bands / (bands.sum(axis=1, keepdims=True) + 1e-9)).ravel())


def blended(old: Vector, new: Vector, share: float) -> Vector:
    return _unit(old + share * (new - old))


def appearance_evidence(a: Vector, b: Vector) -> float:
    """The log of how much likelier these two are if they show one thing than if they show two."""
    distance = max(1 - float(a @ b), 1e-6)
    return min(max(_EVIDENCE_SLOPE * math.log(_NEUTRAL_DISTANCE / distance), _LEAST_EVIDENCE), _MOST_EVIDENCE)


def _unit(values: Vector) -> Vector:
    return values * np.float32(1 / (math.sqrt(values @ values) + 1e-9))


@helper
def _nearest_bins(position: float, bins: int) -> tuple[int, float]:
    """The lower of the two nearest bins, and the share of the upper."""
    position = min(max(position, 0.0), bins - 1.001)
    return int(position), position - int(position)


@helper
def _chroma_position(value: float) -> float:
    """Where a value of a or b lies among the bins, with grey in the middle one."""
    size = abs(value - 128)
    return _CHROMA_BINS // 2 + math.copysign(
        min(size / _DULL_CHROMA, 1 + (size - _DULL_CHROMA) / _VIVID_STEP), value - 128
    )


@kernel
def _count_colours(patch: SoftMask, lab: LabImage, top: int, height: int, stride: int, counts: Table) -> None:
    """`counts` has the axes band, lightness, a and b."""
    rows, columns = patch.shape
    for y in range(0, rows, stride):
        for x in range(0, columns, stride):
            if patch[y, x] <= 127:
                continue
            beside = min(patch[y, max(x - 1, 0)], patch[y, min(x + 1, columns - 1)])
            above = min(patch[max(y - 1, 0), x], patch[min(y + 1, rows - 1), x])
            weight = 1.0 if min(beside, above) > 127 else _RIM_WEIGHT
            band, lower = _nearest_bins((y - top + 0.5) / height * _BANDS - 0.5, _BANDS)
            level, lighter = _nearest_bins((lab[y, x, 0] - _DARKEST_BIN) / _LIGHTNESS_STEP, _LIGHTNESS_BINS)
            a, redder = _nearest_bins(_chroma_position(float(lab[y, x, 1])), _CHROMA_BINS)
            b, yellower = _nearest_bins(_chroma_position(float(lab[y, x, 2])), _CHROMA_BINS)
            for corner in range(16):  # linear interpolation along all four axes
                i, j, k, m = corner & 1, corner >> 1 & 1, corner >> 2 & 1, corner >> 3
                share = (
                    abs(1 - i - lower) * abs(1 - j - lighter) * abs(1 - k - redder) * abs(1 - m - yellower)
                )
                counts[band + i, level + j, a + k, b + m] += weight * share
