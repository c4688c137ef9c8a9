"""Still images: one, a folder or a glob."""

from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.errors import RtattnError


def read_image(path: Path, upright: bool = True) -> Array:
    """BGR uint8, turned as its EXIF tag says if `upright`."""
    flags = cv2.IMREAD_COLOR | (0 if upright else cv2.IMREAD_IGNORE_ORIENTATION)
    try:
        data = np.fromfile(path, np.uint8)
        image = cv2.imdecode(data, flags) if data.size else None
    except OSError as error:
        raise RtattnError(f"cannot read {path}: {error.strerror}") from None
    except cv2.error:
        image = None
    if image is None:
        raise RtattnError(f"cannot decode {path} as an image: check that it opens, or convert it to PNG")
    return image


class ImageSequence:
    live = False

    def __init__(self, paths: list[Path], fps: float, warn: Callable[[str], None]) -> None:
        self.paths, self._fps, self._warn = paths, fps, warn
        problems = []
        for path in paths:
            try:
                read_image(path)
                return
            except RtattnError as error:
                problems.append(error)
        raise problems[0]

    def frames(self) -> Iterator[tuple[Array, float]]:
        for index, path in enumerate(self.paths):
            try:
                yield read_image(path), index / self._fps
            except RtattnError as error:
                self._warn(f"Skipped an image: {error}")
