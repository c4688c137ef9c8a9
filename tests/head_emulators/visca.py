"""A PTZ camera: Sony's VISCA over IP, with two command sockets."""

import math
import socket
import struct

from .base import Emulator, Motor

PER_RADIAN = 0x0990 / math.radians(170)
COMMAND, INQUIRY, REPLY, CONTROL, CONTROL_REPLY = 0x0100, 0x0110, 0x0111, 0x0200, 0x0201


class Visca(Emulator):
    def __init__(self, pan=0.0, tilt=0.0):
        self.motors = [Motor(round(-angle * PER_RADIAN), 0) for angle in (pan, tilt)]
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(0.005)
        self.port = f"127.0.0.1:{self._socket.getsockname()[1]}"
        self._sequence = 1000  # as an earlier controller left it
        self._busy = {}  # each socket's sequence number
        self.lose_every = self.moves_to_lose = self._count = 0

    def angles(self):
        return [-motor.position / PER_RADIAN for motor in self.motors]

    def poll(self):
        if all(abs(motor.position - motor.goal) < 0.5 for motor in self.motors):
            while self._busy:
                slot, sequence = self._busy.popitem()
                self._reply(sequence, 0x50 | slot)
        try:
            packet, self._peer = self._socket.recvfrom(64)
        except TimeoutError:
            return
        self._count += 1
        if self.silent or (self.lose_every and self._count % self.lose_every == 0):
            return
        kind, size, sequence = struct.unpack_from(">HHI", packet)
        payload = packet[8:]
        assert size == len(payload)
        if kind == COMMAND and self.moves_to_lose:
            self.moves_to_lose -= 1
        elif kind == CONTROL or sequence <= self._sequence:
            self._sequence = 0 if kind == CONTROL else self._sequence
            answer = b"\x01" if kind == CONTROL else b"\x0f\x01"
            self._socket.sendto(
                struct.pack(">HHI", CONTROL_REPLY, len(answer), sequence) + answer, self._peer
            )
        else:
            self._sequence = sequence
            self._obey(kind, payload, sequence)

    def _obey(self, kind, payload, sequence):
        if kind == INQUIRY and payload.hex() == "81090612ff":
            digits = "".join(f"{round(motor.position) & 0xFFFF:04x}" for motor in self.motors)
            self._reply(sequence, 0x50, *(int(digit, 16) for digit in digits))
        elif kind != COMMAND or not _is_a_move(payload):
            self._reply(sequence, 0x60, 0x02)
        elif len(self._busy) == 2:
            self._reply(sequence, 0x60, 0x03)
        elif self.faulty:
            self._reply(sequence, 0x61, 0x41)
        else:
            slot = 2 if 1 in self._busy else 1
            self._busy[slot] = sequence
            self._reply(sequence, 0x40 | slot)
            assert payload[3] == 2 or payload[6:8] == b"\x03\x03", "a move without an end"
            goals = (
                struct.unpack(">hh", bytes.fromhex(payload[6:14].hex()[1::2]))
                if payload[3] == 2
                else [m.position for m in self.motors]
            )
            for motor, goal, code in zip(self.motors, goals, payload[4:6], strict=True):
                motor.set(goal=goal, speed=code * 60)

    def _reply(self, sequence, *body):
        self._socket.sendto(
            struct.pack(">HHI", REPLY, len(body) + 2, sequence) + bytes([0x90, *body, 0xFF]), self._peer
        )

    def close(self):
        self._socket.close()


def _is_a_move(payload):
    known = (payload[:4].hex(), len(payload)) in (("81010602", 15), ("81010601", 9))
    return known and 1 <= payload[4] <= 0x18 and 1 <= payload[5] <= 0x14
