"""PTZ cameras that speak Sony's VISCA over IP: UDP, with an eight-byte header.

Only absolute moves are sent, one at a time. A camera told to move at a speed would keep going if we died.
"""

import math
import socket
import struct
import time
from contextlib import suppress
from urllib.parse import urlsplit

from rtattn.errors import RtattnError
from rtattn.settings import Settings

_PORT = 52381
_COMMAND, _INQUIRY, _REPLY, _CONTROL = 0x0100, 0x0110, 0x0111, 0x0200  # payload types
_HEADER = struct.Struct(">HHI")  # payload type, payload length, sequence number
_RESET_SEQUENCE = b"\x01"
_POSITION = bytes.fromhex("81090612ff")
_STOP = bytes.fromhex("8101060101010303ff")
_STEP = math.radians(170) / 0x0990  # as on most models; `rtattn calibrate head` finds another scale
_SPEED_CODES = (0x18, 0x14)
_FASTEST = math.radians(100)  # about what those highest codes give a second
_SHORTEST_MOVE, _LONGEST_MOVE, _TIMEOUT = 0.08, 1.0, 0.15  # seconds
_BUFFER_FULL, _CANCELLED = 0x03, 0x04
_ERRORS = {0x01: "message length", 0x02: "syntax", 0x05: "no socket", 0x41: "not executable"}


class Visca:
    def __init__(self, settings: Settings) -> None:
        self._name = settings.head.port or ""
        self._speeds = [
            math.radians(joint.speed_deg) / joint.scale for joint in (settings.pan, settings.tilt)
        ]
        try:
            address = urlsplit("//" + self._name.removeprefix("udp://"))
            if not address.hostname:
                raise ValueError("no host")
            family, *_, place = socket.getaddrinfo(
                address.hostname, address.port or _PORT, type=socket.SOCK_DGRAM
            )[0]
        except (OSError, ValueError) as error:
            raise RtattnError(
                f"head.port cannot be {self._name!r} ({error}): write the camera's HOST or HOST:PORT"
            ) from None
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._address = place
        try:
            self._listen(local=place[0] in ("127.0.0.1", "::1"))
            self._sequence, self._refusal = 0, ""
            self._moving: tuple[int, float] | None = None  # the sequence number of the move, and its deadline
            self._socket.sendto(_HEADER.pack(_CONTROL, 1, 0) + _RESET_SEQUENCE, place)
            self._steps = self._sent = self._ask_position()
        except OSError as error:
            self._socket.close()
            raise RtattnError(
                f"cannot reach {self._name} ({error.strerror}): check head.port and the network"
            ) from None
        except RtattnError:
            self._socket.close()
            raise

    def read(self) -> tuple[float, float]:
        self._steps = self._ask_position()
        if self._refusal:
            raise RtattnError(self._refusal)
        return -self._steps[0] * _STEP, -self._steps[1] * _STEP  # VISCA counts right and up

    def move(self, pan: float, tilt: float) -> None:
        goal = [min(max(round(-angle / _STEP), -0x8000), 0x7FFF) for angle in (pan, tilt)]
        if self._moving and time.monotonic() > self._moving[1]:
            self._moving, self._sent = None, self._steps  # the move or a reply may have been lost
        if self._moving or goal == self._sent:
            return
        codes = [
            min(max(math.ceil(min(abs(to - at) * _STEP / _SHORTEST_MOVE, limit) / _FASTEST * top), 1), top)
            for to, at, limit, top in zip(goal, self._steps, self._speeds, _SPEED_CODES, strict=True)
        ]
        nibbles = [steps >> shift & 0xF for steps in goal for shift in (12, 8, 4, 0)]
        self._send(_COMMAND, bytes([0x81, 0x01, 0x06, 0x02, *codes, *nibbles, 0xFF]))
        self._sent = goal
        self._moving = (self._sequence, time.monotonic() + _TIMEOUT)  # until it is acknowledged

    def close(self) -> None:
        with suppress(OSError):
            self._send(_COMMAND, _STOP)
        self._socket.close()

    def _listen(self, local: bool) -> None:
        """Sony's cameras answer to port 52381, whichever port asked; others answer to the one that asked."""
        if not local:
            with suppress(OSError):
                self._socket.bind(("", _PORT))

    def _send(self, kind: int, payload: bytes) -> None:
        self._sequence = (self._sequence + 1) % 2**32
        self._socket.sendto(_HEADER.pack(kind, len(payload), self._sequence) + payload, self._address)

    def _ask_position(self) -> list[int]:
        for _ in range(2):  # a datagram may be lost
            self._send(_INQUIRY, _POSITION)
            if (steps := self._await_position()) is not None:
                return steps
        raise RtattnError(
            f"no VISCA camera answers at {self._name}: check head.port, and that VISCA over IP is on"
        )

    def _await_position(self) -> list[int] | None:
        deadline = time.monotonic() + _TIMEOUT
        while (left := deadline - time.monotonic()) > 0:
            self._socket.settimeout(left)
            try:
                packet, sender = self._socket.recvfrom(64)
            except (TimeoutError, ConnectionError):
                return None
            if sender[0] != self._address[0] or len(packet) < _HEADER.size + 3:
                continue
            kind, _, sequence = _HEADER.unpack_from(packet)
            reply = packet[_HEADER.size :]
            if kind != _REPLY:
                continue
            if reply[1] == 0x50 and len(reply) > 3:
                if len(reply) != 11:
                    raise RtattnError(
                        f"{self._name} counts its position in five digits, which this driver cannot read"
                    )
                if sequence == self._sequence:
                    return [_signed(reply[2:6]), _signed(reply[6:10])]
            else:
                self._note(reply, sequence)
        return None

    def _note(self, reply: bytes, sequence: int) -> None:
        """An acknowledgement (4y), a completion (5y) or an error (6y)."""
        ours = self._moving is not None and self._moving[0] == sequence
        if ours and reply[1] >> 4 == 4:
            self._moving = (sequence, time.monotonic() + _LONGEST_MOVE)
        elif ours and reply[1] >> 4 in (5, 6):
            self._moving = None
        if reply[1] >> 4 == 6 and reply[2] in (_BUFFER_FULL, _CANCELLED):
            self._sent = []  # so that it is sent again
        elif reply[1] >> 4 == 6:
            self._refusal = (
                f"the camera at {self._name} refuses ({_ERRORS.get(reply[2], reply[2])}): wake it, close its "
                "menu, turn its own tracking off, and keep the limits within its range"
            )


def _signed(nibbles: bytes) -> int:
    value = sum((nibble & 0xF) << shift for nibble, shift in zip(nibbles, (12, 8, 4, 0), strict=True))
    return value - 0x10000 * (value >> 15)


open_head = Visca
