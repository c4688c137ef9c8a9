"""The still-image channels of the default preset: form and pop-out."""

from rtattn.compute.device import Device
from rtattn.core.arrays import BgrImage, Map, Maps
from rtattn.core.images.resolution import CELL
from rtattn.core.settings.schema import SaliencySettings
from rtattn.saliency.cell_features import CELL_SUMS, cell_features
from rtattn.saliency.fixation_network import FixationNetwork, form_map
from rtattn.saliency.pop_out import pop_out


class FixationModel:
    def __init__(self, device: Device, height: int, width: int) -> None:
        self._device = device
        self._network = FixationNetwork(device, height, width)
        self._cells = device.zeros((1 + CELL_SUMS, height // CELL, width // CELL))

    def channels(self, image: BgrImage) -> dict[str, Map]:
        (pixels,) = self._device.upload(image)
        self._network.run(pixels, self._cells[0])
        self._device.run(cell_features, pixels, self._cells[1:])
        cells = self._device.download(self._cells)
        return {"form": form_map(cells[0]), **pop_out(cells[1:])}

    def feature_maps(self) -> dict[str, Maps]:
        return {}


def make(settings: SaliencySettings, device: Device, shape: tuple[int, ...]) -> FixationModel:
    return FixationModel(device, shape[0], shape[1])
