"""A video file, with its own timestamps."""

import heapq
import math
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import cv2

from rtattn.arrays import Array
from rtattn.errors import RtattnError

_REORDERING = 4  # frames
_TEXT_CODEC = int.from_bytes(b"ansi", "little")  # FFmpeg will "play" a text file


def open_video(path: Path) -> "VideoFile":
    try:
        with path.open("rb") as file:
            if not file.read(1):
                raise RtattnError(f"{path} is empty: check that it was copied or recorded whole")
    except OSError as error:
        raise RtattnError(f"cannot read {path}: {error.strerror}") from None
    return VideoFile(cv2.VideoCapture(str(path.absolute()), cv2.CAP_FFMPEG), str(path))


class VideoFile:
    live = False

    def __init__(self, capture: cv2.VideoCapture, name: str) -> None:
        self._capture = capture
        capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)
        if capture.get(cv2.CAP_PROP_FOURCC) == _TEXT_CODEC or not capture.grab():
            raise RtattnError(f"cannot decode {name} as a video: check that it plays, or convert it to H.264")
        rate = capture.get(cv2.CAP_PROP_FPS)
        self._period = 1 / rate if 0 < rate <= 1000 else 1 / 30

    def frames(self) -> Iterator[tuple[Array, float]]:
        last = -math.inf
        for image, t in self._in_order():
            last = t if t > last else last + self._period
            yield image, last

    def _in_order(self) -> Iterator[tuple[Array, float]]:
        """Some files with B-frames give the pictures in order but their times shuffled, so sort the times."""
        images: deque[Array] = deque()
        times: list[float] = []
        decoded, image = self._capture.retrieve()
        while decoded:
            images.append(image)
            t = self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            # OpenCV gives 0 for a frame without a time, as it does for the last few of some files.
            heapq.heappush(times, max(times) + self._period if times and t == 0 else t)
            if len(images) > _REORDERING:
                yield images.popleft(), heapq.heappop(times)
            decoded, image = self._capture.read()
        self._capture.release()
        yield from zip(images, sorted(times), strict=True)
