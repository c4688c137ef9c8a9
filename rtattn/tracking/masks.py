"""A thing's mask on the grid, with samples of the colours that it had. Positions are grid pixels."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import Labels, LabImage, Map, SoftMask, Table, Vector
from rtattn.core.records import Box, Outline, Point
from rtattn.tracking.alignment import SAMPLE_COLUMNS, aligned, mean_at, similarity_at

# Levels of a mask's similarity.
UNCHANGED = 0.85  # the thing is just as it was
FITTING = 0.6  # the mask is still on its thing, which may have bent or turned
VANISHED = 0.3  # under this it is on something else

SAME_IOU = 0.6  # from which two masks in one frame are of one thing

_MOST_SAMPLES = 120  # pixels of a thing that are compared: trades precision against time
_EDGE = 2  # the mask of a thing that runs out of the picture may stop this short of its edge


@dataclass(eq=False, slots=True)
class PlacedMask:
    patch: SoftMask
    x: float  # of the patch's first pixel
    y: float
    area: int
    extent: Box  # of the thing, from that pixel's corner
    samples: Table  # see alignment.py; their positions are within the patch
    colours: Vector  # the mean L, a and b of its upper half, and then of its lower half
    similarity: float = 1.0  # the share of its samples that still have their colour
    was_truncated: bool = False  # by the edge of the picture that it was found in
    origin: tuple[LabImage, int, int] | None = None  # that picture, and the patch's x and y in it

    def box(self) -> Box:
        left, top, right, bottom = self.extent
        return self.x + left, self.y + top, self.x + right, self.y + bottom

    def centre(self) -> Point:
        left, top, right, bottom = self.extent
        return self.x + (left + right) / 2, self.y + (top + bottom) / 2

    def size(self) -> float:
        """The square root of its box's area, which does not change as limbs swing or parts are hidden."""
        left, top, right, bottom = self.extent
        return math.sqrt((right - left) * (bottom - top))

    def is_truncated(self, grid: tuple[int, ...]) -> bool:
        left, top, right, bottom = self.box()
        return min(left, top, grid[1] - right, grid[0] - bottom) < _EDGE

    def shift(self, dx: float, dy: float) -> None:
        self.x, self.y = self.x + dx, self.y + dy

    def put(self, centre: Point, lab: LabImage) -> None:
        """Centre the mask on `centre`, and measure its similarity there."""
        x, y = self.centre()
        self.shift(centre[0] - x, centre[1] - y)
        self.similarity = similarity_at(self.samples, lab, self.x, self.y)

    def align(self, lab: LabImage, likeliest: Point = (0.0, 0.0), other: Point = (0.0, 0.0)) -> None:
        """Move the mask to where its colours match best, starting from these two shifts and from none."""
        x, y = self.x, self.y
        self.x, self.y, self.similarity = aligned(
            self.samples, lab, x + likeliest[0], y + likeliest[1], x + other[0], y + other[1], x, y
        )

    def is_distinct(self, lab: LabImage) -> bool:
        """Whether the mask fits here clearly better than beside it. One on bare background fits anywhere."""
        left, top, right, bottom = self.extent
        across, down = right - left, bottom - top
        beside = sorted(
            similarity_at(self.samples, lab, self.x + dx, self.y + dy)
            for dx, dy in ((-across, 0), (across, 0), (0, -down), (0, down))
        )
        return self.similarity - beside[-2] > VANISHED  # one side may be the thing's own arm, or a twin

    def holds(self, x: float, y: float) -> bool:
        row, column = round(y - self.y), round(x - self.x)
        return (
            0 <= row < len(self.patch)
            and 0 <= column < self.patch.shape[1]
            and self.patch.item(row, column) > 127
        )

    def mean_of(self, values: Map) -> float:
        return mean_at(self.samples, values, self.x, self.y)

    def intersection(self, other: "PlacedMask") -> int:
        """The number of pixels that are on both."""
        dx, dy = other.x - self.x, other.y - self.y
        if not (
            -other.patch.shape[1] < dx < self.patch.shape[1] and -len(other.patch) < dy < len(self.patch)
        ):
            return 0
        return _intersection(self.patch, other.patch, round(dx), round(dy))

    def iou(self, other: "PlacedMask") -> float:
        shared = self.intersection(other)
        return shared / (self.area + other.area - shared)

    def box_intersection(self, other: "PlacedMask") -> float:
        a, b = self.box(), other.box()
        return max(min(a[2], b[2]) - max(a[0], b[0]), 0) * max(min(a[3], b[3]) - max(a[1], b[1]), 0)

    def box_iou(self, other: "PlacedMask") -> float:
        shared = self.box_intersection(other)
        return shared / (self.size() ** 2 + other.size() ** 2 - shared)

    def paint(self, label: int, labels: Labels, coverage: SoftMask) -> None:
        _paint(self.patch, self.x, self.y, label, labels, coverage)


