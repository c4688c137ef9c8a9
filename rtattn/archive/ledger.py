"""Which files an archive has, and which of them are done with the present settings."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import msgspec

from rtattn.archive.job import Result
from rtattn.recording.outputs import make_folder, write_failure, write_file
from rtattn.sources.listing import STILL_SUFFIXES, natural_order

_VIDEO_SUFFIXES = {
    f".{name}"
    for name in [
        "3gp",
        "avi",
        "flv",
        "m2ts",
        "m4v",
        "mcap",
        "mkv",
        "mov",
        "mp4",
        "mpeg",
        "mpg",
        "mts",
        "ogv",
        "ts",
        "webm",
        "wmv",
    ]
}
_DONE = ".done.json"


class _Done(msgspec.Struct):
    version: int
    size: int
    modified_ns: int
    settings: str  # a digest
    outputs: list[str]
    warnings: list[str]


def media_in(folder: Path, out: Path, unreadable: Callable[[OSError], None]) -> list[Path]:
    """Paths within the folder, without hidden files and what lies in `out`."""
    found, outputs = [], out.resolve()
    for where, folders, names in os.walk(folder, onerror=unreadable):
        folders[:] = [
            name for name in folders if not name.startswith(".") and Path(where, name).resolve() != outputs
        ]
        paths = (Path(where, name) for name in names if not name.startswith("."))
        found += [
            path.relative_to(folder)
            for path in paths
            if path.suffix.lower() in STILL_SUFFIXES | _VIDEO_SUFFIXES
        ]
    return sorted(found, key=natural_order)


class Ledger:
    def __init__(self, folder: Path, out: Path, recipe: bytes) -> None:
        """`recipe` is all that the outputs depend on besides the file itself."""
        self._folder = folder
        self._out = out
        self._digest = hashlib.sha256(recipe).hexdigest()[:16]

    def is_done(self, name: Path) -> bool:
        with suppress(OSError, ValueError, msgspec.DecodeError):
            done = msgspec.json.decode(self._beside(name, _DONE).read_bytes(), type=_Done)
            status = (self._folder / name).stat()
            same = (done.size, done.modified_ns, done.settings) == (
                status.st_size,
                status.st_mtime_ns,
                self._digest,
            )
            return same and all(self._beside(name, suffix).exists() for suffix in done.outputs)
        return False

    def enter(self, name: Path, result: Result) -> None:
        """The mark is written last, so a file whose outputs were cut off is done again."""
        mark = self._beside(name, _DONE)
        make_folder(mark.parent)
        try:
            mark.unlink(missing_ok=True)
        except OSError as error:
            raise write_failure(mark, error) from None
        for suffix, data in result.outputs.items():
            write_file(self._beside(name, suffix), data)
        with suppress(FileNotFoundError):  # the input went meanwhile
            status = (self._folder / name).stat()
            warnings = [text.encode(errors="replace").decode() for text in result.warnings]
            write_file(
                mark,
                msgspec.json.encode(
                    _Done(1, status.st_size, status.st_mtime_ns, self._digest, list(result.outputs), warnings)
                ),
            )

    def _beside(self, name: Path, suffix: str) -> Path:
        return self._out / name.with_name(name.name + suffix)
