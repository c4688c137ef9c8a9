"""A head that exists only as a model. The `room` source is the camera on it."""

import math

from rtattn.core.settings import Settings
from rtattn.head.drivers.head import Head
from rtattn.head.drivers.servo import Servos


def open_head(settings: Settings, angles: tuple[float, float] = (0.0, 0.0)) -> Head:
    return Servos(angles, settings.simulation.lag, math.radians(settings.simulation.speed_deg))
