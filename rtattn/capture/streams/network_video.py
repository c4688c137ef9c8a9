"""A video stream from the network."""

import time

import cv2

from rtattn.core.arrays import BgrImage
from rtattn.core.errors import RtattnError
from rtattn.core.limits import check_size
from rtattn.core.redaction import without_secrets

_TIMEOUT_MS = 8000
_BACKLOG = 1.0  # seconds spent on catching up, at most
_FROM_BACKLOG = 0.008  # seconds; a frame that comes sooner was waiting
_LIVE_FRAMES = 3  # frames in a row that came later, since a busy machine makes any one seem late


def open_url(url: str) -> cv2.VideoCapture:
    timeouts = [cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, _TIMEOUT_MS, cv2.CAP_PROP_READ_TIMEOUT_MSEC, _TIMEOUT_MS]
    return cv2.VideoCapture(url, cv2.CAP_FFMPEG, timeouts)


class NetworkStream:
    def __init__(self, url: str, capture: cv2.VideoCapture) -> None:
        self._capture, shown = capture, without_secrets(url)
        check_size(shown, capture.get(cv2.CAP_PROP_FRAME_WIDTH), capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
        if not capture.grab():
            self.close()
            raise RtattnError(
                f"no video comes from {shown}: check the address, the password and that it is running"
            )
        self._skip_backlog()

    def read(self) -> BgrImage | None:
        arrived, image = self._capture.read()
        return image if arrived else None

    def close(self) -> None:
        self._capture.release()

    def _skip_backlog(self) -> None:
        """About a second of video piles up while FFmpeg probes the stream, and none of it is worth seeing."""
        began = last = time.monotonic()
        awaited = 0
        while awaited < _LIVE_FRAMES and last - began < _BACKLOG and self._capture.grab():
            asked, last = last, time.monotonic()
            awaited = awaited + 1 if last - asked > _FROM_BACKLOG else 0
