"""How VISCA messages reach a camera: under Sony's header over UDP, or raw over UDP or TCP."""

import socket
import struct
import time
from collections.abc import Iterator
from contextlib import suppress
from urllib.parse import urlsplit

from rtattn.core.errors import RtattnError

_PORTS = {"udp": 52381, "raw-udp": 1259, "tcp": 5678}
_COMMAND, _INQUIRY, _REPLY, _CONTROL = 0x0100, 0x0110, 0x0111, 0x0200  # payload types
_HEADER = struct.Struct(">HHI")  # payload type, payload length, sequence number
_RESET_SEQUENCE = b"\x01"
_END, _LONGEST_MESSAGE = b"\xff", 16  # bytes
_CONNECTING = 0.5  # seconds
_DRAINING = 0.5  # seconds past a deadline, after which even a flood of packets is left


def parse_port(name: str) -> tuple[str, str, int]:
    """The scheme, the host and the port. Without a scheme, the port's number tells it."""
    address = urlsplit(name if "://" in name else "//" + name)
    scheme = address.scheme or next((key for key, port in _PORTS.items() if port == address.port), "udp")
    if scheme not in _PORTS or not address.hostname:
        raise ValueError("no such scheme" if address.hostname else "no host")
    return scheme, address.hostname, address.port or _PORTS[scheme]


class Link:
    def __init__(self, name: str) -> None:
        try:
            scheme, host, port = parse_port(name)
            self._kind = socket.SOCK_STREAM if scheme == "tcp" else socket.SOCK_DGRAM
            found = socket.getaddrinfo(host, port, type=self._kind)[0]
        except (OSError, ValueError) as error:
            raise RtattnError(
                f"head.port cannot be {name!r} ({error}): write the camera's HOST or HOST:PORT, and for raw "
                "VISCA put raw-udp:// or tcp:// before it"
            ) from None
        self._family, self._address = found[0], found[-1]
        self.raw, self._reply_port = scheme != "udp", _PORTS[scheme]
        self._socket: socket.socket | None = None
        self._sequence, self._unread = 0, b""

    def send(self, message: bytes) -> int | None:
        """The number that its replies will carry. Raw replies carry none."""
        line = self._socket or self._open()
        if not self.raw:
            self._sequence = (self._sequence + 1) % 2**32
            kind = _INQUIRY if message[1] == 0x09 else _COMMAND
            line.sendto(_HEADER.pack(kind, len(message), self._sequence) + message, self._address)
            return self._sequence
        if self._kind == socket.SOCK_DGRAM:
            line.sendto(message, self._address)
            return None
        try:
            line.sendall(message)
        except OSError:
            self.close()  # the next message connects anew
            raise
        return None

    def replies(self, patience: float) -> Iterator[tuple[bytes, int | None]]:
        """Those that are waiting or come within `patience` seconds, each with its number."""
        deadline = time.monotonic() + patience
        while time.monotonic() < deadline + _DRAINING:
            while _END in self._unread:  # TCP joins and splits messages as it likes
                body, _, self._unread = self._unread.partition(_END)
                if len(body) >= 2:
                    yield body + _END, None
            if (packet := self._receive(deadline - time.monotonic())) is None:
                return
            if self.raw:
                self._unread = self._unread[-_LONGEST_MESSAGE:] + packet
            elif len(packet) >= _HEADER.size + 3:
                kind, _, sequence = _HEADER.unpack_from(packet)
                if kind == _REPLY:
                    yield packet[_HEADER.size :], sequence

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket, self._unread = None, b""

    def _open(self) -> socket.socket:
        line = self._socket = socket.socket(self._family, self._kind)
        try:
            if self._kind == socket.SOCK_STREAM:
                line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                line.settimeout(_CONNECTING)
                line.connect(self._address)
            elif self._address[0] not in ("127.0.0.1", "::1"):
                # Sony's cameras answer to their own port's number, and others to the port that asked.
                with suppress(OSError):
                    line.bind(("", self._reply_port))
            if not self.raw:
                line.sendto(_HEADER.pack(_CONTROL, 1, 0) + _RESET_SEQUENCE, self._address)
        except OSError:
            self.close()
            raise
        return line

    def _receive(self, patience: float) -> bytes | None:
        """None if nothing comes, and empty if it is not the camera's."""
        if self._socket is None:
            return None
        self._socket.settimeout(max(patience, 0))
        try:
            packet, sender = self._socket.recvfrom(256)
        except (TimeoutError, BlockingIOError, ConnectionError):
            return None
        if self._kind == socket.SOCK_DGRAM:
            return packet if sender[0] == self._address[0] else b""
        if not packet:  # the camera has hung up
            self.close()
        return packet or None
