"""The frames of a recording, to be analysed anew."""

from collections.abc import Callable, Iterator
from pathlib import Path

from rtattn.arrays import Array
from rtattn.recording.mcap_reader import Recording


class RecordedFrames:
    live = False

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self._recording = Recording(path, warn)
        self.duration = self._recording.duration

    def frames(self, start: float = 0.0) -> Iterator[tuple[Array, float]]:
        return (
            (image, t) for stored, t in self._recording.frames(start) if (image := stored.image()) is not None
        )
