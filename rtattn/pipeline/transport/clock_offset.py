"""How far another host's clock is from this one's, by the round trip of an acknowledgement."""

import time
from collections import deque

from rtattn.pipeline.transport.messages import Echo


class ClockOffset:
    def __init__(self) -> None:
        self._samples: deque[tuple[float, float]] = deque(maxlen=60)  # round trip and offset

    def add(self, echo: Echo) -> None:
        now = time.perf_counter()
        self._samples.append((now - echo.asked, echo.answered - (echo.asked + now) / 2))

    def forget(self) -> None:
        self._samples.clear()

    def here(self, moment: float) -> float | None:
        """Their moment on our clock. The quickest round trip waited least, so it is the most even."""
        return moment - min(self._samples)[1] if self._samples else None
