"""Where a thing is heading: a Kalman filter of constant velocity, in grid pixels and seconds.

Its noise is in sizes of the thing, so near and far things behave alike. Both axes share one covariance.
"""

import math
from dataclasses import dataclass

from rtattn.core.records import Point

_AGILITY = 1.0  # sizes^2 / s^3: a walker changes speed by about a metre a second, each second
_UNKNOWN_SPEED = 2.0  # sizes a second
_STOPS, _ROAMING = 0.15, 0.5  # the chance that a hidden thing has not kept its course; its sizes a second


@dataclass(slots=True)
class KalmanFilter:
    place: Point
    size: float  # the square root of its area
    velocity: Point = (0.0, 0.0)  # through the still scene
    unseen: float = 0.0  # seconds since the last correction
    # The variance of the place, its covariance with the velocity, and the velocity's variance, in sizes.
    _pp: float = 0.05
    _pv: float = 0.0
    _vv: float = _UNKNOWN_SPEED**2

    def advance(self, dt: float) -> None:
        self.place = (self.place[0] + self.velocity[0] * dt, self.place[1] + self.velocity[1] * dt)
        self.unseen += dt
        self._pp += dt * (2 * self._pv + dt * (self._vv + _AGILITY * dt / 3))
        self._pv += dt * (self._vv + _AGILITY * dt / 2)
        self._vv += _AGILITY * dt

    def shift(self, old: Point, new: Point) -> None:
        self.place = (self.place[0] + new[0] - old[0], self.place[1] + new[1] - old[1])

    def correct(self, seen: Point, error: float) -> None:
        """`error` is the standard deviation of `seen`, in sizes."""
        gain, speed_gain = (value / (self._pp + error**2) for value in (self._pp, self._pv))
        dx, dy = seen[0] - self.place[0], seen[1] - self.place[1]
        self.place = (self.place[0] + gain * dx, self.place[1] + gain * dy)
        self.velocity = (self.velocity[0] + speed_gain * dx, self.velocity[1] + speed_gain * dy)
        self._vv -= speed_gain * self._pv
        self._pp, self._pv, self.unseen = (1 - gain) * self._pp, (1 - gain) * self._pv, 0.0

    def likelihood(self, seen: Point, error: float) -> float:
        """Of finding it there; 1 for the very place of a thing whose place is certain."""
        origin = (
            self.place[0] - self.velocity[0] * self.unseen,
            self.place[1] - self.velocity[1] * self.unseen,
        )
        kept = _bell(math.dist(seen, self.place) / self.size, error, self._pp)
        return kept + _STOPS * _bell(
            math.dist(seen, origin) / self.size, error, (_ROAMING * self.unseen) ** 2
        )


def _bell(distance: float, error: float, variance: float) -> float:
    total = error**2 + variance
    return error**2 / total * math.exp(-0.5 * distance**2 / total)
