"""Objects around the peaks of a saliency map."""

import cv2
import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import GreyImage, Labels, LabImage, Map, Mask, Vector

_PEAK_WINDOW = np.ones((11, 11), np.uint8)  # grid pixels: a peak is the highest in this, so close ones merge
_FLOOD_LEVEL = 0.45  # of its peak: how far down an object reaches
_SMALLEST_FLOOD = 6  # grid pixels; a smaller one is noise
_LARGEST_FLOOD = 0.25  # of the frame, times the peak's height: a low, wide flood is ground
_LOW_PEAK = 0.1  # lower peaks may flood as far as one of this height

# An edge's strength is its pixel's distance from the local mean, in 8-bit CIELAB summed over the planes.
_EDGE_WINDOW = (5, 5)  # grid pixels, of that mean
_TEXTURE_STRIDE = 4  # grid pixels between the samples of the median strength, which is the ground's texture
_TEXTURE_FACTOR = 5  # times that median, which an edge must exceed to stand out
_EDGE_NOISE = 2  # levels added to that, since the median of a plain ground is 0
_CLEAR_EDGE = 25  # levels at which an edge counts on any texture
_OWNED_WINDOW = np.ones((7, 7), np.uint8)  # grid pixels: edges this near to an object are that object's
_NEAR_WINDOW = np.ones((9, 9), np.uint8)  # grid pixels: a peak may lie this far from its object's edge

_FREE, _TAKEN, _FLOODING = range(3)  # a pixel is of no object, of an earlier one, or of the present flood


def near_free_edges(labels: Labels, lab: LabImage) -> Mask:
    """True near edges that stand out of the ground's texture and belong to no object yet.

    Elsewhere a peak is only saliency that has spilled from a neighbour onto plain ground.
    """
    edges = np.empty(labels.shape, np.uint8)
    _sum_planes(cv2.absdiff(lab, cv2.blur(lab, _EDGE_WINDOW)), edges)
    sample = np.sort(edges[::_TEXTURE_STRIDE, ::_TEXTURE_STRIDE], axis=None, kind="stable")
    strong = edges > min(_TEXTURE_FACTOR * int(sample[sample.size // 2]) + _EDGE_NOISE, _CLEAR_EDGE)
    free = strong & (cv2.dilate((labels > 0).view(np.uint8), _OWNED_WINDOW) == 0)
    near: Mask = cv2.dilate(free.view(np.uint8), _NEAR_WINDOW) > 0
    return near


def highest_peaks(saliency: Map, least: float, where: Mask | bool = True) -> Vector:
    """The flat indices of the local maxima above `least`, highest first."""
    seeds = np.flatnonzero((saliency >= cv2.dilate(saliency, _PEAK_WINDOW)) & (saliency > least) & where)
    return seeds[np.argsort(-saliency.ravel()[seeds], kind="stable")]


def add_peaks(
    labels: Labels, saliency: Map, least: float, most: int, where: Mask | bool = True, last_label: int = 0
) -> range:
    """Flood up to `most` new objects into the free pixels of `labels`, from peaks in `where`, highest first.

    `saliency` is averaged over segments, so a flood takes whole segments and stops at a plain ground.
    Returns their labels.
    """
    seeds = highest_peaks(saliency, least, (labels == 0) & where)
    states = cv2.dilate((labels > 0).view(np.uint8), np.ones((3, 3), np.uint8))
    _flood(saliency, seeds, states, labels, last_label, most, np.empty(labels.size, np.int64))
    return range(last_label + 1, int(labels.max()) + 1)


@kernel
def _sum_planes(picture: LabImage, out: GreyImage) -> None:
    values, sums = picture.reshape(-1), out.reshape(-1)
    for i in range(sums.size):
        sums[i] = min(values[3 * i] + values[3 * i + 1] + values[3 * i + 2], 255)


@kernel
def _flood(
    saliency: Map, seeds: Vector, states: Labels, labels: Labels, label: int, most: int, queue: Vector
) -> None:
    """Fill breadth first from each seed. The objects that are kept get the labels after `label`."""
    height, width = saliency.shape
    values = saliency.reshape(-1)
    state = states.reshape(-1)
    out = labels.reshape(-1)
    last_label = label + most
    for seed in seeds:
        if state[seed] != _FREE or label == last_label:
            continue
        level = np.float32(_FLOOD_LEVEL) * values[seed]
        queue[0], state[seed] = seed, _FLOODING
        done, size, perimeter, shared_perimeter = 0, 1, 0, 0
        while done < size:
            y, x = divmod(queue[done], width)
            done += 1
            for dy, dx in ((0, 1), (1, 0), (0, -1), (-1, 0)):
                if 0 <= y + dy < height and 0 <= x + dx < width:
                    at = (y + dy) * width + x + dx
                    if state[at] == _FREE and values[at] >= level:
                        queue[size], state[at] = at, _FLOODING
                        size += 1
                    elif state[at] != _FLOODING:
                        perimeter += 1
                        shared_perimeter += state[at] == _TAKEN
        largest = _LARGEST_FLOOD * max(values[seed], _LOW_PEAK) * values.size
        # A region that mostly lines another object is that object's halo.
        kept = _SMALLEST_FLOOD <= size <= largest and 2 * shared_perimeter < perimeter
        label += kept
        for i in range(size):
            state[queue[i]] = _TAKEN
            if kept:
                out[queue[i]] = label
