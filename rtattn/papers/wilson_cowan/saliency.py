"""The Wilson-Cowan paper's saliency map."""

import cv2
import numpy as np

from rtattn.compute.device import Device
from rtattn.core.arrays import BgrImage, Map, Maps
from rtattn.core.images.resolution import halved
from rtattn.core.settings.schema import SaliencySettings


class Intensity:
    """The brighter, the more salient."""

    def channels(self, image: BgrImage) -> dict[str, Map]:
        return {"intensity": cv2.cvtColor(halved(image), cv2.COLOR_BGR2GRAY) * np.float32(1 / 255)}

    def feature_maps(self) -> dict[str, Maps]:
        return {}


def make(settings: SaliencySettings, device: Device, shape: tuple[int, ...]) -> Intensity:
    return Intensity()
