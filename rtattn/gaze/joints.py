"""Between a driver's own angles and the head's pose."""

import math

from rtattn.errors import RtattnError
from rtattn.gaze.heads.head import Head
from rtattn.records import Pose
from rtattn.settings import Settings


class Joints:
    """pose = sign x scale x (the driver's angle - zero)"""

    def __init__(self, settings: Settings) -> None:
        self._maps = [(j.sign * j.scale, math.radians(j.zero_deg)) for j in (settings.pan, settings.tilt)]

    def pose(self, angles: Pose) -> Pose:
        return Pose(*(gain * (angle - zero) for angle, (gain, zero) in zip(angles, self._maps, strict=True)))

    def angles(self, pose: Pose) -> Pose:
        return Pose(*(angle / gain + zero for angle, (gain, zero) in zip(pose, self._maps, strict=True)))


def read_angles(head: Head) -> Pose:
    found = head.read()
    try:
        pan, tilt = (float(angle) for angle in found)
    except (TypeError, ValueError):
        pan = tilt = math.nan
    if not math.isfinite(pan + tilt):
        raise RtattnError(f"the head reports {found!r}: its driver must give (pan, tilt) in radians")
    return Pose(pan, tilt)
