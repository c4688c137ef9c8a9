"""Checking, during a head's first moves, that the picture turns as the joints say."""

import math

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.errors import RtattnError
from rtattn.gaze.image_turn import image_turn
from rtattn.geometry.sight import Sights
from rtattn.records import Frame, Pose
from rtattn.resolution import halved
from rtattn.settings import Settings

_LEAST_STEP = math.radians(0.15)  # a frame
_REVERSED_AFTER, _CONFIRMED_AFTER, _DETACHED_AFTER = (math.radians(angle) for angle in (3, 8, 30))


class WiringCheck:
    """Each joint's gain, the picture's turn over the reported one, is a least-squares fit through zero."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._sights = settings, Sights(settings.camera)
        self._last: tuple[Array, Pose] | None = None
        self._travel, self._squares, self._products = np.zeros((3, 2))
        joints = (settings.pan, settings.tilt)
        self.unchecked = {
            i for i, joint in enumerate(joints) if joint.min_deg is None or joint.min_deg != joint.max_deg
        }

    def see(self, frame: Frame) -> None:
        """Raises once it is plain that a joint does not turn the picture its own way."""
        if not self.unchecked or frame.pose is None:
            return
        grey = cv2.cvtColor(halved(frame.image), cv2.COLOR_BGR2GRAY)
        last, self._last = self._last, (grey, frame.pose)
        if last is None or last[0].shape != grey.shape:
            return
        reported = np.subtract(frame.pose, last[1])
        reported *= np.abs(reported) > max(_LEAST_STEP, 0.2 * np.abs(reported).max())
        if not reported[list(self.unchecked)].any():
            return
        turn = image_turn(last[0], grey, self._sights.of(frame, frame.pose, grey.shape).optics)
        if turn is not None:
            seen = np.array(
                [turn[2] * math.cos(frame.pose.tilt) - turn[0] * math.sin(frame.pose.tilt), turn[1]]
            )
            self._travel += np.abs(reported)
            self._squares += reported**2
            self._products += reported * seen
            for index in sorted(self.unchecked):
                self._judge(index)

    def _judge(self, index: int) -> None:
        name, joint = (("pan", self._settings.pan), ("tilt", self._settings.tilt))[index]
        travel, gain = self._travel[index], self._products[index] / max(self._squares[index], 1e-12)
        if travel > _REVERSED_AFTER and gain < -0.3:
            raise RtattnError(
                f"the head was stopped because {name} turns the picture the wrong way: "
                f"set {name}.sign = {-joint.sign}, or run `rtattn calibrate head`"
            )
        if travel > _CONFIRMED_AFTER and gain > 0.4:
            self.unchecked.remove(index)
        elif travel > _DETACHED_AFTER and gain < 0.15:
            raise RtattnError(
                f"the head was stopped because the picture does not follow {name}: check that the source is "
                "the camera on the head and that the joints are not swapped, then run `rtattn calibrate head`"
            )
