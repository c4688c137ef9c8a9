"""Still images: one, a folder or a glob."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

from rtattn.arrays import Array
from rtattn.errors import RtattnError
from rtattn.image_files import read_image


class ImageSequence:
    live = False

    def __init__(self, paths: list[Path], fps: float, warn: Callable[[str], None]) -> None:
        self.paths, self._fps, self._warn = paths, fps, warn
        self.duration, problems = (len(paths) - 1) / fps, []
        for path in paths:
            try:
                read_image(path)
                return
            except RtattnError as error:
                problems.append(error)
        raise problems[0]

    def frames(self, start: float = 0.0) -> Iterator[tuple[Array, float]]:
        for index, path in list(enumerate(self.paths))[math.ceil(start * self._fps - 1e-6) :]:
            try:
                yield read_image(path), index / self._fps
            except RtattnError as error:
                self._warn(f"Skipped an image: {error}")
