"""Messages as ZeroMQ parts: topic, version, MessagePack body. Nothing is pickled."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import msgspec
import numpy as np

from rtattn.errors import RtattnError, unknown

VERSION = b"1"
_ELEMENTS = {name: np.dtype(name).newbyteorder("<") for name in ("uint8", "int32", "float32", "float64")}
_NAMES = {element: name for name, element in _ELEMENTS.items()}


def topic(kind: type) -> bytes:
    return kind.__name__.lower().encode()


def encode(message: object) -> list[bytes]:
    return [topic(type(message)), VERSION, _ENCODER.encode(message)]


def decode(parts: Sequence[bytes], kinds: Iterable[type]) -> Any:
    """The message, which must be of one of `kinds`."""
    if len(parts) != 3:
        raise RtattnError(f"a message has {len(parts)} parts: send topic, version and body")
    if parts[1] != VERSION:
        raise RtattnError(f"a message has version {parts[1][:8]!r}: this rtattn speaks {VERSION!r}")
    by_topic = {topic(kind): kind for kind in kinds}
    if parts[0] not in by_topic:
        raise unknown("topic", parts[0][:40].decode(errors="replace"), (name.decode() for name in by_topic))
    try:
        return _decoder(by_topic[parts[0]]).decode(parts[2])
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise RtattnError(f"a {parts[0].decode()} message is malformed: {error}") from None


def _pack(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, np.ndarray):
        raise RtattnError(f"cannot send a {type(value).__name__}: use numbers and text")
    return {"dtype": _NAMES[value.dtype], "shape": value.shape, "data": value.ravel().data}


def _unpack(_: type, packed: Any) -> Any:
    try:
        # A copy, because kernels are compiled for writable arrays.
        return np.frombuffer(packed["data"], _ELEMENTS[packed["dtype"]]).reshape(packed["shape"]).copy()
    except KeyError as error:
        raise ValueError(f"an array lacks or cannot have {error}") from None


_ENCODER = msgspec.msgpack.Encoder(enc_hook=_pack)


@cache
def _decoder(kind: type) -> msgspec.msgpack.Decoder[Any]:
    return msgspec.msgpack.Decoder(kind, dec_hook=_unpack)
