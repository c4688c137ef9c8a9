"""An outline on the grid, which follows its thing from frame to frame by the colours that it had."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import Labels, LabImage, SoftMask, Table, Vector
from rtattn.core.records import Box, Outline, Step
from rtattn.selection.layers.alignment import COLOUR, OTHER_COLOUR, POSITION, aligned, flowed, similarity_at
from rtattn.selection.layers.appearance import appearance_of

_MOST_SAMPLES = 120  # pixels of a thing that are compared: trades precision against time
_NEW_COLOUR_SHARE = 0.7  # of the samples under a shape that differ, from which it was put there since
_ALIASING_FROM = 1.5  # pixels of a mask to one of the grid, from which the mask is blurred before sampling
_EDGE = 2  # grid pixels: the outline of a thing that runs out of the picture may stop this short of its edge


@dataclass(eq=False, slots=True)
class Shape:
    patch: SoftMask
    x: float  # of the patch's first pixel
    y: float
    area: int
    bounds: Sequence[int]  # left, top, width and height of the thing within the patch
    samples: Table  # see alignment.py; their positions are within the patch
    appearance: Vector  # see appearance.py
    velocity: tuple[float, float] = (0.0, 0.0)  # pixels a second, through the picture
    similarity: float = 1.0  # the share of its samples that still have their colour
    was_truncated: bool = False  # by the edge of the picture that it was found in

    def follow(self, lab: LabImage | None, step: Step) -> None:
        """Move on to the next frame. With no picture to check it against, the flow is believed."""
        by_flow = flowed(self.samples, self.x, self.y, step.origin)
        x, y = by_flow
        if lab is not None:
            coasted = (self.x + self.velocity[0] * step.dt, self.y + self.velocity[1] * step.dt)
            x, y, self.similarity = aligned(self.samples, lab, *by_flow, *coasted, self.x, self.y)
        if step.dt > 0:
            self.velocity = ((x - self.x) / step.dt, (y - self.y) / step.dt)
        self.x, self.y = x, y

    def align(self, lab: LabImage, shift: Vector) -> None:
        """Settle on its colours nearby, or near where this shift would take it."""
        self.x, self.y, self.similarity = aligned(
            self.samples, lab, self.x, self.y, self.x + shift[0], self.y + shift[1], self.x, self.y
        )

    def is_truncated(self, grid: tuple[int, ...]) -> bool:
        left, top, right, bottom = self.box()
        return min(left, top, grid[1] - right, grid[0] - bottom) < _EDGE

    def box(self) -> Box:
        left, top, width, height = self.bounds
        return self.x + left, self.y + top, self.x + left + width, self.y + top + height

    def centre(self) -> tuple[float, float]:
        left, top, width, height = self.bounds
        return self.x + left + width / 2, self.y + top + height / 2

    def put(self, centre: tuple[float, float], lab: LabImage) -> None:
        x, y = self.centre()
        self.x, self.y = self.x + centre[0] - x, self.y + centre[1] - y
        self.similarity = similarity_at(self.samples, lab, self.x, self.y)

    def intersection(self, other: "Shape") -> int:
        """The number of pixels that are on both."""
        return _intersection(self.patch, other.patch, round(other.x - self.x), round(other.y - self.y))

    def iou(self, other: "Shape") -> float:
        shared = self.intersection(other)
        return shared / (self.area + other.area - shared)

    def is_new_on(self, other: "Shape") -> bool:
        """Where it lies on the other, that had different colours."""
        theirs = other.samples + np.array([other.x - self.x, other.y - self.y, 0, 0, 0])
        distances = np.abs(theirs[:, None, POSITION] - self.samples[:, POSITION]).sum(axis=2)
        under = distances.min(axis=1) <= max(math.sqrt(self.area / len(self.samples)), 1)
        unlike = (
            np.abs(theirs[under, COLOUR] - self.samples[distances[under].argmin(axis=1), COLOUR]).sum(axis=1)
            > OTHER_COLOUR
        )
        return bool(unlike.sum() > _NEW_COLOUR_SHARE * len(unlike))

    def passes(self, other: "Shape") -> bool:
        """Parts of one thing move alike; these would be past each other within a second."""
        return math.dist(self.velocity, other.velocity) > math.sqrt(self.area) + math.sqrt(other.area)

    def paint(self, label: int, labels: Labels, coverage: SoftMask) -> None:
        _paint(self.patch, self.x, self.y, label, labels, coverage)


def shape_of(outline: Outline, lab: LabImage) -> Shape | None:
    """The shape on the frame that the outline was found in. None if no pixel of the grid is mostly on it."""
    rows, columns = lab.shape[:2]
    left, top, right, bottom = (np.array(outline.span) * (columns, rows, columns, rows)).tolist()
    x, y = max(math.floor(left), 0), max(math.floor(top), 0)
    size = (min(math.ceil(right), columns) - x, min(math.ceil(bottom), rows) - y)
    if min(size) < 1:
        return None
    mask = outline.mask
    across, down = mask.shape[1] / (right - left), mask.shape[0] / (bottom - top)
    if max(across, down) > _ALIASING_FROM:
        mask = cv2.blur(mask, (int(across) // 2 * 2 + 1, int(down) // 2 * 2 + 1))
    to_mask = np.array(
        [[across, 0, (x + 0.5 - left) * across - 0.5], [0, down, (y + 0.5 - top) * down - 0.5]]
    )
    patch = cv2.warpAffine(mask, to_mask, size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
    shape = shape_at(patch, x, y, lab[y : y + size[1], x : x + size[0]].copy())
    if shape:
        shape.was_truncated = shape.is_truncated(lab.shape)
    return shape


def shape_at(patch: SoftMask, x: float, y: float, colours: LabImage) -> Shape | None:
    """`colours` is the CIELAB picture under the patch."""
    solid = patch > 127
    on = np.flatnonzero(solid)
    if not len(on):
        return None
    count = min(len(on), _MOST_SAMPLES)
    rows, columns = np.divmod(on[np.arange(count) * len(on) // count], patch.shape[1])
    samples = np.column_stack([columns, rows, colours[rows, columns]]).astype(np.float32)
    _, top, _, height = bounds = cv2.boundingRect(solid.view(np.uint8))
    appearance = appearance_of(patch, colours, top, height)
    return Shape(patch, float(x), float(y), len(on), bounds, samples, appearance)


@kernel
def _intersection(a: SoftMask, b: SoftMask, dx: int, dy: int) -> int:
    """b's first pixel lies on a's pixel (dx, dy)."""
    count = 0
    for row in range(max(dy, 0), min(a.shape[0], dy + b.shape[0])):
        for column in range(max(dx, 0), min(a.shape[1], dx + b.shape[1])):
            count += (a[row, column] > 127) & (b[row - dy, column - dx] > 127)
    return count


@kernel
def _paint(patch: SoftMask, x: float, y: float, label: int, labels: Labels, coverage: SoftMask) -> None:
    """Paint over what is there already, interpolating for a position between pixels."""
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
