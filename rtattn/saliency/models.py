"""The still-image channels, by the model that `saliency.model` names."""

from typing import Protocol

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.compute.device import Device
from rtattn.resolution import halved
from rtattn.settings.schema import SaliencySettings


class StillModel(Protocol):
    def channels(self, image: Array) -> dict[str, Array]: ...

    def feature_maps(self) -> dict[str, Array]:
        """For each of the last `channels` that is a sum, the stack of its parts."""


class Intensity:
    """The brighter, the more salient, as in the Wilson-Cowan paper."""

    def channels(self, image: Array) -> dict[str, Array]:
        return {"intensity": cv2.cvtColor(halved(image), cv2.COLOR_BGR2GRAY) * np.float32(1 / 255)}

    def feature_maps(self) -> dict[str, Array]:
        return {}


def still_model(settings: SaliencySettings, device: Device, shape: tuple[int, ...]) -> StillModel:
    """For working images of this shape."""
    if settings.model == "intensity":
        return Intensity()
    if settings.model == "gaze":
        from rtattn.saliency.gaze_model import GazeModel

        return GazeModel(device, shape[0], shape[1])
    from rtattn.saliency.itti_koch import IttiKoch

    return IttiKoch(device, shape[0], shape[1], settings.iterations)
