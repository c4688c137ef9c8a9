"""Where a head has not looked lately."""

import math

import cv2
import numpy as np

from rtattn.geometry.kinematics import Reach, orientation
from rtattn.geometry.sight import Sight
from rtattn.records import Pose

_STEPS_A_VIEW = 10  # poses across the picture's height
_MOST_STEPS = 48
_WELL_INSIDE = 0.12  # of the picture's shorter side
_NEVER_SEEN = 45.0  # seconds of neglect with which every place starts
_HALF_AS_TEMPTING = math.radians(120)


class Lookout:
    """Keeps, for a lattice of poses, when the direction that each would centre was last seen."""

    def __init__(self, reach: Reach, sight: Sight, t: float) -> None:
        across, down = sight.optics.lens.field_of_view()
        pans, tilts = (
            np.linspace(low, high, min(math.ceil((high - low) / down * _STEPS_A_VIEW), _MOST_STEPS) + 1)
            for low, high in zip(reach.low, reach.high, strict=True)
        )
        self._poses = np.stack(np.meshgrid(pans, tilts), axis=-1)
        self._directions = np.array(
            [[orientation(pan, tilt) @ sight.optics.axis for pan in pans] for tilt in tilts]
        )
        self._seen = np.full(self._poses.shape[:2], t - _NEVER_SEEN)
        self._window = [
            2 * int(0.35 * span * (len(axis) - 1) / max(np.ptp(axis), 1e-9)) + 1
            for span, axis in ((across, pans), (down, tilts))
        ]

    def see(self, sight: Sight, t: float) -> None:
        lens = sight.optics.lens
        self._seen[
            sight.depth(sight.places(self._directions)) > _WELL_INSIDE * min(lens.width, lens.height)
        ] = t

    def give_up(self, pose: Pose, t: float) -> None:
        """Count the view from a pose as seen, whether or not the head got there."""
        row, column = np.unravel_index(np.linalg.norm(self._poses - pose, axis=-1).argmin(), self._seen.shape)
        across, down = (side // 2 for side in self._window)
        self._seen[max(row - down, 0) : row + down + 1, max(column - across, 0) : column + across + 1] = t

    def most_neglected(self, start: Pose, t: float) -> tuple[Pose, float]:
        """The pose that shows most of what has long gone unseen, and the mean seconds of that neglect."""
        shown = cv2.blur(t - self._seen, self._window, borderType=cv2.BORDER_CONSTANT)
        cover = cv2.blur(np.ones_like(shown), self._window, borderType=cv2.BORDER_CONSTANT).max()
        distance = np.linalg.norm(self._poses - start, axis=-1)
        best = np.unravel_index((shown / (1 + distance / _HALF_AS_TEMPTING)).argmax(), shown.shape)
        return Pose(*self._poses[best].tolist()), float(shown[best] / cover)