def mask_of_outline(outline: Outline, lab: LabImage) -> PlacedMask | None:
    """Resample an outline onto the grid of `lab`, the frame that it was found in.

    None if no pixel of the grid is mostly on it.
    """
    rows, columns = lab.shape[:2]
    left, top, right, bottom = (np.array(outline.span) * (columns, rows, columns, rows)).tolist()
    x, y = max(math.floor(left), 0), max(math.floor(top), 0)
    size = (min(math.ceil(right), columns) - x, min(math.ceil(bottom), rows) - y)
    if min(size) < 1:
        return None
    mask = outline.mask
    across, down = mask.shape[1] / (right - left), mask.shape[0] / (bottom - top)
    if max(across, down) >= 2:  # bilinear sampling would skip pixels
        mask = cv2.blur(mask, (int(across) // 2 * 2 + 1, int(down) // 2 * 2 + 1))
    to_mask = np.array(
        [[across, 0, (x + 0.5 - left) * across - 0.5], [0, down, (y + 0.5 - top) * down - 0.5]]
    )
    patch = cv2.warpAffine(mask, to_mask, size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
    return mask_in(lab, patch, x, y)


def mask_in(lab: LabImage, patch: SoftMask, x: int, y: int) -> PlacedMask | None:
    """Make a mask of a patch that lies within the picture, with its first pixel at (x, y). None if empty."""
    mask = mask_over(lab[y : y + patch.shape[0], x : x + patch.shape[1]].copy(), patch, x, y)
    if mask:
        mask.was_truncated, mask.origin = mask.is_truncated(lab.shape), (lab, x, y)
    return mask


def mask_over(colours: LabImage, patch: SoftMask, x: float, y: float) -> PlacedMask | None:
    """Make a mask of a patch at (x, y), sampling `colours`, the picture under it. None if it is empty."""
    samples, means = np.empty((_MOST_SAMPLES, SAMPLE_COLUMNS), np.float32), np.zeros(6, np.float32)
    area, left, top, right, bottom = _sample(patch, colours, samples, means)
    if not area:
        return None
    return PlacedMask(patch, float(x), float(y), area, (left, top, right, bottom), samples[:area], means)


@kernel
def _sample(patch: SoftMask, colours: LabImage, samples: Table, means: Vector) -> tuple[int, ...]:
    """Spread the samples evenly over the patch, and return its area and bounds."""
    height, width = patch.shape
    area, left, top, right, bottom = 0, width, height, 0, 0
    for y in range(height):
        for x in range(width):
            if patch[y, x] > 127:
                area, left, top, right, bottom = area + 1, min(left, x), min(top, y), max(right, x + 1), y + 1
    count, passed, taken = min(area, len(samples)), 0, 0
    for y in range(top, bottom):
        for x in range(left, right):
            if patch[y, x] > 127:
                if passed * count >= taken * area and taken < count:
                    samples[taken, 0], samples[taken, 1] = x, y
                    for plane in range(3):
                        samples[taken, 2 + plane] = colours[y, x, plane]
                        means[3 * (2 * taken // count) + plane] += 2 * colours[y, x, plane] / count
                    taken += 1
                passed += 1
    return area, left, top, right, bottom


@kernel
def _intersection(a: SoftMask, b: SoftMask, dx: int, dy: int) -> int:
    """Count the pixels that are on both masks, when b's first pixel lies on a's pixel (dx, dy)."""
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
