"""Where a template is in a picture, at any size and within 60 degrees of upright.

A coarse copy is slid over a pyramid. The best places, and the last sighting, are then fitted with a fine copy
under an affine map, and scored by likeness of pattern, edges and colour.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from rtattn.compute.jit import helper, kernel
from rtattn.core.arrays import Array
from rtattn.selection.finding.template import Template

_COARSE, _FINE = 8, 18  # samples along the side of a square of the template's area
_SMALLEST = 14.0  # pixels of that side
_RATIO = 1.25  # between two levels
_ANGLES = np.radians([0, 22, -22, 45, -45])
_CANDIDATES = 6
_PLANES = np.array([1, 1.5, 1.5], np.float32)  # weights of L, a and b
_NOISE = 6.0  # levels squared, which keep flat patches from counting as alike
_LIGHT, _HUE = 110.0, 32.0  # levels of difference in the mean at which likeness falls to 60%


@dataclass(frozen=True)
class Sighting:
    likeness: float  # 0..1
    placement: Array  # x, y, log size, angle, log stretch, shear

    def to_picture(self, shape: tuple[int, ...]) -> Array:
        """The affine map from the pixels of a template of this shape."""
        linear = np.array(_linear(self.placement)).reshape(2, 2) / math.sqrt(shape[0] * shape[1])
        return np.column_stack([linear, self.placement[:2] - linear @ (np.array(shape[1::-1]) - 1) / 2])

    def region(self, template: Template, shape: tuple[int, ...]) -> Array:
        """Its mask in a picture of this shape.

        A plain crop has ground in its corners, so they are rounded off.
        """
        mask = template.mask
        if mask.all():
            x, y = np.meshgrid(*(np.linspace(-1, 1, side) for side in mask.shape[::-1]))
            mask = x**4 + y**4 < 0.7
        region: Array = cv2.warpAffine(mask * np.uint8(255), self.to_picture(mask.shape), shape[1::-1]) > 127
        return region


class Pyramid:
    def __init__(self, lab: Array) -> None:
        self._full = lab.astype(np.float32) * _PLANES
        self._levels = dict[int, Array]()
        self.shape = lab.shape[:2]

    def level(self, index: int) -> Array:
        """(3, rows, columns), smaller by the ratio to the power of `index`."""
        if index not in self._levels:
            size = [max(round(side / _RATIO**index), 2) for side in self.shape[::-1]]
            small = cv2.resize(self._full, size, interpolation=cv2.INTER_AREA)
            self._levels[index] = np.ascontiguousarray(small.transpose(2, 0, 1))
        return self._levels[index]


class Search:
    def __init__(self, template: Template) -> None:
        fine = template.resized(_FINE)
        self._fine, self._fine_mask = _weighted_lab(fine), fine[..., 3] > 127
        coarse = template.resized(_COARSE)
        inside = coarse[..., 3] >= min(128, coarse[..., 3].max())
        self._values = _weighted_lab(coarse)[inside]
        y, x = (np.argwhere(inside) - (np.array(inside.shape) - 1) / 2).T
        turned = (x + 1j * y) * np.exp(1j * _ANGLES[:, None])
        self._offsets = np.rint(np.stack([turned.imag, turned.real], axis=-1) + 0.01).astype(np.int64)

    def everywhere(self, pyramid: Pyramid) -> list[Sighting]:
        """The best few, best first."""
        places, first = [], math.ceil(math.log(_SMALLEST / _COARSE, _RATIO))
        for index in range(
            first, int(math.log(1.1 * math.sqrt(math.prod(pyramid.shape)) / _COARSE, _RATIO)) + 1
        ):
            level = pyramid.level(index)
            margin = int(np.abs(self._offsets).max())
            padded = np.pad(level, ((0, 0), (margin, margin + 1), (margin, margin)), mode="edge")
            for angle, offsets in zip(_ANGLES, self._offsets, strict=True):
                starts = (offsets + margin) @ (padded.shape[2], 1)
                error, row, column = _best_place(
                    padded.reshape(3, -1),
                    starts,
                    self._values,
                    level.shape[1],
                    level.shape[2],
                    padded.shape[2],
                )
                y, x = (np.array([row, column]) + 0.5) * pyramid.shape / level.shape[1:] - 0.5
                places.append((error, x, y, math.log(_COARSE * _RATIO**index), angle))
        chosen: list[Array] = []
        for _, *place in sorted(places):
            apart = (
                math.dist(place[:2], other[:2]) > 0.4 * math.exp(other[2]) or abs(place[2] - other[2]) > 0.3
                for other in chosen
            )
            if len(chosen) < _CANDIDATES and all(apart):
                chosen.append(np.array([*place, 0, 0]))
        return sorted(
            (self.near(pyramid, placement) for placement in chosen), key=lambda seen: -seen.likeness
        )

    def near(self, pyramid: Pyramid, placement: Array) -> Sighting:
        level = pyramid.level(max(round(math.log(math.exp(placement[2]) / _FINE, _RATIO)), 0))
        fitted = placement.copy()
        zoom = np.array(level.shape[:0:-1]) / pyramid.shape[::-1]
        return Sighting(_fit(level, zoom, self._fine, self._fine_mask, fitted), fitted)


def _weighted_lab(image: Array) -> Array:
    lab: Array = cv2.cvtColor(image[..., :3], cv2.COLOR_BGR2Lab).astype(np.float32) * _PLANES
    return lab


@kernel
def _best_place(
    planes: Array, starts: Array, values: Array, rows: int, columns: int, width: int
) -> tuple[float, int, int]:
    """The least sum of squared differences, which forgives most of a difference in the mean."""
    errors = np.zeros(rows * width, np.float32)
    sums = np.empty(rows * width, np.float32)
    for plane in range(3):
        for p in range(sums.size):
            sums[p] = 0
        for k in range(len(starts)):
            source, wanted = planes[plane, starts[k] :], values[k, plane]
            for p in range(sums.size):
                sums[p] += source[p] - wanted
                errors[p] += (source[p] - wanted) * (source[p] - wanted)
        forgiven = np.float32((0.5 if plane else 0.9) / len(starts))
        for p in range(sums.size):
            errors[p] -= forgiven * sums[p] * sums[p]
    best = 0
    for row in range(rows):
        for p in range(row * width, row * width + columns):
            best = p if errors[p] < errors[best] else best
    return errors[best], best // width, best % width


@kernel
def _linear(placement: Array) -> tuple[float, float, float, float]:
    across, down = math.exp(placement[2] + placement[4]), math.exp(placement[2] - placement[4])
    cosine = math.cos(placement[3])
    sine = math.sin(placement[3])
    shear = placement[5]
    return cosine * across, (shear * cosine - sine) * down, sine * across, (shear * sine + cosine) * down


@kernel
def _fit(level: Array, zoom: Array, template: Array, mask: Array, placement: Array) -> float:
    """Climb the likeness one coordinate at a time, with ever smaller steps."""
    patch = np.empty_like(template)
    best = _likeness(level, zoom, template, mask, placement, patch)
    step = 0.1
    for _ in range(24):
        improved = False
        for k in range(6):
            for sign in (1, -1):
                before = placement[k]
                placement[k] += sign * step * (0.6 * math.exp(placement[2]) if k < 2 else 1.0)
                allowed = (
                    placement[2] >= math.log(_SMALLEST)
                    and abs(placement[4]) <= 0.2
                    and abs(placement[5]) <= 0.35
                )
                likeness = _likeness(level, zoom, template, mask, placement, patch) if allowed else 0.0
                if likeness > best:
                    best, improved = likeness, True
                    break
                placement[k] = before
        if not improved:
            step /= 2
            if step < 0.02:
                break
    return best


@helper
def _likeness(
    level: Array, zoom: Array, template: Array, mask: Array, placement: Array, patch: Array
) -> float:
    rows, columns = mask.shape
    a, b, c, d = _linear(placement)
    unit, outside, count = 1 / math.sqrt(rows * columns), 0, 0
    for row in range(rows):
        for column in range(columns):
            u, v = (column - (columns - 1) / 2) * unit, (row - (rows - 1) / 2) * unit
            x = (placement[0] + 0.5 + a * u + b * v) * zoom[0] - 0.5
            y = (placement[1] + 0.5 + c * u + d * v) * zoom[1] - 0.5
            inner_x = min(max(x, 0.0), level.shape[2] - 1.001)
            inner_y = min(max(y, 0.0), level.shape[1] - 1.001)
            outside += mask[row, column] and abs(x - inner_x) + abs(y - inner_y) > 1
            count += mask[row, column]
            left, top = int(inner_x), int(inner_y)
            right, lower = inner_x - left, inner_y - top
            for k in range(3):
                above = level[k, top, left] + right * (level[k, top, left + 1] - level[k, top, left])
                below = level[k, top + 1, left] + right * (
                    level[k, top + 1, left + 1] - level[k, top + 1, left]
                )
                patch[row, column, k] = above + lower * (below - above)
    both = seen = known = edges_both = edges_seen = edges_known = colour = 0.0
    for k in range(3):
        sum_seen = sum_known = 0.0
        for row in range(rows):
            for column in range(columns):
                if mask[row, column]:
                    p, t = np.float64(patch[row, column, k]), np.float64(template[row, column, k])
                    sum_seen = sum_seen + p
                    sum_known = sum_known + t
                    both = both + p * t
                    seen = seen + p * p
                    known = known + t * t
                    for y, x in ((row - 1, column), (row, column - 1)):
                        if min(y, x) >= 0 and mask[y, x]:
                            dp, dt = p - patch[y, x, k], t - template[y, x, k]
                            edges_both = edges_both + dp * dt
                            edges_seen = edges_seen + dp * dp
                            edges_known = edges_known + dt * dt
        both = both - sum_seen * sum_known / count
        seen = seen - sum_seen**2 / count
        known = known - sum_known**2 / count
        colour += ((sum_seen - sum_known) / count / (_HUE if k else _LIGHT)) ** 2
    noise = _NOISE * count
    pattern = both / math.sqrt((seen + noise) * (known + noise))
    edges = edges_both / math.sqrt((edges_seen + noise) * (edges_known + noise))
    contrast = 2 * math.sqrt((seen + noise) * (known + noise)) / (seen + known + 2 * noise)
    return (
        max(0.5 * (pattern + edges), 0.0) * contrast * math.exp(-0.5 * colour) * (1 - 0.5 * outside / count)
    )
