"""Reading one image file."""

from pathlib import Path

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.errors import RtattnError


def read_image(path: Path, upright: bool = True, alpha: bool = False) -> Array:
    """BGR uint8, turned as its EXIF tag says if `upright`.

    With `alpha`, BGRA if the file has transparency.
    """
    try:
        data = np.fromfile(path, np.uint8)
    except OSError as error:
        raise RtattnError(f"cannot read {path}: {error.strerror}") from None
    image = _decode(data, cv2.IMREAD_COLOR | (0 if upright else cv2.IMREAD_IGNORE_ORIENTATION))
    if image is None:
        raise RtattnError(f"cannot decode {path} as an image: check that it opens, or convert it to PNG")
    whole = _decode(data, cv2.IMREAD_UNCHANGED) if alpha else None
    if whole is not None and whole.shape == (*image.shape[:2], 4):
        return np.dstack(
            [image, cv2.convertScaleAbs(whole[..., 3], alpha=255 / max(float(whole[..., 3].max()), 1))]
        )
    return image


def _decode(data: Array, flags: int) -> Array | None:
    try:
        return cv2.imdecode(data, flags) if data.size else None
    except cv2.error:
        return None
