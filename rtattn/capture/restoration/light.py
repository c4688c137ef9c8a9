"""Holding the light steady: against flicker, whole or in bands, and a lamp's switch.

The changes of light are summed from frame to frame and divided out. The sums fade, so errors do too.
"""

import math

import cv2
import numpy as np

from rtattn.capture.restoration.alignment import ALIKE, Glimmer, camera_motion, likeness, moved
from rtattn.capture.restoration.bands import NEGLIGIBLE, STEADY, Bands
from rtattn.capture.restoration.ratios import CLIPPED, line_ratios, lines_agree
from rtattn.core.arrays import Array
from rtattn.core.images.resolution import resized

# Sizes are logarithms of ratios.
_FAINTEST_STEP = 0.015  # a frame
_LARGE_STEP, _UNRELATED = 0.3, 0.15  # of level and of scatter: a cut, unless the detail is the same
_ALERT = 1.0  # seconds after a step, in which any change of level counts
_BUSY = 2.0  # mean levels of change; in so busy a picture, only a full check finds flicker
_CHECK_INTERVAL = 1.0  # seconds between such checks
_FADE = 0.5  # seconds
_LIFT_DRIFT = 0.02  # a second: too slow to count as a change
_MOST_LIFT, _MID_GREY = 12.0, 128.0


class Light:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape[:2]  # of the grid
        self._last: tuple[Glimmer, float] | None = None
        self._shown: Array | None = None
        self._level, self._bands = 0.0, [Bands(side) for side in self._shape]
        self._stepped_at = self._observed_at = -math.inf
        self._usual = (
            _MID_GREY  # mean brightness before the level was held, which a lift does not much exceed
        )

    def steadied(self, image: Array, grey: Array, t: float) -> Array:
        """`grey` is the working image's brightness on the grid. In steady light, the same array."""
        now = Glimmer(grey)
        last, self._last = self._last, (now, t)
        if last is not None:
            self._fade(t, t - last[1])
            alert = self._follows_level(t) or any(bands.is_alert(t) for bands in self._bands)
            before = last[0].grey
            due = (
                t - self._observed_at > _CHECK_INTERVAL
                and cv2.norm(grey, before, cv2.NORM_L1) > _BUSY * grey.size
            )
            if alert or due or lines_agree(grey, before):
                self._observe(now, last[0], t)
        if self._level or any(bands.sums is not None for bands in self._bands):
            room = 1.2 * self._usual / max(cv2.mean(grey)[0], 1.0)
            self._level = max(self._level, -math.log(min(max(room, 1), _MOST_LIFT)))
            image = self._divided(image)
        self._shown = image
        return image

    def _follows_level(self, t: float) -> bool:
        return t - self._stepped_at < _ALERT or self._level < -_LARGE_STEP

    def _fade(self, t: float, dt: float) -> None:
        if self._level < -_LARGE_STEP:  # more light is welcome at once, and less is not
            self._level = min(self._level + _LIFT_DRIFT * dt, 0)
        else:
            self._level *= math.exp(-dt / _FADE)
        self._level *= abs(self._level) > NEGLIGIBLE
        for bands in self._bands:
            bands.fade(t, dt)

    def _observe(self, now: Glimmer, before: Glimmer, t: float) -> None:
        self._observed_at = t
        if not self._level:
            self._usual = max(cv2.mean(before.grey)[0], _MID_GREY)
        axis, change = line_ratios(now.grey, before.grey)
        camera = camera_motion(now, before) if change.scatter > STEADY else None
        if camera is not None:
            axis, change = line_ratios(now.grey, moved(before.grey, camera))
            middle = np.array([self._shape[1] / 2, self._shape[0] / 2, 1])
            for bands, shift in zip(self._bands, (camera @ middle - middle[:2])[::-1], strict=True):
                bands.carry(shift)
        drastic = abs(change.level) > _LARGE_STEP or change.scatter > _UNRELATED
        if drastic and likeness(now, before, camera) < ALIKE:
            self._level, self._bands = 0.0, [Bands(side) for side in self._shape]
            return
        self._bands[1 - axis].take(None, t, False)
        banded = self._bands[axis].take(change, t, camera is not None)
        if abs(change.level) > max(_FAINTEST_STEP, 3 * change.scatter):
            self._stepped_at = t
        if banded or self._follows_level(t):
            self._level += change.level

    def _divided(self, image: Array) -> Array:
        rows, columns = (np.ones(1) if bands.sums is None else np.exp(-bands.sums) for bands in self._bands)
        gain = resized(np.outer(rows * math.exp(-self._level), columns).astype(np.float32), image.shape)
        divided = cv2.multiply(image, cv2.merge([gain] * 3), dtype=cv2.CV_8U)
        if self._shown is None:
            return divided
        # What is clipped does not flicker, and would if it were divided.
        return cv2.copyTo(cv2.max(divided, self._shown), (image >= CLIPPED).view(np.uint8), divided)
