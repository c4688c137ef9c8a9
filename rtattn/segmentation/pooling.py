"""Averaging a map over the pixels that belong together."""

import numpy as np

from rtattn.arrays import Array
from rtattn.compute.jit import kernel


def colour_bins(lab: Array) -> Array:
    """A label from 1 for each pixel's colour: 16 steps of lightness by 32 of a and of b."""
    bins = np.empty(lab.shape[:2], np.int32)
    _bin_colours(lab, bins)
    return bins


def pool(values: Array, labels: Array) -> Array:
    """Each pixel's value becomes the mean over its label. Label 0 is no group, and keeps its values."""
    out = np.empty_like(values)
    _pool(values, labels, out)
    return out


@kernel
def _bin_colours(lab: Array, out: Array) -> None:
    pixels, bins = lab.reshape(-1), out.reshape(-1)
    for i in range(bins.size):
        bins[i] = 1 + (pixels[3 * i] >> 4) + (pixels[3 * i + 1] >> 3) * 16 + (pixels[3 * i + 2] >> 3) * 512


@kernel
def _pool(values: Array, labels: Array, out: Array) -> None:
    v, group, pooled = values.reshape(-1), labels.reshape(-1), out.reshape(-1)
    last = np.int32(0)
    for i in range(group.size):
        last = max(last, group[i])
    sums = np.empty((last + 1, 2), np.float32)
    for k in range(last + 1):
        sums[k, 0] = sums[k, 1] = 0
    run, total, count = np.uint32(group[0]), np.float32(0), np.float32(0)
    for i in range(group.size):  # a run of one label is summed in registers
        if np.uint32(group[i]) != run:
            sums[run, 0] += total
            sums[run, 1] += count
            run, total, count = np.uint32(group[i]), np.float32(0), np.float32(0)
        total, count = total + v[i], count + np.float32(1)
    sums[run, 0] += total
    sums[run, 1] += count
    for k in range(last + 1):
        sums[k, 0] /= max(sums[k, 1], np.float32(1))
    for i in range(group.size):
        mean = sums[np.uint32(group[i]), 0]
        pooled[i] = mean if group[i] else v[i]
