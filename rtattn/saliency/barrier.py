"""The minimum barrier distance (Zhang et al., "Minimum barrier salient object detection at 80 FPS"): low
where a map runs smoothly out to the border, and high inside an edge."""

import numpy as np

from rtattn.compute.jit import helper, kernel
from rtattn.core.arrays import Maps

PASSES = 3  # raster scans, as in the paper


@helper
def _relax(value: int, high: int, low: int, own_high: int, own_low: int) -> tuple[int, int]:
    high, low = max(high, value), min(low, value)
    better = high - low < own_high - own_low
    return (high if better else own_high), (low if better else own_low)


@kernel
def barrier_distance(image: Maps, highs: Maps, lows: Maps, out: Maps) -> None:
    """Per colour plane, the least range of values on a path to the border, by three raster scans.

    image (height, width, 3) uint8; highs and lows, like it, are scratch; out is the same shape, int32.
    """
    height, width = image.shape[:2]
    values = image.reshape(-1)
    high = highs.reshape(-1)
    low = lows.reshape(-1)
    line = width * 3
    for y in range(height):
        for k in range(line):
            i = np.uint64(y * line + k)
            border = y == 0 or y == height - 1 or k < 3 or k >= line - 3
            high[i], low[i] = (values[i], values[i]) if border else (255, 0)
    for scan in range(PASSES):
        direction = -1 if scan % 2 else 1
        for n in range(1, height - 1):
            start = (n if direction > 0 else height - 1 - n) * line
            for k in range(3, line - 3):
                i, j = np.uint64(start + k), np.uint64(start + k - direction * line)
                high[i], low[i] = _relax(values[i], high[j], low[j], high[i], low[i])
            for k in range(3, line - 3):
                at = start + (k if direction > 0 else line - 1 - k)
                i, j = np.uint64(at), np.uint64(at - 3 * direction)
                high[i], low[i] = _relax(values[i], high[j], low[j], high[i], low[i])
    flat = out.reshape(-1)
    for k in range(flat.size):
        flat[k] = high[k] - low[k]
