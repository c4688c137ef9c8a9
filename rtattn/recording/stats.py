"""The figures of a run, gathered in constant memory."""

import math
import time
from collections import Counter

import msgspec

from rtattn.recording.events import FORMAT_VERSION

_BIN = math.log(1.01)  # latencies are kept to 1%


class Stats(msgspec.Struct, frozen=True):
    version: int
    frames_in: int
    frames_analysed: int
    frames_dropped: int
    width: int
    height: int
    shifts: int
    seconds: float  # on the clock, from the first capture to the last focus
    fps: float
    latency_ms: dict[str, float]  # p50 and p99, from capture to the published focus


class Tally:
    def __init__(self) -> None:
        self._latencies: Counter[int] = Counter()
        self._size, self._shifts = (0, 0), 0
        self._first = self._last = 0.0

    def add(self, captured: float, width: int, height: int, shifted: bool) -> float:
        """Count a frame whose focus has just been published, and return its latency in milliseconds."""
        if not self._latencies:
            self._first = captured
        self._last, self._size = time.perf_counter(), (width, height)
        self._shifts += shifted
        latency = 1000 * (self._last - captured)
        self._latencies[round(math.log(max(latency, 1e-3)) / _BIN)] += 1
        return latency

    def stats(self, frames_in: int) -> Stats:
        analysed, seconds = self._latencies.total(), self._last - self._first
        latency = {"p50": self._percentile(0.5), "p99": self._percentile(0.99)}
        fps = round(analysed / seconds, 1) if seconds else 0.0
        return Stats(
            FORMAT_VERSION,
            frames_in,
            analysed,
            frames_in - analysed,
            *self._size,
            self._shifts,
            round(seconds, 3),
            fps,
            latency,
        )

    def _percentile(self, share: float) -> float:
        remaining = share * self._latencies.total()
        for step, count in sorted(self._latencies.items()):
            remaining -= count
            if remaining <= 0:
                return round(math.exp(step * _BIN), 2)
        return 0.0
