"""What a viewer shows: the newest scene, with its frame or, if the stages are far behind, the newest."""

import time
from collections import deque
from typing import Any

from rtattn.core.arrays import Array
from rtattn.pipeline.topology import FRAMES_IN_FLIGHT
from rtattn.pipeline.transport.messages import Preview, Selected

_BEHIND = 2.0  # seconds for which the stages count as slow, so that the picture does not jump to and fro


class Latest:
    def __init__(self, realtime: bool) -> None:
        self._realtime, self._behind_until = realtime, 0.0
        self.pair: tuple[Array, Selected] | None = None
        self.fresh = False
        self._previews: deque[Preview] = deque(maxlen=2 * FRAMES_IN_FLIGHT["lossless"])
        self._selected: Selected | None = None
        self._recent: deque[tuple[float, int, float]] = deque(maxlen=30)  # when, frames analysed, latency

    def take(self, message: Any) -> None:
        if isinstance(message, Preview):
            if self._previews and message.index < self._previews[-1].index:  # capture has started anew
                self._previews.clear()
            self._previews.append(message)
        elif isinstance(message, Selected):
            self._selected = message
            self._recent.append((time.monotonic(), message.analysed, message.latency_ms))
        else:
            return
        if (selected := self._selected) is None:
            return
        if len(self._previews) > FRAMES_IN_FLIGHT["live"] + 2 and self._realtime:
            self._behind_until = time.monotonic() + _BEHIND
        while self._previews and self._previews[0].index <= selected.stamp.index:
            if (preview := self._previews.popleft()).index == selected.stamp.index:
                self.pair, self.fresh = (preview.image, selected), True
        if self._previews and time.monotonic() < self._behind_until:
            self.pair, self.fresh = (self._previews[-1].image, selected), True

    def figures(self) -> tuple[float, float, int]:
        """Frames a second and the latency in milliseconds, lately; and the frames dropped in all."""
        if self._selected is None:
            return 0.0, 0.0, 0
        (began, first, _), (ended, last, _) = self._recent[0], self._recent[-1]
        latency = sum(each[2] for each in self._recent) / len(self._recent)
        return (
            (last - first) / max(ended - began, 1e-3),
            latency,
            max(self._selected.stamp.index + 1 - last, 0),
        )
