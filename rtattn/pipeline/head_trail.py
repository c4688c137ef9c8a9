"""What the capture node knows of the head."""

import math

from rtattn.errors import RtattnError
from rtattn.gaze.history import History
from rtattn.pipeline.messages import HeadPose
from rtattn.records import Pose
from rtattn.settings import Settings

_LONGEST_SILENCE = 3.0  # seconds; a driver that fails is given up sooner, by the gaze node


class HeadTrail:
    def __init__(self, settings: Settings) -> None:
        self._delay = settings.camera.delay
        self._poses = History()
        self._angles = History()
        self._simulated, self._heard = settings.head.driver == "simulated", math.inf
        self.known = False

    def add(self, message: HeadPose) -> None:
        self._poses.add(message.moment, message.pose)
        self._angles.add(message.moment, message.angles if self._simulated else message.pose)
        self.known, self._heard = True, message.moment

    def pose_of_frame(self, captured: float) -> Pose | None:
        """Pairing a frame with the present pose instead would make the head overshoot."""
        if captured - self._heard > _LONGEST_SILENCE:
            raise RtattnError(
                "the head's driver hangs, so its pose is unknown: check the head, and start again"
            )
        return self._poses.at(captured - self._delay) if self.known else None

    def angles_at(self, moment: float) -> Pose:
        """Where a virtual camera is: on a simulated head's motors, or at a real head's supposed pose."""
        return self._angles.at(moment) if self.known else Pose(0.0, 0.0)
