"""An outline on the grid, which follows its thing from frame to frame by the colours that it had."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from rtattn.compute.jit import helper, kernel
from rtattn.core.arrays import Array
from rtattn.core.records import Box, Outline, Step
from rtattn.selection.layers.appearance import appearance_of

_MOST_SAMPLES = 120
_EDGE = 2  # grid pixels: the outline of a thing that runs out of the picture may stop this short of its edge
_UNLIKE = 36.0  # CIELAB, 8-bit, summed over the planes: a sample that differs by this much is something else
_STUBBORNNESS = 0.3  # in the same units, for each pixel that a place is from where the flow leads


@dataclass(eq=False, slots=True)
class Shape:
    patch: Array  # uint8: how much of each pixel is on the thing
    x: float  # of the patch's first pixel
    y: float
    area: int
    bounds: Sequence[int]  # left, top, width and height of the thing within the patch
    samples: Array  # float32 rows of x and y within the patch, L, a and b
    appearance: Array  # see appearance.py
    velocity: tuple[float, float] = (0.0, 0.0)  # pixels a second, through the picture
    likeness: float = 1.0  # the share of its samples that still have their colour
    was_cut: bool = False  # by the edge of the picture that it was found in

    def follow(self, lab: Array | None, step: Step) -> None:
        """Move on to the next frame. With no picture to check it against, the flow is believed."""
        flowed = _flowed(self.samples, self.x, self.y, step.origin)
        x, y = flowed
        if lab is not None:
            coasted = (self.x + self.velocity[0] * step.dt, self.y + self.velocity[1] * step.dt)
            x, y, self.likeness = aligned(self.samples, lab, *flowed, *coasted, self.x, self.y)
        if step.dt > 0:
            self.velocity = ((x - self.x) / step.dt, (y - self.y) / step.dt)
        self.x, self.y = x, y

    def align(self, lab: Array, shift: Array) -> None:
        """Settle on its colours nearby, or near where this shift would take it."""
        self.x, self.y, self.likeness = aligned(
            self.samples, lab, self.x, self.y, self.x + shift[0], self.y + shift[1], self.x, self.y
        )

    def is_cut(self, grid: tuple[int, ...]) -> bool:
        left, top, right, bottom = self.box()
        return min(left, top, grid[1] - right, grid[0] - bottom) < _EDGE

    def box(self) -> Box:
        left, top, width, height = self.bounds
        return self.x + left, self.y + top, self.x + left + width, self.y + top + height

    def centre(self) -> tuple[float, float]:
        left, top, width, height = self.bounds
        return self.x + left + width / 2, self.y + top + height / 2

    def put(self, centre: tuple[float, float], lab: Array) -> None:
        x, y = self.centre()
        self.x, self.y = self.x + centre[0] - x, self.y + centre[1] - y
        self.likeness = _likeness(self.samples, lab, self.x, self.y)

    def shared(self, other: "Shape") -> int:
        """The pixels that are on both."""
        return _shared(self.patch, other.patch, round(other.x - self.x), round(other.y - self.y))

    def overlap(self, other: "Shape") -> float:
        """IoU"""
        shared = self.shared(other)
        return shared / (self.area + other.area - shared)

    def is_new_on(self, other: "Shape") -> bool:
        """Where it lies on the other, that had different colours."""
        theirs = other.samples + np.array([other.x - self.x, other.y - self.y, 0, 0, 0])
        gaps = np.abs(theirs[:, None, :2] - self.samples[:, :2]).sum(axis=2)
        under = gaps.min(axis=1) <= max(math.sqrt(self.area / len(self.samples)), 1)
        unlike = (
            np.abs(theirs[under, 2:] - self.samples[gaps[under].argmin(axis=1), 2:]).sum(axis=1) > _UNLIKE
        )
        return bool(unlike.sum() > 0.7 * len(unlike))

    def passes(self, other: "Shape") -> bool:
        """Parts of one thing move alike; these would be past each other within a second."""
        return math.dist(self.velocity, other.velocity) > math.sqrt(self.area) + math.sqrt(other.area)

    def paint(self, label: int, labels: Array, coverage: Array) -> None:
        _paint(self.patch, self.x, self.y, label, labels, coverage)


def shape_of(outline: Outline, lab: Array) -> Shape | None:
    """For the frame that it was found in. None if no pixel of the grid is mostly on it."""
    rows, columns = lab.shape[:2]
    left, top, right, bottom = (np.array(outline.span) * (columns, rows, columns, rows)).tolist()
    x, y = max(math.floor(left), 0), max(math.floor(top), 0)
    size = (min(math.ceil(right), columns) - x, min(math.ceil(bottom), rows) - y)
    if min(size) < 1:
        return None
    mask = outline.mask
    across, down = mask.shape[1] / (right - left), mask.shape[0] / (bottom - top)
    if max(across, down) > 1.5:  # one pixel of the grid stands for several of the mask
        mask = cv2.blur(mask, (int(across) // 2 * 2 + 1, int(down) // 2 * 2 + 1))
    to_mask = np.array(
        [[across, 0, (x + 0.5 - left) * across - 0.5], [0, down, (y + 0.5 - top) * down - 0.5]]
    )
    patch = cv2.warpAffine(mask, to_mask, size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
    shape = shape_at(patch, x, y, lab[y : y + size[1], x : x + size[0]].copy())
    if shape:
        shape.was_cut = shape.is_cut(lab.shape)
    return shape


def shape_at(patch: Array, x: float, y: float, colours: Array) -> Shape | None:
    """`colours` is the CIELAB picture under the patch."""
    solid = patch > 127
    on = np.flatnonzero(solid)
    if not len(on):
        return None
    count = min(len(on), _MOST_SAMPLES)
    down_by, across_by = np.divmod(on[np.arange(count) * len(on) // count], patch.shape[1])
    samples = np.column_stack([across_by, down_by, colours[down_by, across_by]]).astype(np.float32)
    bounds = cv2.boundingRect(solid.view(np.uint8))
    appearance = appearance_of(patch, colours, bounds[1], bounds[3])
    return Shape(patch, float(x), float(y), len(on), bounds, samples, appearance)


@kernel
def _flowed(samples: Array, x: float, y: float, origin: Array) -> tuple[float, float]:
    """The flow says where each pixel came from, so the place that it leads to is found by iteration."""
    height, width = origin.shape[:2]
    dx = dy = 0.0
    for _ in range(3):
        sum_x = sum_y = 0.0
        for i in range(len(samples)):
            column = min(max(int(x + dx + samples[i, 0] + 0.5), 0), width - 1)
            row = min(max(int(y + dy + samples[i, 1] + 0.5), 0), height - 1)
            sum_x, sum_y = sum_x + column - origin[row, column, 0], sum_y + row - origin[row, column, 1]
        dx, dy = sum_x / len(samples), sum_y / len(samples)
    return x + dx, y + dy


@helper
def _mismatch(samples: Array, lab: Array, x: float, y: float) -> tuple[float, float]:
    """Of the samples in the picture: the mean difference, capped so that an occluder cannot pull; and the
    share that are alike."""
    height, width = lab.shape[:2]
    left, top = math.floor(x), math.floor(y)
    a, b = np.float32(x - left), np.float32(y - top)
    total, seen, alike = 0.0, 0, 0
    for i in range(len(samples)):
        column, row = left + int(samples[i, 0]), top + int(samples[i, 1])
        if 0 <= column < width and 0 <= row < height:
            right, below, gap = min(column + 1, width - 1), min(row + 1, height - 1), np.float32(0)
            for c in range(3):
                upper = lab[row, column, c] * (1 - a) + lab[row, right, c] * a
                lower = lab[below, column, c] * (1 - a) + lab[below, right, c] * a
                gap += abs(upper + b * (lower - upper) - samples[i, 2 + c])
            total, seen, alike = total + min(float(gap), _UNLIKE), seen + 1, alike + int(gap < _UNLIKE)
    return (total / seen, alike / seen) if 5 * seen > len(samples) else (_UNLIKE, 0.0)


@kernel
def _likeness(samples: Array, lab: Array, x: float, y: float) -> float:
    return _mismatch(samples, lab, x, y)[1]


@kernel
def aligned(
    samples: Array, lab: Array, x0: float, y0: float, x1: float, y1: float, x2: float, y2: float
) -> tuple[float, float, float]:
    """The best of three guesses, the first being the flow's, refined by descent; and its likeness."""
    best, x, y, likeness = np.inf, x0, y0, 0.0
    for guess_x, guess_y in ((x0, y0), (x1, y1), (x2, y2)):
        cost, alike = _mismatch(samples, lab, guess_x, guess_y)
        if (cost := cost + _STUBBORNNESS * min(math.hypot(guess_x - x0, guess_y - y0), 3)) < best:
            best, x, y, likeness = cost, guess_x, guess_y, alike
    stride, moves = 1.0, 0
    while stride > 0.2 and moves < 10:
        start_x, start_y, moves = x, y, moves + 1
        for dx, dy in ((-1, 0), (1, 0), (0, -1), (0, 1)):
            guess_x, guess_y = start_x + stride * dx, start_y + stride * dy
            cost, alike = _mismatch(samples, lab, guess_x, guess_y)
            if (cost := cost + _STUBBORNNESS * min(math.hypot(guess_x - x0, guess_y - y0), 3)) < best:
                best, x, y, likeness = cost, guess_x, guess_y, alike
        if x == start_x and y == start_y:
            stride /= 2
    return x, y, likeness


