"""Frames from an imagezmq sender: a JSON header, then raw pixels or a JPEG."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator

import msgspec
import numpy as np
import zmq

from rtattn.arrays import Array
from rtattn.errors import RtattnError
from rtattn.image_files import decode_jpeg
from rtattn.limits import MOST_PIXELS
from rtattn.network import check_address, keep_watch
from rtattn.resolution import as_bgr
from rtattn.settings.schema import NetworkSettings

_SILENCE, _TAKEOVER = 3.0, 1.0  # seconds without a frame: until it is said; until another sender is heard


class _Header(msgspec.Struct):
    dtype: str | None = None
    shape: tuple[int, ...] = ()


class ImageZmq:
    """imagezmq://HOST:PORT is the hub that senders call; imagezmq-sub://HOST:PORT calls a publisher."""

    live, duration = True, None

    def __init__(
        self, url: str, network: NetworkSettings, warn: Callable[[str], None], give_up: float | None
    ) -> None:
        scheme, _, place = url.partition("://")
        address = f"tcp://{place}".replace("://localhost:", "://127.0.0.1:")
        self._hub = scheme == "imagezmq"
        check_address("the imagezmq source", address, network)
        self._url, self._warn, self._dropped = url, warn, Counter[str]()
        self._give_up = math.inf if give_up is None else give_up
        self._sender, self._heard = b"", -math.inf
        self._socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.ROUTER if self._hub else zmq.SUB)
        for option, value in {zmq.LINGER: 0, zmq.MAXMSGSIZE: 4 * MOST_PIXELS, zmq.RCVHWM: 2}.items():
            self._socket.setsockopt(option, value)
        keep_watch(self._socket, patience=5)
        try:
            if self._hub:
                self._socket.bind(address)
            else:
                self._socket.connect(address)
        except zmq.ZMQError as error:
            raise RtattnError(
                f"cannot use {url} ({zmq.strerror(error.errno or 0)}): choose another address"
            ) from None

    def frames(self, start: float = 0.0) -> Iterator[tuple[Array, float]]:
        zero, shape, silent = time.monotonic() - start, None, False
        if not self._hub:
            self._socket.subscribe(b"")
        while True:
            if not self._socket.poll(round(1000 * _SILENCE)):
                if shape and time.monotonic() - self._heard > _SILENCE + self._give_up:
                    self._warn(f"The sender of {self._url} has gone.")
                    return
                if not silent:
                    self._warn(f"No frame comes from {self._url}; waiting for its sender.")
                silent = True
            elif (image := self._take()) is not None:
                if shape not in (None, image.shape):
                    self._warn(f"{self._url} now gives {image.shape[1]}x{image.shape[0]}.")
                shape, silent = image.shape, False
                yield image, time.monotonic() - zero

    def _take(self) -> Array | None:
        sender, parts = self._newest()
        try:
            if sender != self._sender and time.monotonic() - self._heard < _TAKEOVER:
                raise RtattnError("they are from a second sender, which needs a run of its own")
            image = _unpack(parts)
        except RtattnError as error:
            cause = str(error).partition(" is ")[0]  # without its figures
            self._dropped[cause] += 1
            if math.log10(self._dropped[cause]).is_integer():
                self._warn(f"Dropped {self._dropped[cause]} of the messages from {self._url}: {error}.")
            return None
        self._sender, self._heard = sender, time.monotonic()
        return image

    def _newest(self) -> tuple[bytes, list[bytes]]:
        """The connection that it came by, and its parts."""
        parts = self._socket.recv_multipart()
        if self._hub:
            self._socket.send_multipart([parts[0], b"", b"OK"])
            return parts[0], parts[2:]
        for _ in range(100):
            if not self._socket.poll(0):
                break
            parts = self._socket.recv_multipart()
        return b"", parts


def _unpack(parts: list[bytes]) -> Array:
    try:
        text, data = parts
        header = msgspec.json.decode(text, type=_Header)
    except (ValueError, RecursionError, msgspec.DecodeError):
        raise RtattnError("they are not imagezmq's") from None
    if header.dtype is None:
        return decode_jpeg(data)
    shape = header.shape
    if (
        header.dtype != "uint8"
        or len(shape) < 2
        or shape[2:] not in ((), (1,), (3,), (4,))
        or min(shape) < 1
        or math.prod(shape) != len(data)
        or shape[0] * shape[1] > MOST_PIXELS
    ):
        raise RtattnError("send grey, BGR or BGRA pictures of uint8")
    return as_bgr(np.frombuffer(data, np.uint8).reshape(shape).copy())
