"""Objects around the peaks of a saliency map."""

import cv2
import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import Array

_SPREAD = 0.45  # of its peak: how far down an object reaches
_SMALLEST = 6  # grid pixels
_LARGEST = 0.25  # of the frame, for a peak of 1; a low, wide flood is ground
_CLEAR_EDGE = 25  # CIELAB, 8-bit, summed over the planes


def near_own_edges(labels: Array, lab: Array) -> Array:
    """True near edges that stand out of the ground's texture and belong to no object yet.

    Elsewhere a peak is only saliency that has spilled from a neighbour onto plain ground.
    """
    edges = np.empty(labels.shape, np.uint8)
    _sum_planes(cv2.absdiff(lab, cv2.blur(lab, (5, 5))), edges)
    sample = np.sort(edges[::4, ::4], axis=None, kind="stable")
    strong = edges > min(5 * int(sample[sample.size // 2]) + 2, _CLEAR_EDGE)
    own = strong & (cv2.dilate((labels > 0).view(np.uint8), np.ones((7, 7), np.uint8)) == 0)
    near: Array = cv2.dilate(own.view(np.uint8), np.ones((9, 9), np.uint8)) > 0
    return near


def highest_peaks(saliency: Array, least: float, where: Array | bool = True) -> Array:
    """Flat indices, highest first."""
    seeds = np.flatnonzero(
        (saliency >= cv2.dilate(saliency, np.ones((11, 11), np.uint8))) & (saliency > least) & where
    )
    return seeds[np.argsort(-saliency.ravel()[seeds], kind="stable")]


def add_peaks(
    labels: Array, saliency: Array, least: float, most: int, where: Array | bool = True, last_label: int = 0
) -> range:
    """Flood up to `most` new objects into the free pixels of `labels`, from peaks in `where`, highest first.

    `saliency` is averaged over segments, so a flood takes whole segments and stops at a plain ground.
    Returns their labels.
    """
    seeds = highest_peaks(saliency, least, (labels == 0) & where)
    taken = cv2.dilate((labels > 0).view(np.uint8), np.ones((3, 3), np.uint8))
    _flood(saliency, seeds, taken, labels, last_label, most, np.empty(labels.size, np.int64))
    return range(last_label + 1, int(labels.max()) + 1)


@kernel
def _sum_planes(picture: Array, out: Array) -> None:
    values, sums = picture.reshape(-1), out.reshape(-1)
    for i in range(sums.size):
        sums[i] = min(values[3 * i] + values[3 * i + 1] + values[3 * i + 2], 255)


@kernel
def _flood(
    saliency: Array, seeds: Array, taken: Array, labels: Array, count: int, most: int, queue: Array
) -> None:
    """taken is 0 for a free pixel, 1 for one of an earlier object, 2 for one of the present flood."""
    height, width = saliency.shape
    values = saliency.reshape(-1)
    used = taken.reshape(-1)
    out = labels.reshape(-1)
    last = count + most
    for seed in seeds:
        if used[seed] or count == last:
            continue
        level = np.float32(_SPREAD) * values[seed]
        queue[0], used[seed] = seed, 2
        done, size, rim, shared = 0, 1, 0, 0
        while done < size:
            y, x = divmod(queue[done], width)
            done += 1
            for dy, dx in ((0, 1), (1, 0), (0, -1), (-1, 0)):
                if 0 <= y + dy < height and 0 <= x + dx < width:
                    at = (y + dy) * width + x + dx
                    if used[at] == 0 and values[at] >= level:
                        queue[size], used[at] = at, 2
                        size += 1
                    elif used[at] != 2:
                        rim += 1
                        shared += used[at]
        # A region that mostly lines another object is that object's halo.
        kept = _SMALLEST <= size <= _LARGEST * max(values[seed], 0.1) * values.size and 2 * shared < rim
        count += kept
        for i in range(size):
            used[queue[i]] = 1
            if kept:
                out[queue[i]] = count
