"""Where a thing is heading: a Kalman filter of constant velocity, in grid pixels and seconds.

Its noise is in sizes of the thing, so near and far things behave alike. Both axes share one covariance.
"""

import math
from dataclasses import dataclass

from rtattn.core.records import Point

_PROCESS_NOISE = 1.0  # sizes^2 / s^3: a walker changes speed by about a metre a second, each second
_FIRST_POSITION_VARIANCE = 0.05  # sizes^2, about that of one observation
_FIRST_SPEED_SIGMA = 2.0  # sizes a second, which covers a brisk walk
_OFF_COURSE_CHANCE = 0.15  # that a hidden thing has stopped or turned
_OFF_COURSE_SPEED = 0.5  # sizes a second at which it then strays from where it was last seen


@dataclass(slots=True)
class KalmanFilter:
    position: Point
    size: float  # the square root of its area
    velocity: Point = (0.0, 0.0)  # through the still scene
    unseen: float = 0.0  # seconds since the last correction
    # The variance of the position, its covariance with the velocity, and the velocity's variance, in sizes.
    _pp: float = _FIRST_POSITION_VARIANCE
    _pv: float = 0.0
    _vv: float = _FIRST_SPEED_SIGMA**2

    def predict(self, dt: float) -> None:
        self.position = (self.position[0] + self.velocity[0] * dt, self.position[1] + self.velocity[1] * dt)
        self.unseen += dt
        self._pp += dt * (2 * self._pv + dt * (self._vv + _PROCESS_NOISE * dt / 3))
        self._pv += dt * (self._vv + _PROCESS_NOISE * dt / 2)
        self._vv += _PROCESS_NOISE * dt

    def shift(self, old: Point, new: Point) -> None:
        self.position = (self.position[0] + new[0] - old[0], self.position[1] + new[1] - old[1])

    def correct(self, seen: Point, error: float) -> None:
        """`error` is the standard deviation of `seen`, in sizes."""
        gain, speed_gain = (value / (self._pp + error**2) for value in (self._pp, self._pv))
        dx, dy = seen[0] - self.position[0], seen[1] - self.position[1]
        self.position = (self.position[0] + gain * dx, self.position[1] + gain * dy)
        self.velocity = (self.velocity[0] + speed_gain * dx, self.velocity[1] + speed_gain * dy)
        self._vv -= speed_gain * self._pv
        self._pp, self._pv, self.unseen = (1 - gain) * self._pp, (1 - gain) * self._pv, 0.0

    def likelihood(self, seen: Point, error: float) -> float:
        """Of observing it there: about 1 just where it is expected, if its position is certain."""
        last_seen = (
            self.position[0] - self.velocity[0] * self.unseen,
            self.position[1] - self.velocity[1] * self.unseen,
        )
        on_course = _gaussian(math.dist(seen, self.position) / self.size, error, self._pp)
        return on_course + _OFF_COURSE_CHANCE * _gaussian(
            math.dist(seen, last_seen) / self.size, error, (_OFF_COURSE_SPEED * self.unseen) ** 2
        )


def _gaussian(distance: float, error: float, variance: float) -> float:
    total = error**2 + variance
    return error**2 / total * math.exp(-0.5 * distance**2 / total)
