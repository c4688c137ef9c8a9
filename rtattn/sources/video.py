"""A video file, with its own timestamps."""

import heapq
import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2

from rtattn.arrays import Array
from rtattn.errors import RtattnError
from rtattn.limits import check_size

_REORDERING = 4  # frames
_MOST_UNDECODABLE = 300  # packets in a row
_TIMED_OUT = 2.0  # seconds; a read that fails so slowly was waiting for a server
_TEXT_CODEC = int.from_bytes(b"ansi", "little")  # FFmpeg will "play" a text file
_RUN_UP = 0.5  # seconds decoded before a seek's time at first, since OpenCV seeks by the average rate


def open_video(path: Path, warn: Callable[[str], None] = lambda _: None) -> "VideoFile":
    try:
        with path.open("rb") as file:
            if not file.read(1):
                raise RtattnError(f"{path} is empty: check that it was copied or recorded whole")
    except OSError as error:
        raise RtattnError(f"cannot read {path}: {error.strerror}") from None
    return VideoFile(lambda: _capture(path), str(path), warn)


def _capture(path: Path) -> cv2.VideoCapture:
    name = str(path.absolute())
    if name.encode(errors="replace").decode() != name:  # OpenCV would crash on it
        raise RtattnError(f"the name {name.encode(errors='replace').decode()} is not valid text: rename it")
    return cv2.VideoCapture(name, cv2.CAP_FFMPEG)


class VideoFile:
    live = False

    def __init__(
        self, open_capture: Callable[[], cv2.VideoCapture], name: str, warn: Callable[[str], None]
    ) -> None:
        self._open, self._name, self._warn = open_capture, name, warn
        self._damaged = False
        self._unread: cv2.VideoCapture | None = self._opened(0)
        get = self._unread.get
        rate, count = get(cv2.CAP_PROP_FPS), get(cv2.CAP_PROP_FRAME_COUNT)
        self._zero = min(get(cv2.CAP_PROP_POS_MSEC), 0)  # OpenCV 4 starts some formats far below 0
        self._period, self._count = 1 / rate if 0 < rate <= 1000 else 1 / 30, count
        self.duration = count / rate if 0 < count < 1e9 and rate > 0 else None
        wide, high = get(cv2.CAP_PROP_SAR_NUM), get(cv2.CAP_PROP_SAR_DEN)
        aspect = wide / high if wide > 0 and high > 0 and 0.1 < wide / high < 10 else 1.0
        self._aspect = 1 / aspect if get(cv2.CAP_PROP_ORIENTATION_META) % 180 else aspect

    def frames(self, start: float = 0.0) -> Iterator[tuple[Array, float]]:
        capture = self._unread if self._unread and not start else self._opened(start)
        self._unread = None
        last, gap, count = -math.inf, self._period, 0
        for image, t in self._in_order(capture):
            t = t if t > last else last + self._period
            last, gap, count = t, max(gap, t - last if count else 0), count + 1
            if not start or t >= start - 1e-6:
                yield self._with_square_pixels(image), round(t, 9)
        if start and count and last < start - 1e-6:  # a seek past the last frame
            yield self._with_square_pixels(image), round(last, 9)
        # Headers lie about the count or the length, but seldom about both.
        if (
            not start
            and self.duration
            and count < self._count - _REORDERING
            and last + 2 * gap + 0.25 < self.duration
        ):
            self._warn(
                f"{self._name} seems cut off or damaged: it ends at {last:.1f} s of {self.duration:.1f}."
            )

    def _opened(self, start: float) -> cv2.VideoCapture:
        """With a frame grabbed that is not later than `start`, or else the first."""
        run_up = _RUN_UP
        while start > run_up:
            (capture := self._fresh()).set(cv2.CAP_PROP_POS_MSEC, 1000 * (start - run_up))
            if capture.grab() and 0 < capture.get(cv2.CAP_PROP_POS_MSEC) <= 1000 * start:
                return capture
            run_up *= 4
        capture = self._fresh()
        if capture.get(cv2.CAP_PROP_FOURCC) == _TEXT_CODEC or not capture.grab():
            raise RtattnError(
                f"cannot decode {self._name} as a video: check that it was copied whole and plays, "
                "or convert it to H.264"
            )
        return capture

    def _fresh(self) -> cv2.VideoCapture:
        capture = self._open()
        capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)
        check_size(self._name, capture.get(cv2.CAP_PROP_FRAME_WIDTH), capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
        return capture

    def _with_square_pixels(self, image: Array) -> Array:
        """By stretching, so that no detail is lost."""
        if abs(self._aspect - 1) < 0.005:
            return image
        height, width = image.shape[:2]
        size = round(width * max(self._aspect, 1)), round(height * max(1 / self._aspect, 1))
        check_size(self._name, *size)
        return cv2.resize(image, size)

    def _in_order(self, capture: cv2.VideoCapture) -> Iterator[tuple[Array, float]]:
        """Some files with B-frames give the pictures in order but their times shuffled, so sort the times."""
        images: deque[Array] = deque()
        times: list[float] = []
        image: Array | None = capture.retrieve()[1]
        while image is not None:
            images.append(image)
            t = (capture.get(cv2.CAP_PROP_POS_MSEC) - self._zero) / 1000
            # OpenCV gives 0 for a frame without a time, as it does for the last few of some files.
            heapq.heappush(times, max(times) + self._period if times and t == 0 else t)
            if len(images) > _REORDERING:
                yield images.popleft(), heapq.heappop(times)
            image, undecodable = _read_on(capture)
            if undecodable and not self._damaged:
                self._damaged = True
                self._warn(f"{self._name} is damaged after {t:.1f} s; what cannot be decoded is skipped.")
        capture.release()
        yield from zip(images, sorted(times), strict=True)


def _read_on(capture: cv2.VideoCapture) -> tuple[Array | None, int]:
    """The next frame, and how many were lost before it. OpenCV takes a bad packet for the end."""
    for undecodable in range(_MOST_UNDECODABLE):
        asked = time.monotonic()
        decoded, image = capture.read()
        if decoded:
            return image, undecodable
        if time.monotonic() - asked > _TIMED_OUT:
            break
    return None, 0
