"""A source that sets its own pace, timed by the clock, and that is connected again when it fails."""

import math
import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Protocol, runtime_checkable

from rtattn.core.arrays import Array
from rtattn.core.errors import RtattnError

_STALL, _LONGEST_STALL = 3.0, 24.0  # seconds without a frame; it doubles for a source that is merely slow
_PARTING = 0.5  # seconds
_FEW = 5  # frames; a source that stalls after more is not merely slow
_FIRST_WAIT, _LONGEST_WAIT = 0.25, 4.0  # seconds between attempts


class Connection(Protocol):
    def read(self) -> Array | None:
        """The next frame, or None when there will be no more. It may hang."""

    def close(self) -> None: ...


@runtime_checkable
class _Interruptible(Protocol):
    def interrupt(self) -> None:
        """From another thread, make a hung read return, so that the camera is free to be opened again."""


class Live:
    live, duration = True, None

    def __init__(
        self,
        name: str,
        connect: Callable[[], Connection],
        warn: Callable[[str], None],
        give_up: float | None,
        patient: bool = False,
    ) -> None:
        """`connect` raises if it cannot.

        Unless `patient`, so does this, since the first failure is mostly a mistake.
        """
        self._name, self._connect, self._warn = name, connect, warn
        self._give_up, self._stall = math.inf if give_up is None else give_up, _STALL
        self._tap = None if patient else _Tap(connect())

    def frames(self, start: float = 0.0) -> Iterator[tuple[Array, float]]:
        zero = time.monotonic() - start
        shape = None
        trouble = "is not connected"
        while True:
            tap, self._tap = self._tap or self._reconnect(trouble), None
            count = 0
            try:
                while (image := tap.next(self._stall)) is not None:
                    count += 1
                    if shape not in (None, image.shape[:2]):
                        self._warn(f"{self._name} now gives {image.shape[1]}x{image.shape[0]}.")
                    shape = image.shape[:2]
                    yield image, time.monotonic() - zero
                trouble = "stopped giving frames"
            except queue.Empty:
                trouble = f"gave no frame for {self._stall:.0f} s"
                self._stall = _STALL if count > _FEW else min(2 * self._stall, _LONGEST_STALL)
            finally:
                tap.abandon()
            if not self._give_up:
                self._warn(f"{self._name} has ended: it {trouble}.")
                return

    def _reconnect(self, trouble: str) -> "_Tap":
        self._warn(f"{self._name} {trouble}; trying to connect again.")
        began, wait, told = time.monotonic(), _FIRST_WAIT, ""
        while True:
            time.sleep(wait)
            try:
                tap = _Tap(self._connect())
            except RtattnError as error:
                if time.monotonic() - began > self._give_up:
                    raise RtattnError(f"gave up after {self._give_up:g} s, since {error}") from None
                if told != (told := str(error)):
                    self._warn(f"Still trying: {told}.")
                wait = min(2 * wait, _LONGEST_WAIT)
            else:
                self._warn(f"{self._name} is back after {time.monotonic() - began:.1f} s.")
                return tap


class _Tap:
    """Reads without pause on a thread, so that no frame grows stale, and a hung read can be left."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._wanted = connection, True
        self._newest: queue.Queue[Array | Exception | None] = queue.Queue()
        self._thread = threading.Thread(target=self._read_all, daemon=True)
        self._thread.start()

    def next(self, timeout: float) -> Array | None:
        if isinstance(item := self._newest.get(timeout=timeout), Exception):
            raise item
        return item

    def abandon(self) -> None:
        """Waits a little, since a process that exits in the middle of a read may crash."""
        self._wanted = False
        self._thread.join(_PARTING)
        if self._thread.is_alive() and isinstance(self._connection, _Interruptible):
            self._connection.interrupt()
            self._thread.join(_PARTING)

    def _read_all(self) -> None:
        last: Exception | None = None
        try:
            while self._wanted and (image := self._connection.read()) is not None:
                with suppress(queue.Empty):
                    self._newest.get_nowait()
                self._newest.put(image)
        except Exception as error:
            last = error
        self._connection.close()
        self._newest.put(last)
