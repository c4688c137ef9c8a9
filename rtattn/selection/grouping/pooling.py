"""Averaging a map over the pixels that belong together."""

import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import Array
from rtattn.core.records import Groups


def colour_groups(lab: Array) -> Groups:
    """The pixels of each colour, in 16 steps of lightness by 32 of a and of b."""
    labels = np.empty(lab.shape[:2], np.int32)
    areas = np.zeros(lab.size // 3 + 1, np.int32)
    count = _group_colours(lab, np.zeros(16 * 32 * 32, np.int32), labels, areas)
    return Groups(labels, areas[: count + 1])


def pool(values: Array, groups: Groups) -> Array:
    """Each pixel's value becomes the mean over its group. A pixel in no group keeps its value."""
    out = np.empty_like(values)
    _pool(values, groups.labels, groups.areas, np.zeros(len(groups.areas), np.float32), out)
    return out


@kernel
def _group_colours(lab: Array, label_of_colour: Array, labels: Array, areas: Array) -> int:
    pixels, out, count = lab.reshape(-1), labels.reshape(-1), 0
    for i in range(out.size):
        out[i] = (pixels[3 * i] >> 4) + (pixels[3 * i + 1] >> 3) * 16 + (pixels[3 * i + 2] >> 3) * 512
    for i in range(out.size):
        colour = np.uint32(out[i])
        if label_of_colour[colour] == 0:
            label_of_colour[colour] = count = count + 1
        out[i] = label_of_colour[colour]
        areas[np.uint32(out[i])] += 1
    return count


@kernel
def _pool(values: Array, labels: Array, areas: Array, means: Array, out: Array) -> None:
    v = values.reshape(-1)
    group = labels.reshape(-1)
    pooled = out.reshape(-1)
    run, total = np.uint32(group[0]), np.float32(0)
    for i in range(group.size):  # a run of one label is summed in a register
        if np.uint32(group[i]) != run:
            means[run] += total
            run, total = np.uint32(group[i]), np.float32(0)
        total += v[i]
    means[run] += total
    for k in range(means.size):
        means[k] /= np.float32(max(areas[k], 1))
    for i in range(group.size):
        mean = means[np.uint32(group[i])]
        pooled[i] = mean if group[i] else v[i]
