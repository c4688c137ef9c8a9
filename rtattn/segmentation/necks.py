"""Parting things that touch: a mask is cut where it narrows between two bodies."""

from typing import Any

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.compute.jit import helper, kernel

# Two bodies stay apart if the neck is under this share of the thinner one's width, and if the lesser
# has this many pixels, and this share of the other's area and of its peak saliency.
_NECK, _PIXELS, _AREA_SHARE, _SALIENCY_SHARE = 0.5, 30, 0.05, 0.15
_STEPS = 8  # of depth in a pixel


def cut_necks(mask: Array, saliency: Array) -> Array:
    """The uint8 mask, less a line of pixels across each neck."""
    framed = cv2.copyMakeBorder(mask, 1, 1, 1, 1, cv2.BORDER_CONSTANT)
    depth = cv2.blur(cv2.distanceTransform(framed, cv2.DIST_L2, 3), (3, 3))
    depth = cv2.convertScaleAbs(depth, alpha=_STEPS)
    inside = np.flatnonzero(framed.view(bool))
    deepest_first = inside[np.argsort(255 - depth.ravel()[inside], kind="stable")]
    bodies = np.zeros(framed.shape, np.uint16)
    facts = np.empty((len(inside) + 1, 3), np.float32)
    padded = cv2.copyMakeBorder(saliency, 1, 1, 1, 1, cv2.BORDER_CONSTANT)
    _grow_bodies(depth, padded, deepest_first, bodies, np.empty(len(facts), np.int64), facts)
    uncut: Array = mask & (cv2.dilate(bodies, np.ones((3, 3), np.uint8)) == bodies)[1:-1, 1:-1]
    return uncut


@helper
def _root(parents: Array, start: Any) -> int:
    body = np.int64(start)
    while parents[body] != body:
        parents[body] = body = parents[parents[body]]
    return int(body)


@kernel
def _grow_bodies(
    depth: Array, saliency: Array, order: Array, bodies: Array, parents: Array, facts: Array
) -> None:
    """A watershed from the deepest pixels outward. facts[body] holds its depth, area and peak saliency."""
    width, count = depth.shape[1], 0
    depths = depth.reshape(-1)
    values = saliency.reshape(-1)
    body_at = bodies.reshape(-1)
    for at in order:
        own = 0
        for step in (-1, 1, -width, width):
            if body_at[at + step] == 0 or body_at[at + step] == own:
                continue
            other = _root(parents, body_at[at + step])
            if own == 0 or own == other:
                own = other
                continue
            a, b = min(own, other), max(own, other)  # a began deeper
            lesser = min(facts[a, 1], facts[b, 1])
            greater = max(facts[a, 1], facts[b, 1])
            dull = min(facts[a, 2], facts[b, 2]) < _SALIENCY_SHARE * max(facts[a, 2], facts[b, 2])
            if depths[at] > _NECK * facts[b, 0] or lesser < max(_PIXELS, _AREA_SHARE * greater) or dull:
                parents[b] = own = a
                facts[a, 1], facts[a, 2] = lesser + greater, max(facts[a, 2], facts[b, 2])
        if own == 0:
            own = count = count + 1
            parents[own], facts[own, 0], facts[own, 1], facts[own, 2] = own, depths[at], 0, 0
        body_at[at] = own
        facts[own, 1], facts[own, 2] = facts[own, 1] + 1, max(facts[own, 2], values[at])
    for at in order:
        body_at[at] = _root(parents, body_at[at])
