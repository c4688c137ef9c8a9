"""From aims, which come late and once a frame, to setpoints: saccades, pursuit and rest."""

import math
from collections.abc import Collection

import numpy as np

from rtattn.gaze.trajectory import Trajectory
from rtattn.geometry.kinematics import reach
from rtattn.records import Aim, Pose
from rtattn.settings import Settings

_SMOOTHING = 0.08  # seconds, for the aims at one target
_PURSUIT_FROM, _PURSUIT_UNTIL = math.radians(3), math.radians(1.5)  # a second; slower is noise
# Until a joint's sign is known to be right, it keeps well within the limits that it would have if it were
# wrong.
_SAFE_SHARE, _LEAST_ROOM = 0.6, math.radians(6)
_CREEP, _ROAMING = math.radians(8), math.radians(40)  # a second: beyond that share, and when looking around


class Controller:
    def __init__(self, settings: Settings, start: Pose) -> None:
        self._settings, limits = settings, reach(settings, cautious=True)
        self._speeds = np.radians([settings.pan.speed_deg, settings.tilt.speed_deg])
        accelerations = np.radians([settings.pan.acceleration_deg, settings.tilt.acceleration_deg])
        self._joints = [
            Trajectory(*map(float, values))
            for values in zip(start, limits.low, limits.high, self._speeds, accelerations, strict=True)
        ]
        nearer_limits = np.minimum(np.abs(limits.low), np.abs(limits.high))
        self._safe = np.maximum(_SAFE_SHARE * nearer_limits, np.abs(start) + _LEAST_ROOM)
        self._target: int | None = None
        self._place, self._rate, self._exposed = np.array(start), np.zeros(2), -math.inf
        self._goal, self._efforts, self._pursuing = np.array(start), np.ones(2), False

    @property
    def setpoint(self) -> Pose:
        return Pose(*(joint.position for joint in self._joints))

    @property
    def at_rest(self) -> bool:
        return not any(joint.velocity for joint in self._joints)

    def take(self, aim: Aim | None, exposed: float) -> None:
        """`exposed` is when the aim's frame was."""
        if aim is None or not all(abs(value) < 1e3 for value in (*aim.pose, *aim.rate)):
            self._exposed = -math.inf
            return
        dt, place, rate = (
            exposed - self._exposed,
            np.array(aim.pose),
            np.clip(aim.rate, -self._speeds, self._speeds),
        )
        if aim.target is not None and aim.target == self._target and 0 <= dt < self._settings.gaze.stale:
            share, expected = 1 - math.exp(-dt / _SMOOTHING), self._place + self._rate * dt
            place, rate = expected + share * (place - expected), self._rate + share * (rate - self._rate)
        elif aim.target is not None or (place != self._place).any() or dt == math.inf:
            # The joint with less to do takes its time, so that a saccade is straight.
            durations = np.abs(place - self.setpoint) / self._speeds
            self._efforts = np.maximum(durations / max(durations.max(), 1e-9), 0.3)
        self._target, self._place, self._rate, self._exposed = aim.target, place, rate, exposed
        self._pursuing = math.hypot(*rate) > (_PURSUIT_UNTIL if self._pursuing else _PURSUIT_FROM)

    def advance(self, now: float, dt: float, unchecked: Collection[int] = ()) -> None:
        """`unchecked` holds the joints, 0 for pan and 1 for tilt, whose signs may yet prove wrong."""
        settings, age = self._settings, now - self._exposed
        if not age <= settings.camera.delay + settings.gaze.stale:
            self.brake(dt)
            return
        rate = self._rate if self._pursuing else np.zeros(2)
        goal = self._place + rate * (max(age, 0) + settings.head.lag)
        if self._pursuing or math.dist(goal, self._goal) > math.radians(settings.gaze.dead_band_deg):
            self._goal = goal
        for index, joint in enumerate(self._joints):
            angle, speed, effort = (float(pair[index]) for pair in (self._goal, rate, self._efforts))
            if index in unchecked:
                if self._target is None:
                    effort = min(effort, _ROAMING / self._speeds[index])
                if abs(angle) > self._safe[index]:
                    self._safe[index] += _CREEP * dt
                    angle, speed = math.copysign(self._safe[index], angle), 0.0
            joint.advance(dt, angle, speed, effort)

    def brake(self, dt: float) -> None:
        for joint in self._joints:
            joint.brake(dt)
        self._goal = np.array(self.setpoint)
