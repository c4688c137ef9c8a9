"""A camera on this machine."""

import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2

from rtattn.arrays import Array
from rtattn.errors import RtattnError
from rtattn.settings.schema import CameraSettings


def working_cameras() -> Iterator[int]:
    """The numbers of the cameras that give a frame."""
    numbers = [0]
    if sys.platform == "linux":
        numbers = sorted(
            int(path.name[5:]) for path in Path("/dev").glob("video*") if path.name[5:].isdecimal()
        )
    for number in numbers:
        capture = cv2.VideoCapture(number)
        works = capture.grab()
        capture.release()
        if works:
            yield number


class Camera:
    def __init__(self, name: str, settings: CameraSettings, tell: Callable[[str], None]) -> None:
        self._capture = capture = (
            cv2.VideoCapture(min(int(name), 99)) if name.isdecimal() else cv2.VideoCapture(name, cv2.CAP_V4L2)
        )
        capture.set(cv2.CAP_PROP_FRAME_WIDTH, settings.width)
        capture.set(cv2.CAP_PROP_FRAME_HEIGHT, settings.height)
        capture.set(cv2.CAP_PROP_FPS, settings.fps)
        if (image := self.read()) is None:
            self.close()
            raise RtattnError(f"cannot open camera {name}: {_mend(name)}")
        # Cameras ignore settings silently, and only a frame tells the true size.
        asked = f"{settings.width}x{settings.height} at {settings.fps:.3g} fps"
        fps = capture.get(cv2.CAP_PROP_FPS)
        given = f"{image.shape[1]}x{image.shape[0]} at " + (
            f"{fps:.3g} fps" if fps > 0 else "an unknown rate"
        )
        tell(
            f"Camera {name} gives {given}" + ("." if given == asked else f", and not the {asked} asked for.")
        )

    def read(self) -> Array | None:
        try:
            arrived, image = self._capture.read()
        except cv2.error:
            return None
        return image if arrived else None

    def close(self) -> None:
        self._capture.release()


def _mend(name: str) -> str:
    device = Path(f"/dev/video{name}" if name.isdecimal() else name)
    if sys.platform != "linux":
        return "check that it is plugged in and free, and that this program may use cameras"
    if not device.exists():
        return "it is not plugged in; `rtattn doctor` lists those that are"
    if not os.access(device, os.R_OK | os.W_OK):
        return "access is denied; join the group video and log in again"
    return "it is busy or gives no video; close the program that uses it, or try `rtattn doctor`"
