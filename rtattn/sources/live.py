"""Cameras and network streams, timed by the clock as their frames arrive."""

import re
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2

from rtattn.arrays import Array
from rtattn.errors import RtattnError
from rtattn.settings.schema import CameraSettings
from rtattn.sources.source import Source
from rtattn.sources.video import VideoFile

_TIMEOUT_MS = 8000


class LiveCapture:
    live = True

    def __init__(self, capture: cv2.VideoCapture, on_end: Callable[[], None]) -> None:
        self._capture, self._on_end = capture, on_end

    def frames(self) -> Iterator[tuple[Array, float]]:
        start = time.monotonic()
        while True:
            arrived, image = self._capture.read()
            if not arrived:
                self._capture.release()
                self._on_end()
                return
            yield image, time.monotonic() - start


def working_cameras() -> Iterator[int]:
    """The numbers of the cameras that give a frame."""
    if sys.platform == "linux":
        numbers = sorted(
            int(path.name[5:]) for path in Path("/dev").glob("video*") if path.name[5:].isdecimal()
        )
    else:
        numbers = [0]
    for number in numbers:
        capture = cv2.VideoCapture(number)
        works = capture.grab()
        capture.release()
        if works:
            yield number


def open_camera(name: str, settings: CameraSettings) -> Source:
    capture = (
        cv2.VideoCapture(min(int(name), 99)) if name.isdecimal() else cv2.VideoCapture(name, cv2.CAP_V4L2)
    )
    capture.set(cv2.CAP_PROP_FRAME_WIDTH, settings.width)
    capture.set(cv2.CAP_PROP_FRAME_HEIGHT, settings.height)
    capture.set(cv2.CAP_PROP_FPS, settings.fps)
    if not capture.grab():
        raise RtattnError(
            f"cannot open camera {name}: check that it is plugged in and free, or try `rtattn doctor`"
        )

    def lost() -> None:
        raise RtattnError(f"camera {name} stopped giving frames: check its cable and start again")

    return LiveCapture(capture, lost)


def open_stream(url: str, warn: Callable[[str], None]) -> Source:
    shown = re.sub(r"(?<=://)[^/]*@", "", url).partition("?")[0]  # either part may hold a password
    timeouts = [cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, _TIMEOUT_MS, cv2.CAP_PROP_READ_TIMEOUT_MSEC, _TIMEOUT_MS]
    capture = cv2.VideoCapture(url, cv2.CAP_FFMPEG, timeouts)
    if url.lower().startswith("http") and capture.get(cv2.CAP_PROP_FRAME_COUNT) > 1:
        try:
            return VideoFile(capture, shown)
        except RtattnError:
            raise RtattnError(f"cannot play {shown} from its server: download the file first") from None
    if not capture.grab():
        raise RtattnError(
            f"no video comes from {shown}: check the address, the password and that it is running"
        )
    return LiveCapture(capture, lambda: warn(f"The stream from {shown} has ended."))
