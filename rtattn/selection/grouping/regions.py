"""Measurements of labelled regions, in grid pixels."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtattn.compute.device import Device
from rtattn.compute.jit import kernel
from rtattn.core.arrays import Array

_SUMS = 13  # area; sums of x, y, L, a, b and drive; bounds; peak; spot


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


class RegionMeter:
    def __init__(self, device: Device) -> None:
        self._device = device
        self._sums = device.zeros((256, _SUMS), np.float64)

    def measure(self, labels: Array, lab: Array, drive: Array, telling: Array) -> Regions:
        device, count = self._device, int(labels.max()) + 1
        if count > self._sums.shape[0]:
            self._sums = device.zeros((2 * count, _SUMS), np.float64)
        device.run(sum_regions, *device.upload(labels, lab, drive, telling), self._sums[:count])
        sums = device.download(self._sums[:count])
        means = sums[:, 1:7] / np.maximum(sums[:, :1], 1)
        places = sums[:, 7:].astype(int)
        return Regions(
            sums[:, 0], means[:, :2], means[:, 2:5], means[:, 5], places[:, :4], places[:, 4], places[:, 5]
        )


class Ranking(NamedTuple):
    """An object's saliency is a product of powers: of its mean drive, its peak drive and its area."""

    mean: float = 1.0
    peak: float = 0.0
    area: float = 0.0

    def apply(self, regions: Regions, drive: Array) -> Array:
        size = regions.area / max(regions.area.max(), 1)
        saliency: Array = regions.drive**self.mean * drive.take(regions.peak) ** self.peak * size**self.area
        return saliency


def overlaps(rows: Array, columns: Array, shape: tuple[int, int]) -> Array:
    """[i, j] counts the pixels labelled i > 0 in one map and j in the other."""
    counts = np.zeros(shape, np.int32)
    _count_pairs(rows, columns, counts)
    return counts


@kernel
def sum_regions(labels: Array, lab: Array, drive: Array, telling: Array, sums: Array) -> None:
    """Row n > 0 of sums describes label n; row 0 and the rows of absent labels are zero."""
    height, width = labels.shape
    drives, tellings = drive.reshape(-1), telling.reshape(-1)
    for n in range(len(sums)):
        for k in range(_SUMS):
            sums[n, k] = 0
    for y in range(height):
        for x in range(width):
            if labels[y, x] == 0:
                continue
            row, at = sums[np.uint32(labels[y, x])], y * width + x
            if row[0] == 0:
                row[7], row[8], row[11], row[12] = x, y, at, at
            row[0], row[1], row[2], row[6] = row[0] + 1, row[1] + x, row[2] + y, row[6] + drive[y, x]
            for c in range(3):
                row[3 + c] += lab[y, x, c]
            row[7], row[9], row[10] = min(row[7], x), max(row[9], x + 1), y + 1
            if drive[y, x] > drives[int(row[11])]:
                row[11] = at
            if telling[y, x] > tellings[int(row[12])]:
                row[12] = at


@kernel
def _count_pairs(rows: Array, columns: Array, counts: Array) -> None:
    a, b = rows.reshape(-1), columns.reshape(-1)
    for i in range(a.size):
        if a[i]:
            counts[np.uint32(a[i]), np.uint32(b[i])] += 1
