"""Focus shifts, and the JSON Lines file that keeps them."""

from pathlib import Path
from typing import Any, Self

import msgspec

from rtattn.recording.outputs import write_failure
from rtattn.records import Item

FORMAT_VERSION = 1


class Shift(msgspec.Struct, frozen=True):
    """The focus moved to another object. Positions are input pixels."""

    frame: int  # from 0, counting dropped frames too
    t: float
    id: int
    x: float
    y: float
    box: tuple[int, int, int, int]
    why: str

    @classmethod
    def onto(cls, item: Item, frame: int, t: float) -> Self:
        return cls(frame, t, item.id, item.x, item.y, item.box, item.why)


class EventFile:
    """Each line is written through at once, so a crash loses none. With no path it writes nothing."""

    def __init__(self, path: str | Path | None) -> None:
        try:
            self._file = None if path is None else open(path, "wb", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise write_failure(str(path), error) from None

    def add(self, shift: Shift, **more: Any) -> None:
        if self._file is not None:
            event = {"type": "shift", "version": FORMAT_VERSION, **msgspec.structs.asdict(shift), **more}
            try:
                self._file.write(msgspec.json.encode(event) + b"\n")
            except OSError as error:
                raise write_failure(self._file.name, error) from None

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
