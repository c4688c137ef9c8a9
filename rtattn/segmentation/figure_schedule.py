"""When the figure network looks at a video. In between, things are carried along."""

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.images.resolution import halved
from rtattn.core.records import Frame
from rtattn.core.settings.schema import CameraSettings
from rtattn.head.geometry.turning import Turning

_INTERVAL, _STILL_INTERVAL = 0.4, 1.0  # seconds: while the picture changes, and while it does not
_SOONEST = 0.15  # seconds, for something new
_CHANGED = 12  # levels in any cell of 8x8 working pixels, which averages sensor noise away
_ANOTHER_VIEW = 0.6  # of the picture's own contrast: a mean difference that is looked at at once
_FAINTEST_CONTRAST = 8.0  # levels


class FigureSchedule:
    def __init__(self, camera: CameraSettings) -> None:
        self._turning = Turning(camera)
        self._last: tuple[float, tuple[int, int], Array] | None = None  # time, input size and thumbnail
        self.sudden = True  # the last look was at a view with little in common with the one before
        self.changed = True  # the last frame, since the look before it

    def idle(self, t: float) -> None:
        self._turning.idle(t)

    def is_due(self, frame: Frame, grid: Array) -> bool:
        """Call it for every key frame. True counts as a look."""
        turn = None if frame.pose is None else self._turning.update(frame, frame.pose, grid.shape)
        size, self.changed, self.sudden = (frame.width, frame.height), True, True
        if turn and turn.saccade:
            self._last = None
            return False
        thumbnail = halved(halved(grid))
        if self._last is not None and self._last[1] == size:
            then, _, seen = self._last
            difference = cv2.absdiff(thumbnail, seen)
            contrast = max(float(np.mean(cv2.meanStdDev(thumbnail)[1])), _FAINTEST_CONTRAST)
            self.changed = bool(difference.max() > _CHANGED)
            wait = _SOONEST if frame.surprising else _INTERVAL if self.changed else _STILL_INTERVAL
            self.sudden = bool(difference.mean() > _ANOTHER_VIEW * contrast)
            if frame.t - then < wait * frame.slowdown - 1e-3 and not self.sudden:
                return False
        self._last = (frame.t, size, thumbnail)
        return True
