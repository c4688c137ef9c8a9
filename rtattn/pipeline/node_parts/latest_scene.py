"""What a viewer shows: the newest scene, over its own frame or, if the stages lag, over the newest one."""

import time
from collections import deque
from typing import Any, NamedTuple

from rtattn.core.arrays import BgrImage
from rtattn.pipeline.topology import FRAMES_IN_FLIGHT
from rtattn.pipeline.transport.messages import Preview, Selected, Transport

_BEHIND_FOR = 2.0  # seconds for which the stages count as slow, so that the picture does not jump to and fro
_BEHIND_AT = FRAMES_IN_FLIGHT["live"] + 2  # more previews than this without a scene mean slow stages
_AVERAGED = 30  # scenes over which the rate and the latency are taken: about a second


class SceneWithImage(NamedTuple):
    image: BgrImage
    selected: Selected


class Performance(NamedTuple):
    fps: float  # lately
    latency_ms: float  # lately
    dropped: int  # frames, since the start


class _Arrival(NamedTuple):
    clock: float
    analysed: int  # frames so far
    latency_ms: float


class LatestScene:
    def __init__(self, realtime: bool) -> None:
        self._realtime, self._behind_until = realtime, 0.0
        self.newest: SceneWithImage | None = None
        self.fresh = False  # `newest` has changed since the viewer last drew it
        self.live = True  # the source loses frames in a pause
        self._previews: deque[Preview] = deque(maxlen=2 * FRAMES_IN_FLIGHT["lossless"])
        self._selected: Selected | None = None
        self._recent: deque[_Arrival] = deque(maxlen=_AVERAGED)

    def take(self, message: Any) -> None:
        if isinstance(message, Transport):
            self.live = message.live
        if isinstance(message, Preview):
            if self._previews and message.index < self._previews[-1].index:  # capture has started anew
                self._previews.clear()
            self._previews.append(message)
        elif isinstance(message, Selected):
            self._selected = message
            self._recent.append(_Arrival(time.monotonic(), message.analysed, message.latency_ms))
        else:
            return
        if (selected := self._selected) is None:
            return
        if len(self._previews) > _BEHIND_AT and self._realtime:
            self._behind_until = time.monotonic() + _BEHIND_FOR
        while self._previews and self._previews[0].index <= selected.stamp.index:
            if (preview := self._previews.popleft()).index == selected.stamp.index:
                self.newest, self.fresh = SceneWithImage(preview.image, selected), True
        if self._previews and time.monotonic() < self._behind_until:
            self.newest, self.fresh = SceneWithImage(self._previews[-1].image, selected), True

    def performance(self) -> Performance:
        if self._selected is None:
            return Performance(0.0, 0.0, 0)
        first, last = self._recent[0], self._recent[-1]
        return Performance(
            fps=(last.analysed - first.analysed) / max(last.clock - first.clock, 1e-3),
            latency_ms=sum(each.latency_ms for each in self._recent) / len(self._recent),
            dropped=max(self._selected.stamp.index + 1 - last.analysed, 0),
        )
