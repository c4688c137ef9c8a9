"""Parting things that touch: a mask is cut where it narrows between two bodies."""

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.compute.jit import helper, kernel

P = dict(neck=0.5, size=0.2, sal=0.3, a=0.0, b=0.0, blur=2)


def cut_necks(mask: Array, saliency: Array, belief: Array) -> Array:
    """The uint8 mask less a line of pixels across each neck that joins two sizeable, salient bodies."""
    depth = cv2.distanceTransform(cv2.copyMakeBorder(mask, 1, 1, 1, 1, cv2.BORDER_CONSTANT), cv2.DIST_L2, 3)[
        1:-1, 1:-1
    ]
    height = (
        cv2.blur(depth, (3, 3)) ** P.get("d", 1)
        * cv2.GaussianBlur(saliency, (0, 0), P["blur"]) ** P["a"]
        * cv2.blur(belief, (5, 5)) ** P["b"]
    )
    inside = np.flatnonzero(mask)
    order = inside[np.argsort(-height.ravel()[inside], kind="stable")]
    bodies = np.zeros(mask.shape, np.int32)
    _flood_down(height, saliency, order, bodies, P["neck"], P["size"], P["sal"])
    bodies = bodies.astype(np.float32)
    return mask & (cv2.dilate(bodies, np.ones((3, 3), np.uint8)) == bodies)


@helper
def _root(parents: Array, body: int) -> int:
    while parents[body] != body:
        body = parents[body]
    return body


@kernel
def _flood_down(height: Array, saliency: Array, order: Array, bodies: Array, neck, size, sal) -> None:
    rows, columns = height.shape
    n = order.size + 1
    parents, tops, areas, peaks = np.empty(n, np.int64), np.empty(n), np.empty(n), np.empty(n)
    count = 0
    for at in order:
        y, x = divmod(at, columns)
        own = 0
        for dy, dx in ((0, 1), (1, 0), (0, -1), (-1, 0)):
            if 0 <= y + dy < rows and 0 <= x + dx < columns and bodies[y + dy, x + dx]:
                other = _root(parents, bodies[y + dy, x + dx])
                if own == 0:
                    own = other
                elif other != own:
                    a, b = min(own, other), max(own, other)
                    if (
                        height[y, x] > neck * tops[b]
                        or min(areas[a], areas[b]) < size * max(areas[a], areas[b])
                        or min(peaks[a], peaks[b]) < sal * max(peaks[a], peaks[b])
                        or min(areas[a], areas[b]) < 30
                    ):
                        parents[b] = own = a
                        areas[a] += areas[b]
                        peaks[a] = max(peaks[a], peaks[b])
        if own == 0:
            own = count = count + 1
            parents[own], tops[own], areas[own], peaks[own] = own, height[y, x], 0, 0
        bodies[y, x] = own
        areas[own] += 1
        peaks[own] = max(peaks[own], saliency[y, x])
    for at in order:
        y, x = divmod(at, columns)
        bodies[y, x] = _root(parents, bodies[y, x])
