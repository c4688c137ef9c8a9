"""Keeping a control loop at a fixed rate."""

import time


class LoopTimer:
    def __init__(self, rate: float) -> None:
        self._period, self._due = 1 / rate, time.perf_counter()

    def remaining(self) -> float:
        return max(self._due - time.perf_counter(), 0)

    def wait_for_tick(self) -> float:
        """Wait for the next tick and return the time. Ticks that were missed are not made up."""
        time.sleep(self.remaining())
        now = time.perf_counter()
        self._due = max(self._due + self._period, now + self._period / 2)
        return now
