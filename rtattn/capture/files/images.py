"""Still images: one, a folder or a glob."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from rtattn.core.arrays import BgrImage
from rtattn.core.errors import RtattnError
from rtattn.core.images.files import read_image
from rtattn.core.images.formats import why_unread
from rtattn.core.images.stretch import Stretcher


class ImageSequence:
    live = False

    def __init__(self, paths: list[Path], fps: float, warn: Callable[[str], None]) -> None:
        # A raw file beside each JPEG is no frame, whereas a broken frame keeps its place in time.
        unread = {path: cause for path in paths if (cause := why_unread(path))}
        self.paths, self._fps, self._warn = [path for path in paths if path not in unread], fps, warn
        self.duration = (len(self.paths) - 1) / fps
        _check_that_one_opens(self.paths, list(unread.values()))
        for cause in unread.values():
            warn(f"Skipped an image: {cause}")

    def frames(self, start: float = 0.0) -> Iterator[tuple[BgrImage, float]]:
        stretcher = Stretcher()
        for index, path in list(enumerate(self.paths))[math.ceil(start * self._fps - 1e-6) :]:
            t = index / self._fps
            try:
                yield read_image(path, to_bgr=partial(stretcher.to_bgr, t=t)), t
            except RtattnError as error:
                self._warn(f"Skipped an image: {error}")


def _check_that_one_opens(paths: list[Path], unread: list[str]) -> None:
    problems = []
    for path in paths:
        try:
            read_image(path)
            return
        except RtattnError as error:
            problems.append(str(error))
    first, *others = problems + unread
    raise RtattnError(f"none of the {1 + len(others)} images can be read; {first}" if others else first)