@kernel
def _shared(a: Array, b: Array, dx: int, dy: int) -> int:
    """b's first pixel lies on a's pixel (dx, dy)."""
    count = 0
    for row in range(max(dy, 0), min(a.shape[0], dy + b.shape[0])):
        for column in range(max(dx, 0), min(a.shape[1], dx + b.shape[1])):
            count += (a[row, column] > 127) & (b[row - dy, column - dx] > 127)
    return count


@kernel
def _paint(patch: Array, x: float, y: float, label: int, labels: Array, coverage: Array) -> None:
    """Over what is there already, between pixels."""
    height, width = patch.shape
    left, top = math.floor(x), math.floor(y)
    a, b = np.float32(x - left), np.float32(y - top)
    for i in range(max(-top, 0), min(height + 1, labels.shape[0] - top)):
        above, here = b * (i > 0), (1 - b) * (i < height)
        upper, lower, before = patch[max(i - 1, 0)], patch[min(i, height - 1)], np.float32(0)
        for j in range(min(width + 1, labels.shape[1] - left)):
            column = np.float32(above * upper[j] + here * lower[j] if j < width else 0)
            value, before = a * before + (1 - a) * column, column
            if left + j >= 0:
                coverage[top + i, left + j] = max(coverage[top + i, left + j], np.uint8(value + 0.5))
                if value >= 127.5:
                    labels[top + i, left + j] = label
