"""Putting a model's file in the user's data folder, whole and checked or not at all."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from io import BufferedIOBase
from pathlib import Path

from rtattn.compute.model_files import ModelFile
from rtattn.core.errors import RtattnError

MIRROR_VARIABLE = "RTATTN_MODEL_MIRROR"
_TIMEOUT = 30  # seconds of silence from the server

Progress = Callable[[int], None]  # takes the bytes so far


def url_of(model: ModelFile, mirror: str | None = None) -> str:
    """A mirror is the address of a folder that has the files under their own names."""
    mirror = mirror or os.environ.get(MIRROR_VARIABLE)
    return f"{mirror.rstrip('/')}/{model.name}" if mirror else model.url


def is_sound(model: ModelFile) -> bool:
    """Whether the right file is installed."""
    try:
        return hashlib.sha256(model.installed_path.read_bytes()).hexdigest() == model.sha256
    except OSError:
        return False


def install(model: ModelFile, source: str | Path, progress: Progress = lambda _: None) -> None:
    """From a URL, or from a file."""
    content = (
        _copy(model, source, progress) if isinstance(source, Path) else _download(model, source, progress)
    )
    if hashlib.sha256(content).hexdigest() != model.sha256:
        raise RtattnError(
            f"{source} has the wrong SHA-256 ({len(content):,} bytes read, {model.size:,} expected), "
            "so it was not installed: fetch it again"
        )
    target = model.installed_path
    partial = target.with_name(f".{model.name}.{os.getpid()}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise RtattnError(
            f"cannot write {target} ({error.strerror}): free some space or allow writing, "
            f"or keep the file elsewhere and set {model.variable} to it"
        ) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def _download(model: ModelFile, url: str, progress: Progress) -> bytes:
    import http.client
    import urllib.request

    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT) as response:
            return _read(response, model.size, progress)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise RtattnError(
            f"cannot download {url} ({getattr(error, 'reason', error)}): "
            "try again, or fetch it elsewhere and use `rtattn models install --from FOLDER`"
        ) from None


def _copy(model: ModelFile, path: Path, progress: Progress) -> bytes:
    try:
        with path.open("rb") as file:
            return _read(file, model.size, progress)
    except OSError as error:
        raise RtattnError(f"cannot read {path} ({error.strerror}): put it there, from {model.url}") from None


def _read(stream: BufferedIOBase, size: int, progress: Progress) -> bytes:
    """It stops soon after `size`, since a longer file is a wrong one."""
    content = bytearray()
    while len(content) <= size and (piece := stream.read1(1 << 16)):
        content += piece
        progress(len(content))
    return bytes(content)
