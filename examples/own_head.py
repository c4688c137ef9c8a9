"""A driver for a head of your own. In place of motors, this one has a file, where it logs each setpoint.

Try it with the virtual camera `room`, which turns as the head says it does:

    rtattn run room --set head.driver=examples/own_head.py:LoggingHead --set head.port=setpoints.csv

rtattn plans the motion and keeps to the limits of angle, speed and acceleration. A driver only passes
angles on. They are radians; positive pan looks left, and positive tilt looks down.
"""

import math
from pathlib import Path


class LoggingHead:
    def __init__(self, port: str | None) -> None:
        """Connect to the motors, without moving them. `port` is the setting `head.port`."""
        self.log = Path(port or "setpoints.csv").open("w", buffering=1)  # noqa: SIM115 (until `close`)
        self.log.write("pan_deg,tilt_deg\n")
        self.angles = (0.0, 0.0)

    def read(self) -> tuple[float, float]:
        """Ask the motors where they are. Raise an exception if they do not answer."""
        return self.angles

    def move(self, pan: float, tilt: float) -> None:
        """Send the motors a setpoint, which is close to the last one. Do not wait for them to arrive."""
        self.log.write(f"{math.degrees(pan):.2f},{math.degrees(tilt):.2f}\n")
        self.angles = (pan, tilt)

    def close(self) -> None:
        """Disconnect, and leave the motors holding their position."""
        self.log.close()
