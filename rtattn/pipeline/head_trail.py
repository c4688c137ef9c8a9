"""What the capture node knows of the head."""

from rtattn.gaze.history import History
from rtattn.pipeline.messages import HeadPose
from rtattn.records import Pose


class HeadTrail:
    def __init__(self, delay: float) -> None:
        self._delay, self._poses, self._angles = delay, History(), History()
        self.known = False

    def add(self, message: HeadPose) -> None:
        self._poses.add(message.moment, message.pose)
        self._angles.add(message.moment, message.angles)
        self.known = True

    def pose_of_frame(self, captured: float) -> Pose | None:
        """Pairing a frame with the present pose instead would make the head overshoot."""
        return self._poses.at(captured - self._delay) if self.known else None

    def angles_at(self, moment: float) -> Pose:
        """The driver's own angles, which are the truth for a virtual camera."""
        return self._angles.at(moment) if self.known else Pose(0.0, 0.0)
