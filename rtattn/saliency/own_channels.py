"""Saliency channels that users write."""

from collections.abc import Callable

import cv2
import numpy as np

from rtattn.core.arrays import BgrImage, Map
from rtattn.core.errors import RtattnError

Channel = Callable[[BgrImage], Map]
_LONGEST_SIDE = 160  # pixels: about that of the grid, on which the channels are summed


def check_callable(name: str, channel: object) -> None:
    if not callable(channel):
        raise RtattnError(f"channel {name!r} is not callable: pass a function from an image to a map")


def checked_map(name: str, values: object) -> Map:
    """What a user's channel returned, as float32 in 0..1 and no larger than it needs to be."""
    array = np.asarray(values)
    if array.ndim != 2 or array.size == 0 or array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        raise RtattnError(
            f"channel {name!r} gave {array.dtype} of shape {array.shape}: "
            "return a two-dimensional array of finite numbers from 0 to 1"
        )
    unit: Map = np.clip(array, 0, 1).astype(np.float32, order="C")
    size = (min(unit.shape[1], _LONGEST_SIDE), min(unit.shape[0], _LONGEST_SIDE))
    return cv2.resize(unit, size, interpolation=cv2.INTER_AREA)
