"""How the head turned since the last frame, and whether it turns too fast to see."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from rtattn.core.arrays import Field
from rtattn.core.geometry.kinematics import separation
from rtattn.core.geometry.viewpoint import MountedCamera, Viewpoint
from rtattn.core.records import FrameInfo, Pose
from rtattn.core.settings.schema import CameraSettings

_FAST = 0.75  # widths of the picture a second: an exposure of 1/60 s then smears two grid pixels
_SETTLING = 0.05  # seconds for which a saccade outlasts its fast turn, in case the camera's delay is off
_LONGEST_SACCADE = 1.5  # seconds; a longer fast turn is a chase, which must be watched though it blurs


@dataclass(frozen=True)
class Turn:
    dt: float
    origin: Field  # where each pixel's direction was in the last frame
    saccade: bool


class _LastFrame(NamedTuple):
    viewpoint: Viewpoint
    t: float


class Turning:
    def __init__(self, camera: CameraSettings) -> None:
        self._mounted_camera = MountedCamera(camera)
        self._last: _LastFrame | None = None
        self._fast_at = self._slow_at = -math.inf

    def idle(self, t: float) -> None:
        """For a frame at the same pose."""
        if self._last is not None:
            self._last, self._slow_at = self._last._replace(t=t), t

    def update(self, frame: FrameInfo, pose: Pose, shape: tuple[int, ...]) -> Turn | None:
        """None for the first frame of its size."""
        viewpoint, t = self._mounted_camera.at(frame, pose, shape), frame.t
        last, self._last = self._last, _LastFrame(viewpoint, t)
        if last is None or last.viewpoint.optics is not viewpoint.optics:
            self._slow_at = t
            return None
        lens = viewpoint.optics.lens
        if separation(pose, last.viewpoint.pose) * lens.fx > _FAST * lens.width * max(t - last.t, 1e-3):
            self._fast_at = t
        elif t - self._fast_at > _SETTLING:
            self._slow_at = t
        return Turn(t - last.t, viewpoint.origins(last.viewpoint), 0 < t - self._slow_at < _LONGEST_SACCADE)
