"""Centre-surround differences between two levels of a pyramid."""

import numpy as np

from rtattn.compute.jit import helper, kernel
from rtattn.compute.simd import LANES
from rtattn.core.arrays import Maps


@helper
def _bilinear_taps(index: int, fine: int, coarse: int) -> tuple[int, int, np.float32]:
    """The two coarse pixels around a fine one, and the weight of the second."""
    place = max(
        (np.float32(index) + np.float32(0.5)) * np.float32(coarse / fine) - np.float32(0.5), np.float32(0)
    )
    low = int(place)
    return low, min(low + 1, coarse - 1), place - np.float32(low)


@kernel
def centre_surround(centre: Maps, surround: Maps, block: int, first: int, maps: Maps) -> None:
    """|centre - surround| for every plane, with the surround enlarged bilinearly, averaged over blocks.

    centre and surround are (planes, height, width). Plane p becomes map number `first + p` of maps
    (batches, rows, columns, 16). A block is 1, 2 or 4 pixels wide; one cut by the edge repeats it.
    """
    planes, height, width = centre.shape
    coarse_height, coarse_width = surround.shape[1:]
    stretched = np.empty((planes, coarse_height, width), np.float32)
    for x in range(width):
        left, right, share = _bilinear_taps(x, width, coarse_width)
        for p in range(planes):
            for y in range(coarse_height):
                stretched[p, y, x] = surround[p, y, left] + share * (
                    surround[p, y, right] - surround[p, y, left]
                )
    sums = np.empty(maps.shape[2] * block, np.float32)
    for p in range(planes):
        batch, lane = (first + p) // LANES, (first + p) % LANES
        for row in range(maps.shape[1]):
            for x in range(width):
                sums[x] = 0
            for i in range(block):
                y = min(row * block + i, height - 1)
                above, below, share = _bilinear_taps(y, height, coarse_height)
                values, upper, lower = centre[p, y], stretched[p, above], stretched[p, below]
                for x in range(width):
                    sums[x] += abs(values[x] - upper[x] - share * (lower[x] - upper[x]))
            for x in range(width, sums.size):
                sums[x] = sums[width - 1]
            out, scale = maps[batch, row], np.float32(1 / block**2)
            for column in range(maps.shape[2]):
                at = np.uint64(column * block)
                total = sums[at]
                if block > 1:
                    total += sums[at + np.uint64(1)]
                if block > 2:
                    total += sums[at + np.uint64(2)] + sums[at + np.uint64(3)]
                out[column, lane] = total * scale
