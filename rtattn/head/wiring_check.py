"""Checking, during a head's first moves, that the picture turns as the joints say."""

import itertools
import math

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.errors import RtattnError
from rtattn.core.images.resolution import halved
from rtattn.core.records import Frame, Pose
from rtattn.core.settings import Settings
from rtattn.head.geometry.sight import Sights
from rtattn.head.image_turn import image_turn

_RIGHT = np.eye(2)
# Every other way to wire two joints, as the picture's turn for a reported one: reversed first, then swapped.
_WRONG = np.array(
    [
        order @ np.diag(signs)
        for order in (_RIGHT, _RIGHT[::-1])
        for signs in itertools.product((1, -1), repeat=2)
    ][1:]
)
_LEAST_STEP = math.radians(0.15)  # a frame
_TELLING = math.radians(7)  # of travel in which a wrong wiring would have looked different
_MEASURED, _DETACHED = math.radians(15), math.radians(25)  # of a joint's travel
_LEAST_GAIN, _MOST_GAIN = 0.15, 1.7
_MEND = "run `rtattn calibrate head`"


class WiringCheck:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._sights = settings, Sights(settings.camera)
        self._last: tuple[Array, Pose] | None = None
        # For each wrong wiring: how far it departed from the right one, and how far the picture sided with
        # it.
        self._departures, self._support, self._fits = np.zeros((3, len(_WRONG)))
        self._reported, self._seen = np.zeros((2, 2))  # each joint's travel
        self._moving = False
        self.unchecked, self._unmeasured = {0, 1}, {0, 1}  # 0 is pan

    def see(self, frame: Frame) -> None:
        """Raises once it is plain that the picture does not turn as the joints say."""
        if not (self.unchecked or self._unmeasured) or frame.pose is None:
            return
        grey = cv2.cvtColor(halved(frame.image), cv2.COLOR_BGR2GRAY)
        last, self._last = self._last, (grey, frame.pose)
        if last is None or last[0].shape != grey.shape:
            return
        reported = np.subtract(frame.pose, last[1])
        if not self._moving and np.abs(reported[list(self.unchecked | self._unmeasured)]).max() < _LEAST_STEP:
            return
        turn = image_turn(last[0], grey, self._sights.of(frame, frame.pose, grey.shape).optics)
        seen = np.zeros(2)
        if turn is not None:
            seen[:] = turn[2] * math.cos(frame.pose.tilt) - turn[0] * math.sin(frame.pose.tilt), turn[1]
            self._weigh(reported, seen)
        self._moving = bool(np.abs([reported, seen]).max() >= _LEAST_STEP)
        self._judge_gains()

    def _weigh(self, reported: Array, seen: Array) -> None:
        self._reported += np.abs(reported)
        self._seen += np.abs(seen)
        if np.abs(reported).max() < _LEAST_STEP:
            return
        gaps = _WRONG @ reported - reported
        lengths = np.linalg.norm(gaps, axis=1)
        self._departures += lengths
        self._fits += gaps @ seen  # half the fall in squared error
        self._support += 2 * gaps @ seen / np.maximum(lengths, 1e-9)
        # 1 if the picture turned wholly the wrong wiring's way, and -1 if wholly the right way.
        verdicts = np.where(
            self._departures > _TELLING, self._support / np.maximum(self._departures, 1e-9), 0
        )
        if verdicts.max() > 0.3:
            raise RtattnError(f"the head was stopped because {self._diagnosis()}")
        self.unchecked -= {
            index for index in range(2) if (verdicts[_WRONG[:, index, index] != 1] < -0.3).all()
        }

    def _diagnosis(self) -> str:
        """The likeliest wrong wiring; of two that fit about as well, the simpler."""
        wiring = _WRONG[np.argmax(self._fits >= self._fits.max() - 0.1 * abs(self._fits.max()))]
        if wiring[0, 1]:
            return (
                f"each joint turns the picture as the other should: swap pan.joint and tilt.joint, or {_MEND}"
            )
        joints = [
            (name, getattr(self._settings, name))
            for name, sign in zip(Pose._fields, wiring.diagonal(), strict=True)
            if sign < 0
        ]
        where = f" in {self._settings.head.calibration}" if self._settings.head.calibration else ""
        signs = " and ".join(f"{name}.sign = {-joint.sign}" for name, joint in joints)
        who = f"{joints[0][0]} turns" if len(joints) == 1 else "both joints turn"
        return f"{who} the picture the wrong way: set {signs}{where}, or {_MEND}"

    def _judge_gains(self) -> None:
        for index in sorted(self._unmeasured):
            name = Pose._fields[index]
            gain = self._seen[index] / max(self._reported[index], 1e-9)
            if self._reported[index] > _DETACHED and gain < _LEAST_GAIN:
                raise RtattnError(
                    f"the head was stopped because the picture does not follow {name}: check that the source "
                    f"is the camera on the head, and {_MEND}, which also finds camera.delay"
                )
            if (
                not self._moving and self._seen[index] > _MEASURED
            ):  # at rest, so that the delay does not matter
                self._unmeasured.remove(index)
                if gain > _MOST_GAIN and self._reported[index] > _MEASURED / 4:
                    raise RtattnError(
                        f"the head was stopped because the picture turns {gain:.1f} times as far as {name} "
                        f"says: check camera.fov_deg, and {_MEND} for {name}.scale"
                    )
