"""One joint under ros2_control's JointTrajectoryController, with positions only and default parameters.

It follows `update` in joint_trajectory_controller.cpp and `sample` in trajectory.cpp. It needs no ROS.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np


class Point(NamedTuple):
    due: float  # time_from_start
    position: float


class ControlledJoint:
    def __init__(self, now, lag, ahead=0.0):
        """The servo trails its command by `lag`. Jazzy samples one cycle `ahead`, and Humble does not."""
        self.angle = self.command = 0.0
        self._now, self._lag, self._ahead = now, lag, ahead
        self._waiting, self._points, self._began = None, [Point(0, 0.0)], now

    def take(self, points):
        assert points and all(a.due < b.due for a, b in itertools.pairwise(points)), "it would be refused"
        self._waiting = points

    def update(self, now):
        """One cycle. A new trajectory starts from the measured angle, unless a point is due at once."""
        self.angle += (self.command - self.angle) * (1 - math.exp((self._now - now) / self._lag))
        self._now = now
        if self._waiting:
            before = [Point(0, self.angle)] if self._waiting[0].due > 0 else []
            self._points, self._began, self._waiting = before + self._waiting, now, None
        self.command = float(np.interp(now - self._began + self._ahead, *zip(*self._points, strict=True)))
