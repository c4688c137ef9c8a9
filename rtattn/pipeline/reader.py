"""Reading a source on a thread of its own, so that a stalled camera never stalls the capture node.

This is the one place where frames are dropped: two stages that each skipped would never meet on a frame.
"""

import select
import socket
import threading
import time
from collections import deque
from dataclasses import dataclass

from rtattn.arrays import Array
from rtattn.sources.source import Source

_LONGEST_REST = 0.016  # seconds


@dataclass(frozen=True)
class Reading:
    index: int
    captured: float
    t: float
    image: Array


class Reader:
    """Holds one frame. A newer one replaces it, unless the run is lossless; then reading waits."""

    def __init__(self, source: Source, realtime: bool) -> None:
        self.lossless = not (realtime or source.live)
        self.count = 0  # frames offered so far
        self._source, self._paced = source, realtime and not source.live
        self._changed = threading.Condition()
        self._slot: deque[Reading] = deque(maxlen=1)
        self._playing, self._steps, self._ended = False, 0, False
        self._error: BaseException | None = None
        self.bell, self._clapper = socket.socketpair()  # readable when there is news
        self._thread = threading.Thread(target=self._read_all, daemon=True)
        self._thread.start()

    def play(self, playing: bool, steps: int = 0) -> None:
        with self._changed:
            self._playing, self._steps = playing, self._steps + steps if steps else 0
            self._changed.notify()

    def take(self) -> Reading | None:
        with self._changed:
            self._changed.notify()
            return self._slot.pop() if self._slot else None

    def peek(self) -> Reading | None:
        with self._changed:
            return self._slot[0] if self._slot else None

    def wait(self, timeout: float) -> Reading | None:
        """`take`, for a caller that does not watch the bell itself."""
        if select.select([self.bell], [], [], timeout)[0]:
            self.bell.recv(4096)
        return self.take()

    def close(self) -> None:
        """Leave the source at its next frame: a process that exits in the middle of one may crash."""
        self.stop()
        self._thread.join(1.0)

    def stop(self) -> None:
        """Offer no more frames; the one held is still there to take."""
        with self._changed:
            self._ended = True
            self._changed.notify()

    def exhausted(self) -> bool:
        """No frame will come. If the source failed, this raises what it raised."""
        with self._changed:
            if self._error is not None:
                error, self._error = self._error, None
                raise error
            return self._ended and not self._slot

    def _read_all(self) -> None:
        zero, last_t = None, 0.0  # zero is the clock's reading at source time 0
        try:
            for image, t in self._source.frames():
                if self._paced:
                    zero = time.perf_counter() - t if zero is None else zero
                    _sleep_until(zero + t)
                if self._offer(image, t):
                    zero = time.perf_counter() - t
                if self._ended:
                    break
                if self._paced and zero is not None:
                    # Decoding the next frame at once would take a core from the analysis of this one.
                    _sleep_until(zero + t + min((t - last_t) / 2, _LONGEST_REST))
                last_t = t
        except BaseException as error:
            self._error = error
        self.stop()
        self._clapper.send(b".")

    def _offer(self, image: Array, t: float) -> bool:
        """True if it had to wait. A live source cannot wait, and its frames during a pause do not count."""

        def wanted() -> bool:
            return self._ended or ((self._playing or self._steps > 0) and not (self.lossless and self._slot))

        with self._changed:
            waited = not wanted()
            if waited and self._source.live:
                return False
            self._changed.wait_for(wanted)
            if self._ended:
                return False
            self._steps = max(self._steps - 1, 0)
            self._slot.append(Reading(self.count, time.perf_counter(), t, image))
            self.count += 1
        self._clapper.send(b".")
        return waited


def _sleep_until(moment: float) -> None:
    time.sleep(max(moment - time.perf_counter(), 0))
