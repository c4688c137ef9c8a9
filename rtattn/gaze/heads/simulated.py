"""A head that exists only as a model. The `room` source is the camera on it."""

import math

from rtattn.gaze.heads.head import Head
from rtattn.gaze.heads.servo import Servos
from rtattn.settings import Settings


def open_head(settings: Settings, angles: tuple[float, float] = (0.0, 0.0)) -> Head:
    return Servos(angles, settings.simulation.lag, math.radians(settings.simulation.speed_deg))
