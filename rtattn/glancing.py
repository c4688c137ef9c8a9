"""Glances within one process: the detector works on a thread while the next frames are attended to."""

import time
from concurrent.futures import Future, ThreadPoolExecutor, wait

from rtattn.arrays import Array
from rtattn.glance_picture import glance_picture
from rtattn.records import Glance, GlanceRequest
from rtattn.resolution import as_bgr
from rtattn.segmentation.glancer import Glancer
from rtattn.selection.glances import Glances


class Glancing:
    def __init__(self, glancer: Glancer, patience: float | None, whole_frames: bool) -> None:
        """A glance that takes over `patience` seconds is not waited for; with None, every one is.

        With `whole_frames`, the detector gets each frame as it came: never a part, and never scaled.
        """
        self._glancer, self._patience, self.whole_frames = glancer, patience, whole_frames
        self._thread = ThreadPoolExecutor(1, "rtattn detector")
        self._looking: Future[Glance] | None = None
        self._deadline: float | None = None
        self._took = 0.0  # seconds, for the last glance

    def before_update(self, glances: Glances, image: Array, t: float) -> None:
        """Raises what the detector raised, and can go on afterwards."""
        if request := glances.ask(t):
            self._looking = self._thread.submit(self._timed, self._picture(image, request), request)
            self._deadline = None
            if self._patience is not None and request.number > 1:
                self._deadline = time.monotonic() + self._patience * (self._took <= self._patience)
        if self._looking is None or not glances.is_due(t):
            return
        if wait([self._looking], self._deadline and max(self._deadline - time.monotonic(), 0)).done:
            looked, self._looking = self._looking, None
            if looked.exception():
                glances.abandon()
            glances.deliver(looked.result())

    def look(self, image: Array, request: GlanceRequest) -> Glance:
        """At a still. On the same thread, since a detector may not bear two at once."""
        return self._thread.submit(self._glancer.look, self._picture(image, request), request).result()

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    def _picture(self, image: Array, request: GlanceRequest) -> Array:
        return as_bgr(image).copy() if self.whole_frames else glance_picture(image, request.window)

    def _timed(self, picture: Array, request: GlanceRequest) -> Glance:
        began = time.monotonic()
        glance = self._glancer.look(picture, request)
        self._took = (time.monotonic() - began) * (request.number > 1)  # the first includes warming up
        return glance
