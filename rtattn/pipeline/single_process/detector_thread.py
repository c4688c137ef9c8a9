"""Glances within one process: the detector works on a thread while the next frames are attended to."""

import math
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait

from rtattn.core.arrays import Array
from rtattn.core.images.glance_picture import glance_picture
from rtattn.core.images.insets import cropped, inner_glance
from rtattn.core.images.resolution import as_bgr
from rtattn.core.records import FrameInfo, Glance, GlanceRequest
from rtattn.segmentation.glancer import Glancer
from rtattn.selection.glance_schedule import GlanceSchedule


class DetectorThread:
    def __init__(self, glancer: Glancer, patience: float | None, whole_frames: bool) -> None:
        """A glance that takes over `patience` seconds is not waited for; with None, every one is.

        With `whole_frames`, the detector gets each frame as it came: never a part, and never scaled.
        """
        self._glancer, self._patience, self.whole_frames = glancer, patience, whole_frames
        self._thread = ThreadPoolExecutor(1, "rtattn detector")
        self._looking: Future[Glance] | None = None
        self._deadline: float | None = None
        self._asked = (0.0, 0.0)  # source time and the clock
        self._t = 0.0  # of the last frame
        self._took = 0.0  # seconds, for the last glance
        self._is_slow = False  # it took longer than the patience, and was not the first, which warms up
        self._returned_at = self._away = 0.0  # the clock after the last frame; the caller's own time since

    def before_update(self, glances: GlanceSchedule, image: Array, frame: FrameInfo) -> None:
        """Raises what the detector raised, and can go on afterwards."""
        self._away = time.monotonic() - self._returned_at
        if request := glances.ask(frame):
            self._looking = self._thread.submit(
                self._timed, self._picture(image, frame, request), frame, request
            )
            self._deadline = None
            if self._patience is not None and request.number > 1:
                self._deadline = time.monotonic() + self._patience * (not self._is_slow)
            self._asked = (frame.t, time.monotonic())
        if self._looking is None or not glances.is_due(frame):
            return
        if wait([self._looking], self._deadline and max(self._deadline - time.monotonic(), 0)).done:
            looked, self._looking = self._looking, None
            if looked.exception():
                glances.abandon()
            glances.deliver(looked.result())

    def after_update(self, glances: GlanceSchedule, t: float) -> None:
        """Frames that come faster than they were taken each wait a little, so that none waits long.

        They wait until the glance is as far along as it should be when the next frame comes.
        """
        period, self._t = t - self._t, t
        if self._looking and self._patience != 0 and not self._is_slow:
            asked_in_source, asked_on_clock = self._asked
            progress = min((t + period - asked_in_source) / max(glances.lag, 1e-3), 1)
            until = asked_on_clock + min(self._took, self._patience or math.inf) * progress - self._away
            wait([self._looking], max(until - time.monotonic(), 0))
        self._returned_at = time.monotonic()

    def look(self, image: Array, frame: FrameInfo, request: GlanceRequest) -> Glance:
        """At a still. On the same thread, since a detector may not bear two at once."""
        return self._thread.submit(self._look, self._picture(image, frame, request), frame, request).result()

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    def _picture(self, image: Array, frame: FrameInfo, request: GlanceRequest) -> Array:
        if self.whole_frames:
            return as_bgr(image).copy()
        return glance_picture(cropped(image, frame.inset), request.window)

    def _look(self, picture: Array, frame: FrameInfo, request: GlanceRequest) -> Glance:
        glance = self._glancer.look(picture, request)
        return inner_glance(glance, frame) if self.whole_frames else glance

    def _timed(self, picture: Array, frame: FrameInfo, request: GlanceRequest) -> Glance:
        began = time.monotonic()
        glance = self._look(picture, frame, request)
        self._took = time.monotonic() - began
        self._is_slow = request.number > 1 and self._patience is not None and self._took > self._patience
        return glance
