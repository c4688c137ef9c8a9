"""Gabor energy at 0, 45, 90 and 135 degrees: 9x9, period 7, sigma 2.33, zero mean, unit norm.

A round Gaussian times a plane wave is separable, so the eight filters are sums of nine products of five
one-dimensional filters: 126 multiplications a pixel instead of 648.
"""

import numpy as np

from rtattn.compute.jit import helper, kernel
from rtattn.core.arrays import Maps, Matrix, Vector
from rtattn.papers.itti_koch.pyramid import COLOUR_PLANES

ORIENTATIONS = 4
SIZE = 9  # pixels; `_filter` is unrolled for this many taps
PERIOD = 7.0  # pixels of the wave
SIGMA = 2.33  # pixels of the window: a third of the period
# (along x, along y), as indices into: window, cosine, sine, diagonal cosine, diagonal sine.
_PRODUCTS = ((0, 0), (1, 0), (2, 0), (0, 1), (0, 2), (3, 3), (4, 4), (4, 3), (3, 4))


def gabor_tables() -> tuple[Matrix, Matrix]:
    """The five filters (5, 9), and how the nine products mix into even and odd responses (8, 9)."""
    offsets = np.arange(SIZE) - SIZE // 2
    phase = 2 * np.pi * offsets / PERIOD
    waves = [np.ones(SIZE)] + [wave(phase * scale) for scale in (1, 0.5**0.5) for wave in (np.cos, np.sin)]
    taps = np.array(waves) * np.exp(-(offsets**2) / (2 * SIGMA**2))
    products = np.array([np.outer(taps[y], taps[x]).ravel() for x, y in _PRODUCTS])
    mixing = np.zeros((2 * ORIENTATIONS, len(_PRODUCTS)))
    mixing[0, 1] = mixing[1, 2] = mixing[4, 3] = mixing[5, 4] = 1
    mixing[2, 5:7], mixing[3, 7:9] = (1, -1), (1, 1)  # cos(x + y), sin(x + y)
    mixing[6, 5:7], mixing[7, 7:9] = (1, 1), (-1, 1)  # cos(y - x), sin(y - x)
    mixing[:, 0] = -(mixing @ products).sum(axis=1) / products[0].sum()
    return taps, mixing / np.linalg.norm(mixing @ products, axis=1, keepdims=True)


@helper
def _filter(source: Vector, start: int, step: int, taps: Vector, out: Vector) -> None:
    """out[x] = sum over k of taps[k] * source[start + k * step + x]"""
    t0, t1, t2, t3, t4 = taps[0], taps[1], taps[2], taps[3], taps[4]
    t5, t6, t7, t8 = taps[5], taps[6], taps[7], taps[8]
    s = np.uint64(step)  # unsigned indices need no check for wrap-around, which would stop vectorising
    for x in range(out.size):
        i = np.uint64(start + x)
        j = i + s + s + s
        k = j + s + s + s
        total = t0 * source[i] + t1 * source[i + s] + t2 * source[i + s + s]
        total += t3 * source[j] + t4 * source[j + s] + t5 * source[j + s + s]
        out[x] = total + t6 * source[k] + t7 * source[k + s] + t8 * source[k + s + s]


@kernel
def gabor_rows(planes: Maps, taps: Matrix, rows: Maps) -> None:
    """Filter plane 0 along x with each of the five filters. rows (5, height + 8, width) repeats the edge."""
    height, width = planes.shape[1:]
    line = np.empty(width + SIZE - 1, np.float32)
    for y in range(height + SIZE - 1):
        source = planes[0, min(max(y - SIZE // 2, 0), height - 1)]
        for x in range(width):
            line[x + SIZE // 2] = source[x]
        for x in range(SIZE // 2):
            line[x], line[width + SIZE // 2 + x] = source[0], source[width - 1]
        for k in range(len(taps)):
            _filter(line, 0, 1, taps[k], rows[k, y])


@kernel
def gabor_energy(rows: Maps, taps: Matrix, mixing: Matrix, planes: Maps) -> None:
    """Filter `rows` along y and write |even| + |odd| into planes 5 to 8."""
    height, width = planes.shape[1:]
    flat = rows.reshape(-1)
    p = np.empty((len(_PRODUCTS), width), np.float32)
    for y in range(height):
        for k in range(len(_PRODUCTS)):
            along_x, along_y = _PRODUCTS[k]
            _filter(flat, (along_x * rows.shape[1] + y) * width, width, taps[along_y], p[k])
        for angle in range(ORIENTATIONS):
            even, odd, out = mixing[2 * angle], mixing[2 * angle + 1], planes[COLOUR_PLANES + angle, y]
            # Only these columns of the mixing are not zero; a straight wave has no second product.
            a, b, c, d = (5, 6, 7, 8) if angle % 2 else (angle + 1, 8, angle + 2, 8)
            e0, ea, eb, oc, od = even[0], even[a], even[b], odd[c], odd[d]
            p0, pa, pb, pc, pd = p[0], p[a], p[b], p[c], p[d]
            for x in range(width):
                out[x] = abs(e0 * p0[x] + ea * pa[x] + eb * pb[x]) + abs(oc * pc[x] + od * pd[x])
