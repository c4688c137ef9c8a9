"""Still images: one, a folder or a glob."""

import glob
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.errors import RtattnError

STILL_SUFFIXES = {".avif", ".bmp", ".jpeg", ".jpg", ".mpo", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}


def read_image(path: Path) -> Array:
    """BGR uint8, turned upright."""
    try:
        data = np.fromfile(path, np.uint8)
        image = cv2.imdecode(data, cv2.IMREAD_COLOR) if data.size else None
    except OSError as error:
        raise RtattnError(f"cannot read {path}: {error.strerror}") from None
    except cv2.error:
        image = None
    if image is None:
        raise RtattnError(f"cannot decode {path} as an image: check that it opens, or convert it to PNG")
    return image


def find_images(where: Path) -> list[Path]:
    """The file, or the images of a folder or glob, with frame2 before frame10."""
    if where.is_file():
        return [where]
    pattern = str(Path(glob.escape(str(where))) / "*") if where.is_dir() else str(where)
    paths = [
        Path(name)
        for name in glob.glob(pattern, recursive=True)
        if Path(name).suffix.lower() in STILL_SUFFIXES
    ]
    if not paths:
        raise RtattnError(f"found no images in {where}: name a folder or a glob of PNG, JPEG or like files")
    return sorted(paths, key=_natural_order)


def _natural_order(path: Path) -> list[int | str]:
    return [int(part) if part.isdecimal() else part.casefold() for part in re.split(r"(\d+)", str(path))]


class ImageSequence:
    live = False

    def __init__(self, paths: list[Path], fps: float, warn: Callable[[str], None]) -> None:
        self._paths, self._fps, self._warn = paths, fps, warn
        problems = []
        for path in paths:
            try:
                read_image(path)
                return
            except RtattnError as error:
                problems.append(error)
        raise problems[0]

    def frames(self) -> Iterator[tuple[Array, float]]:
        for index, path in enumerate(self._paths):
            try:
                yield read_image(path), index / self._fps
            except RtattnError as error:
                self._warn(f"Skipped an image: {error}")
