"""Focus shifts, and the JSON Lines file that keeps them."""

import sys
from pathlib import Path
from typing import Any, BinaryIO, Self

import msgspec

from rtattn.errors import RtattnError
from rtattn.recording.outputs import write_failure
from rtattn.records import Item, Pose

FORMAT_VERSION = 1


class Shift(msgspec.Struct, frozen=True, omit_defaults=True):
    """The focus moved to another object. Positions are input pixels."""

    frame: int  # from 0, counting dropped frames too
    t: float
    id: int
    x: float
    y: float
    box: tuple[int, int, int, int]
    why: str
    aim: Pose | None = None  # with a head: the pose that centres the object
    name: str | None = None  # of the template that the object is recognised as

    @classmethod
    def onto(cls, item: Item, frame: int, t: float, aim: Pose | None = None) -> Self:
        return cls(frame, t, item.id, item.x, item.y, item.box, item.why, aim, item.name)


class EventFile:
    """Each line is written through at once, so a crash loses none. With no path it writes nothing."""

    def __init__(self, path: str | Path | None) -> None:
        self.on_standard_output = str(path) in ("-", "/dev/stdout")
        self._name = "standard output" if self.on_standard_output else str(path)
        self._file: BinaryIO | None = None
        try:
            if self.on_standard_output:
                self._file = open(sys.stdout.fileno(), "wb", buffering=0, closefd=False)  # noqa: SIM115
            elif path is not None:
                self._file = _open_alone(Path(path))
        except OSError as error:
            raise write_failure(self._name, error) from None

    def add(self, shift: Shift, **more: Any) -> None:
        if self._file is None:
            return
        event = {"type": "shift", "version": FORMAT_VERSION, **msgspec.to_builtins(shift), **more}
        try:
            self._file.write(msgspec.json.encode(event) + b"\n")
        except BrokenPipeError:
            raise SystemExit from None  # its reader has had enough
        except OSError as error:
            raise write_failure(self._name, error) from None

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


def _open_alone(path: Path) -> BinaryIO:
    """Open and empty a file, unless another run is writing it."""
    file = path.open("ab", buffering=0)
    if path.is_file():
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                file.close()
                raise RtattnError(f"another run is writing {path}: choose another name") from None
            except OSError:
                pass  # this file system has no locks
        file.truncate(0)
    return file
