"""The segmentation stage: a frame in, LEGION segments and a figure-ground map out. It keeps no history."""

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.compute.device import Device
from rtattn.records import Frame, Groups, Segments
from rtattn.resolution import halved, resized
from rtattn.saliency.barrier import barrier_distance
from rtattn.segmentation.legion import WEIGHT_OF_GAP, WEIGHT_SCALE, couple, grow, label_segments
from rtattn.segmentation.pooling import colour_groups, pool
from rtattn.settings.schema import SegmentationSettings

_PLANE_WEIGHTS = np.array([[1, 1.5, 1.5]], np.float32)  # L, a, b
_BORDER_BAND = 10  # the border is this fraction of the shorter side
_BORDER_DISCOUNT = 0.7


class SegmentationStage:
    def __init__(self, settings: SegmentationSettings, device: Device) -> None:
        self._device, self._wants_figure = device, settings.objects == "figures"
        self._coupling = int(settings.coupling * WEIGHT_SCALE)
        self._leader = int(settings.leader * WEIGHT_SCALE)
        self._weight_of_gap = device.table(WEIGHT_OF_GAP, np.int32)
        self._shape: tuple[int, ...] = ()

    def update(self, frame: Frame) -> Segments:
        grid, device = halved(frame.image), self._device
        if grid.shape != self._shape:
            self._allocate(grid.shape)
        lab = cv2.cvtColor(grid, cv2.COLOR_BGR2Lab)
        image, *coarse = (
            device.upload(grid, cv2.medianBlur(halved(lab), 3)) if self._wants_figure else device.upload(grid)
        )
        labels, areas, barrier = self._parts(self._output)
        device.run(couple, image, self._weight_of_gap, self._weights)
        device.run(grow, self._weights, self._coupling, self._parents)
        device.run(label_segments, self._weights, self._parents, self._leader, self._numbers, labels, areas)
        if coarse:
            device.run(barrier_distance, coarse[0], self._highs, self._lows, barrier)
        labels, areas, barrier = self._parts(device.download(self._output))
        return Segments(
            Groups(labels, areas[: labels.max() + 1]), lab, _figure(barrier, lab) if coarse else None
        )

    def _allocate(self, shape: tuple[int, ...]) -> None:
        zeros, (height, width, _) = self._device.zeros, shape
        size, coarse = height * width, (height // 2, width // 2, 3)
        self._shape, self._weights = shape, zeros((4, height, width), np.int32)
        self._highs, self._lows = zeros(coarse, np.uint8), zeros(coarse, np.uint8)
        self._parents, self._numbers = zeros((size,), np.int32), zeros((size,), np.int32)
        self._output = zeros((2 * size + 1 + self._highs.size,), np.int32)

    def _parts(self, output: Array) -> tuple[Array, Array, Array]:
        """Labels, areas and barrier distances share a buffer, which leaves the device in one copy."""
        size = self._parents.size
        labels, areas, barrier = output[:size], output[size : 2 * size + 1], output[2 * size + 1 :]
        return labels.reshape(self._shape[:2]), areas, barrier.reshape(self._highs.shape)


def _figure(barrier: Array, lab: Array) -> Array:
    """The barrier distance, lowered for colours that are as common along the border as anywhere."""
    height, width = lab.shape[:2]
    band = max(min(height, width) // _BORDER_BAND, 1)
    border = np.ones((height, width), np.float32)
    border[band:-band, band:-band] = 0
    commonness = np.minimum(pool(border, colour_groups(lab)) / cv2.mean(border)[0], 1)
    distance = resized(cv2.transform(barrier.astype(np.float32), _PLANE_WEIGHTS), lab.shape)
    figure: Array = distance * (1 - _BORDER_DISCOUNT * commonness)
    return figure
