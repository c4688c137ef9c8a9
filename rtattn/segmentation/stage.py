"""The segmentation stage: a frame in, LEGION segments and a figure-ground map out. It keeps no history."""

import math

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.compute.device import Device
from rtattn.records import Frame, Segments
from rtattn.resolution import halved, resized
from rtattn.segmentation.barrier import barrier_distance
from rtattn.segmentation.legion import couple, grow, label_segments
from rtattn.segmentation.pooling import colour_bins, pool
from rtattn.settings.schema import SegmentationSettings

_PLANE_WEIGHTS = np.array([[1, 1.5, 1.5]], np.float32)  # L, a, b
_BORDER_BAND = 10  # the border is this fraction of the shorter side
_BORDER_DISCOUNT = 0.7


class SegmentationStage:
    def __init__(self, settings: SegmentationSettings, device: Device) -> None:
        self._settings, self._device = settings, device
        self._shape: tuple[int, ...] = ()

    def update(self, frame: Frame) -> Segments:
        grid, device = halved(frame.image), self._device
        if grid.shape != self._shape:
            self._allocate(grid.shape)
        lab = cv2.cvtColor(grid, cv2.COLOR_BGR2Lab)
        coarse = cv2.medianBlur(halved(lab), 3)
        device.upload(self._input, np.concatenate([grid.ravel(), coarse.ravel()]))
        image, coarse = _split(self._input, [grid.shape, coarse.shape])
        labels, areas, barrier = _split(self._output, self._output_shapes)
        device.run(couple, image, self._weights)
        device.run(grow, self._weights, self._settings.coupling, self._parents)
        device.run(
            label_segments, self._weights, self._parents, self._settings.leader, self._numbers, labels, areas
        )
        wants_figure = self._settings.objects == "figures"
        if wants_figure:
            device.run(barrier_distance, coarse, self._highs, self._lows, barrier)
        labels, areas, barrier = _split(device.download(self._output), self._output_shapes)
        return Segments(
            labels, areas[: labels.max() + 1], lab, _figure(barrier, lab) if wants_figure else None
        )

    def _allocate(self, shape: tuple[int, ...]) -> None:
        zeros, (height, width, _) = self._device.zeros, shape
        size, coarse = height * width, (height // 2, width // 2, 3)
        self._shape, self._output_shapes = shape, [(height, width), (size + 1,), coarse]
        self._highs, self._lows = zeros(coarse, np.uint8), zeros(coarse, np.uint8)
        self._input = zeros((3 * size + self._highs.size,), np.uint8)
        self._output = zeros((2 * size + 1 + self._highs.size,), np.int32)
        self._weights = zeros((4, height, width))
        self._parents, self._numbers = zeros((size,), np.int32), zeros((size,), np.int32)


def _split(buffer: Array, shapes: list[tuple[int, ...]]) -> list[Array]:
    """Views of one flat buffer, which crosses to or from the device in one copy."""
    views, start = [], 0
    for shape in shapes:
        end = start + math.prod(shape)
        views.append(buffer[start:end].reshape(shape))
        start = end
    return views


def _figure(barrier: Array, lab: Array) -> Array:
    """The barrier distance, lowered for colours that are as common along the border as anywhere."""
    height, width = lab.shape[:2]
    band = max(min(height, width) // _BORDER_BAND, 1)
    border = np.ones((height, width), np.float32)
    border[band:-band, band:-band] = 0
    commonness = np.minimum(pool(border, colour_bins(lab)) / cv2.mean(border)[0], 1)
    distance = resized(cv2.transform(barrier.astype(np.float32), _PLANE_WEIGHTS), lab.shape)
    figure: Array = distance * (1 - _BORDER_DISCOUNT * commonness)
    return figure
