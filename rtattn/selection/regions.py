"""Measurements of labelled regions, in grid pixels."""

from dataclasses import dataclass

import numpy as np

from rtattn.arrays import Array
from rtattn.compute.jit import kernel

SMALLEST = 6  # pixels
_SUMS = 7  # area, x, y, L, a, b, drive


@dataclass(frozen=True)
class Regions:
    """Row n describes label n."""

    area: Array
    centre: Array  # x, y
    colour: Array  # mean L, a, b
    drive: Array  # mean
    bounds: Array  # left, top, right, bottom; the last two one past the region
    peak: Array  # flat index of the highest drive
    spot: Array  # flat index of the most telling pixel


def measure(labels: Array, lab: Array, drive: Array, telling: Array) -> Regions:
    count = int(labels.max()) + 1
    sums, places = np.zeros((count, _SUMS)), np.zeros((count, 6), np.int64)
    _accumulate(labels, lab, drive, telling, sums, places)
    means = sums[:, 1:] / np.maximum(sums[:, :1], 1)
    return Regions(
        sums[:, 0], means[:, :2], means[:, 2:5], means[:, 5], places[:, :4], places[:, 4], places[:, 5]
    )


def object_saliency(regions: Regions, size_exponent: float) -> Array:
    """Mean drive x (area / largest area) ^ exponent. With 1/5 this is Eq. 4 of Quiles et al."""
    saliency: Array = regions.drive * (regions.area / max(regions.area.max(), 1)) ** size_exponent
    return saliency


def overlaps(rows: Array, columns: Array, shape: tuple[int, int]) -> Array:
    """[i, j] counts the pixels labelled i > 0 in one map and j in the other."""
    counts = np.zeros(shape, np.int32)
    _count_pairs(rows, columns, counts)
    return counts


@kernel
def _accumulate(labels: Array, lab: Array, drive: Array, telling: Array, sums: Array, places: Array) -> None:
    height, width = labels.shape
    drives, tellings = drive.reshape(-1), telling.reshape(-1)
    for y in range(height):
        for x in range(width):
            if labels[y, x] == 0:
                continue
            n, at = np.uint32(labels[y, x]), y * width + x
            if sums[n, 0] == 0:
                places[n, 0], places[n, 1], places[n, 4], places[n, 5] = x, y, at, at
            places[n, 0], places[n, 2], places[n, 3] = min(places[n, 0], x), max(places[n, 2], x + 1), y + 1
            if drive[y, x] > drives[np.uint64(places[n, 4])]:
                places[n, 4] = at
            if telling[y, x] > tellings[np.uint64(places[n, 5])]:
                places[n, 5] = at
            sums[n, 0] += 1
            sums[n, 1] += x
            sums[n, 2] += y
            for c in range(3):
                sums[n, 3 + c] += lab[y, x, c]
            sums[n, 6] += drive[y, x]


@kernel
def _count_pairs(rows: Array, columns: Array, counts: Array) -> None:
    a, b = rows.reshape(-1), columns.reshape(-1)
    for i in range(a.size):
        if a[i]:
            counts[np.uint32(a[i]), np.uint32(b[i])] += 1
