"""Which frames are analysed in full. Work follows how much the picture changes, and not the frame rate.

A key frame gets every stage. Between two, things are only moved to where they now are, and in a still picture
not even that. Whatever a small shift of the last key frame cannot explain makes a new one, so an onset does.
"""

import math
from dataclasses import replace

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.images.resolution import halved
from rtattn.core.records import Frame, Pose

_INTERVAL, _STILL_INTERVAL = (
    0.1,
    2.0,
)  # seconds between key frames, at most: while anything changes; otherwise
_JITTER = 1.15  # of the times of frames
_AFTERMATH = 1.2  # seconds in which motion and onsets fade, before the picture counts as still
_REACH = 4  # grid pixels that what moves may go between key frames, which the flow follows easily
_MOST_SLOWDOWN = 3.0  # beyond it the flow would lose things
_VISIBLE, _NOISE_PEAK = 6.0, 7.0  # a change, in levels; and in medians of the noise, if that is more
_STRIKING, _OUTRUN = 12, 24  # levels beyond what a shift explains: where nothing moved; anywhere
_FEWEST = 3  # values that differ
_AROUND = np.ones((17, 17), np.uint8)  # a change, in which a thing may be by the next key frame


class KeyFrames:
    """For pictures of one size."""

    def __init__(self) -> None:
        self._key: Array | None = None  # on the grid
        self._pose: Pose | None = None
        self._t = self._key_at = self._changed_at = -math.inf
        self._quiet: Array = np.zeros((0, 0), np.uint8)  # where nothing moved up to the key frame
        self._bounds: tuple[Array, Array] | None = None  # of each pixel, if they only go on moving
        self._visible, self._surprised = _VISIBLE, False

    def marked(self, frame: Frame) -> Frame:
        grid, since = halved(frame.image), frame.t - self._key_at
        period, self._t = frame.t - self._t, frame.t
        if self._key is None or frame.pose != self._pose:
            self._take(frame, grid, np.full(grid.shape[:2], 255, np.uint8))
            return frame
        difference = cv2.absdiff(grid, self._key)
        changed = _count_over(difference, self._visible) >= _FEWEST
        slowdown, calm = min(frame.slowdown, _MOST_SLOWDOWN), frame.t - self._changed_at > _AFTERMATH
        if calm and not changed and since < _STILL_INTERVAL:
            return replace(frame, role="still")
        follows_a_surprise = self._surprised  # the next frame tells a streak from a thing
        due = since + period > _INTERVAL * slowdown * _JITTER or frame.pose is not None
        due, self._surprised = due or calm or follows_a_surprise, False
        if changed and (not due or _count_over(cv2.copyTo(difference, self._quiet), _STRIKING) >= _FEWEST):
            excess = self._unexplained(grid, round(_REACH * slowdown))
            self._surprised = _count_over(cv2.copyTo(excess, self._quiet), _STRIKING) >= _FEWEST
            due = due or self._surprised or _count_over(excess, _OUTRUN) >= _FEWEST
        if not due:
            return replace(frame, role="between")
        noise = int(np.sort(sample := difference[::7, ::7], axis=None, kind="stable")[sample.size // 2])
        self._visible = min(max(_VISIBLE, _NOISE_PEAK * noise), _STRIKING)
        same = cv2.inRange(difference, (0, 0, 0), (self._visible,) * 3)
        self._take(frame, grid, cv2.dilate(cv2.bitwise_not(same), _AROUND) if changed else None)
        return replace(frame, surprising=self._surprised)

    def _take(self, frame: Frame, grid: Array, active: Array | None) -> None:
        self._key, self._key_at, self._pose, self._bounds = grid, frame.t, frame.pose, None
        self._quiet = np.ones(grid.shape[:2], np.uint8) if active is None else cv2.bitwise_not(active)
        if active is not None:
            self._changed_at = frame.t

    def _unexplained(self, grid: Array, reach: int) -> Array:
        """By how much each value lies outside those within reach of it in the key frame."""
        assert self._key is not None
        if self._bounds is None:
            near = np.ones((2 * reach + 1,) * 2, np.uint8)
            self._bounds = (cv2.erode(self._key, near), cv2.dilate(self._key, near))
        return cv2.max(cv2.subtract(self._bounds[0], grid), cv2.subtract(grid, self._bounds[1]))


def _count_over(values: Array, level: float) -> int:
    return int(np.count_nonzero(values > int(level)))
