"""How the head turned since the last frame, and whether it turns too fast to see."""

import math
from dataclasses import dataclass

from rtattn.core.arrays import Array
from rtattn.core.records import FrameInfo, Pose
from rtattn.core.settings.schema import CameraSettings
from rtattn.head.geometry.kinematics import separation
from rtattn.head.geometry.sight import Sight, Sights

_FAST = 0.75  # widths of the picture a second: an exposure of 1/60 s then smears two grid pixels
_AFTERMATH = 0.05  # seconds, for an error in the camera's delay
_LONGEST_SACCADE = 1.5  # seconds; a longer fast turn is a chase, which needs sight more than sharpness


@dataclass(frozen=True)
class Turn:
    dt: float
    origin: Array  # (height, width, 2): where each pixel's direction was in the last frame
    saccade: bool


class Turning:
    def __init__(self, camera: CameraSettings) -> None:
        self._sights = Sights(camera)
        self._last: tuple[Sight, float] | None = None
        self._fast_at = self._slow_at = -math.inf

    def idle(self, t: float) -> None:
        """For a frame at the same pose."""
        if self._last is not None:
            self._last, self._slow_at = (self._last[0], t), t

    def update(self, frame: FrameInfo, pose: Pose, shape: tuple[int, ...]) -> Turn | None:
        """None for the first frame of its size."""
        sight, t = self._sights.of(frame, pose, shape), frame.t
        last, self._last = self._last, (sight, t)
        if last is None or last[0].optics is not sight.optics:
            self._slow_at = t
            return None
        lens = sight.optics.lens
        if separation(pose, last[0].pose) * lens.fx > _FAST * lens.width * max(t - last[1], 1e-3):
            self._fast_at = t
        elif t - self._fast_at > _AFTERMATH:
            self._slow_at = t
        return Turn(t - last[1], sight.origins(last[0]), 0 < t - self._slow_at < _LONGEST_SACCADE)
