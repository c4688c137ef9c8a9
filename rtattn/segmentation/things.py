"""One map of whole things: the layers, and then whatever else moves, is a face or stands out."""

from collections.abc import Mapping, Sequence

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.records import Features, Segments
from rtattn.segmentation.grouping import Grouping
from rtattn.segmentation.layers import Layer
from rtattn.segmentation.movers import find_movers, join_movers
from rtattn.segmentation.peaks import add_peaks, near_own_edges
from rtattn.segmentation.people import favour_head, give_faces_objects
from rtattn.segmentation.pooling import pool
from rtattn.segmentation.regions import Ranking, overlaps

_RANKING = Ranking(mean=0.4, peak=0.25, area=0.45)
_NO_KIND = 0.75  # what counts of the belief in a thing that no detector has named
_MOVER, _FACE, _PEAK = 0.5, 0.5, 0.2  # the belief in things that no network outlined
_WAKE = 0.15
_LIVELY = 1.5
_MOST_PEAKS, _LOWEST_PEAK = 6, 0.3  # how many; of the map's maximum
_FAINTEST = 0.02  # of the map's maximum: a thing counts for this much where no channel responds
_SQUARE = np.ones((3, 3), np.uint8)


def group_things(
    layers: Sequence[Layer],
    kinds: Mapping[str, float],
    saliency: Array,
    motion: float,
    features: Features,
    segments: Segments,
) -> Grouping:
    """`saliency` is on the grid and peaks at 1. `kinds` has weights by lower-case name.

    `motion` is the peak of the motion channel, times its weight.
    """
    labels, coverage = np.zeros(saliency.shape, np.int32), np.zeros(saliency.shape, np.uint8)
    # Nothing tells depth, but a small thing that overlaps a large one would not have been found behind it.
    painted = dict(enumerate(sorted(layers, key=lambda layer: -layer.shape.area), 1))
    for label, layer in painted.items():
        layer.shape.paint(label, labels, coverage)
    worth = {
        label: layer.belief * (_NO_KIND if layer.kind is None else kinds.get(layer.kind.lower(), 1))
        for label, layer in painted.items()
    }
    if (movers := find_movers(segments, features.moving)) is not None:
        for label, is_wake in join_movers(labels, movers, painted).items():
            worth[label] = _WAKE if is_wake and label not in painted else max(worth.get(label, 0), _MOVER)
    for label in give_faces_objects(labels, features.faces, len(worth)):
        worth.setdefault(label, _FACE * kinds.get("person", 1))
    if saliency.max(where=labels == 0, initial=0) > _LOWEST_PEAK:
        edges = near_own_edges(labels, segments.lab)
        found = add_peaks(
            labels, pool(saliency, segments.legion), _LOWEST_PEAK, _MOST_PEAKS, edges, len(worth)
        )
        worth |= dict.fromkeys(found, _PEAK)
    if movers is not None:
        # Flow shows only the edges of a plain thing, so its pull is counted over all that moves with them.
        moving = overlaps(labels, movers.astype(np.int32), (len(worth) + 1, 2))
        shares = (moving[:, 1] / np.maximum(moving.sum(axis=1), 1)).tolist()
        worth = {label: value * (1 + _LIVELY * motion * shares[label]) for label, value in worth.items()}
    interest = saliency + _FAINTEST
    telling = interest * _depth(labels)
    for label, layer in painted.items():
        if layer.kind == "person":
            favour_head(layer.shape, label, labels, telling)
    return Grouping(labels, interest, _RANKING, telling, worth=worth, layers=painted, coverage=coverage)


def _depth(labels: Array) -> Array:
    """Saliency peaks on edges, so the spot to look at is drawn inside by this: 1 deep in an object."""
    plain = labels.astype(np.uint16)
    inside = (cv2.erode(plain, _SQUARE) == cv2.dilate(plain, _SQUARE)) & (plain > 0)
    depth: Array = np.square(cv2.blur(cv2.blur(inside.astype(np.float32), (7, 7)), (5, 5)) + 0.02)
    return depth
