"""The figures of a run, gathered in constant memory."""

import math
import time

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
    messages_rejected: int = 0
    slowdown: float = 1.0  # the most by which looks were further apart than usual, to keep up


class RunCounters(msgspec.Struct):
    """What `Stats` is computed from. It is a Struct so that it can be checkpointed."""

    analysed: int = 0
    shifts: int = 0
    size: tuple[int, int] = (0, 0)
    first: float = 0.0  # time.perf_counter() at the first capture
    last: float = 0.0  # and at the last focus
    latencies: dict[int, int] = {}  # how many frames fell into each bin

    def add(
        self, captured: float | None, width: int, height: int, shifted: bool, latency_ms: float | None = None
    ) -> float:
        """Count a frame whose focus has just been published, and return its latency in milliseconds.

        `captured` is None if it is not yet known on this clock. `latency_ms` is for one measured earlier.
        """
        self.last, self.size = time.perf_counter(), (width, height)
        if not self.analysed:
            self.first = self.last if captured is None else captured
        self.analysed, self.shifts = self.analysed + 1, self.shifts + shifted
        if captured is None:
            return 0.0
        latency = 1000 * (self.last - captured) if latency_ms is None else latency_ms
        step = round(math.log(max(latency, 1e-3)) / _BIN)
        self.latencies[step] = self.latencies.get(step, 0) + 1
        return latency

    def stats(self, frames_in: int) -> Stats:
        frames_in = max(frames_in, self.analysed)
        seconds = self.last - self.first
        latency = {"p50": self._percentile(0.5), "p99": self._percentile(0.99)}
        fps = round(self.analysed / seconds, 1) if seconds else 0.0
        counts = (frames_in, self.analysed, frames_in - self.analysed)
        return Stats(FORMAT_VERSION, *counts, *self.size, self.shifts, round(seconds, 3), fps, latency)

    def _percentile(self, share: float) -> float:
        remaining = share * sum(self.latencies.values())
        for step, count in sorted(self.latencies.items()):
            remaining -= count
            if remaining <= 0:
                return round(math.exp(step * _BIN), 2)
        return 0.0
