"""How many frames are on their way, so that no queue can grow."""

import time
from collections import deque
from collections.abc import Iterable

from rtattn.pipeline.topology import FRAMES_IN_FLIGHT

_LOST_AFTER = 0.5  # seconds, or three round trips if that is longer


class Flight:
    def __init__(self, consumers: Iterable[str], lossless: bool) -> None:
        """A frame is in flight until each of the `consumers` has acknowledged it or a later one."""
        self._acknowledged = dict.fromkeys(consumers, -1)
        self._lossless = lossless
        self._sent: deque[tuple[int, float]] = deque()
        self._round_trip = 0.0

    def sent(self, index: int) -> None:
        self._sent.append((index, time.monotonic()))

    def acknowledge(self, consumer: str, index: int) -> None:
        if consumer in self._acknowledged and self._sent and index <= self._sent[-1][0]:
            self._acknowledged[consumer] = index
            while self._sent and self._sent[0][0] <= min(self._acknowledged.values()):
                self._round_trip = min(time.monotonic() - self._sent.popleft()[1], 2.0)

    def count(self) -> int:
        """Live, a frame that stays away went with a node or a link, and its place is given to another."""
        patience = max(_LOST_AFTER, 3 * self._round_trip)
        while self._sent and not self._lossless and time.monotonic() - self._sent[0][1] > patience:
            self._sent.popleft()
        return len(self._sent) if self._acknowledged else 0

    def has_room(self) -> bool:
        return self.count() < FRAMES_IN_FLIGHT["lossless" if self._lossless else "live"]
