"""Frames from an imagezmq sender: a JSON header, then raw pixels or a JPEG."""

import math
import time
from collections.abc import Callable, Iterator

import msgspec
import numpy as np
import zmq

from rtattn.arrays import Array
from rtattn.errors import RtattnError
from rtattn.image_files import decode_jpeg
from rtattn.limits import MOST_PIXELS
from rtattn.network import check_address
from rtattn.resolution import as_bgr
from rtattn.settings.schema import NetworkSettings

_SILENCE_MS = 3000


class _Header(msgspec.Struct):
    msg: msgspec.Raw = msgspec.Raw()  # the sender's name
    dtype: str | None = None
    shape: tuple[int, ...] = ()


class ImageZmq:
    """imagezmq://HOST:PORT is the hub that senders call; imagezmq-sub://HOST:PORT calls a publisher."""

    live, duration = True, None

    def __init__(self, url: str, network: NetworkSettings, warn: Callable[[str], None]) -> None:
        scheme, _, place = url.partition("://")
        address = f"tcp://{place}".replace("://localhost:", "://127.0.0.1:")
        self._hub = scheme == "imagezmq"
        check_address("the imagezmq source", address, network)
        self._url, self._warn, self._dropped = url, warn, 0
        self._socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.REP if self._hub else zmq.SUB)
        options = {
            zmq.LINGER: 0,
            zmq.MAXMSGSIZE: 4 * MOST_PIXELS,
            zmq.RCVHWM: 2,
            zmq.HEARTBEAT_IVL: 1000,
            zmq.HEARTBEAT_TIMEOUT: 4000,
        }
        for option, value in options.items():
            self._socket.setsockopt(option, value)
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
        zero, silent, sender = time.monotonic() - start, False, None
        if not self._hub:
            self._socket.subscribe(b"")
        while True:
            if not self._socket.poll(_SILENCE_MS):
                if not silent:
                    self._warn(f"No frame comes from {self._url}; waiting for its sender.")
                silent, sender = True, None
                continue
            try:
                name, image = _unpack(self._newest())
                if sender not in (None, name):
                    raise RtattnError("they are from a second sender, which needs a run of its own")
            except RtattnError as error:
                self._dropped += 1
                if math.log10(self._dropped).is_integer():
                    self._warn(f"Dropped {self._dropped} of the messages from {self._url}: {error}.")
                continue
            silent, sender = False, name if self._hub else None
            yield image, time.monotonic() - zero

    def _newest(self) -> list[bytes]:
        parts = self._socket.recv_multipart()
        if self._hub:
            self._socket.send(b"OK")
        for _ in range(0 if self._hub else 100):
            if not self._socket.poll(0):
                break
            parts = self._socket.recv_multipart()
        return parts


def _unpack(parts: list[bytes]) -> tuple[bytes, Array]:
    try:
        text, data = parts
        header = msgspec.json.decode(text, type=_Header)
    except (ValueError, RecursionError, msgspec.DecodeError):
        raise RtattnError("they are not imagezmq's") from None
    if header.dtype is None:
        return bytes(header.msg), decode_jpeg(data)
    shape = header.shape
    if (
        header.dtype != "uint8"
        or len(shape) < 2
        or shape[2:] not in ((), (3,), (4,))
        or min(shape) < 1
        or math.prod(shape) != len(data)
        or shape[0] * shape[1] > MOST_PIXELS
    ):
        raise RtattnError("send grey, BGR or BGRA pictures of uint8")
    return bytes(header.msg), as_bgr(np.frombuffer(data, np.uint8).reshape(shape).copy())
