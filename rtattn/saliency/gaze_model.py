"""The still-image channels of the default preset: form and pop-out."""

import numpy as np

from rtattn.arrays import Array
from rtattn.compute.device import Device
from rtattn.resolution import CELL
from rtattn.saliency.cells import CELL_SUMS, cell_features
from rtattn.saliency.form import FormNetwork, form_map
from rtattn.saliency.pop_out import pop_out


class GazeModel:
    def __init__(self, device: Device, height: int, width: int) -> None:
        self._device = device
        self._image = device.zeros((height, width, 3), np.uint8)
        self._network = FormNetwork(device, height, width)
        self._cells = device.zeros((1 + CELL_SUMS, height // CELL, width // CELL))

    def channels(self, image: Array) -> dict[str, Array]:
        self._device.upload(self._image, image)
        self._network.run(self._image, self._cells[0])
        self._device.run(cell_features, self._image, self._cells[1:])
        cells = self._device.download(self._cells)
        return {"form": form_map(cells[0]), **pop_out(cells[1:])}
