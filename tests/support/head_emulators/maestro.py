"""A Micro Maestro with two hobby servos: the compact protocol of Pololu's user's guide."""

import math

from .base import Motor, SerialEmulator

SET_TARGET, GET_POSITION, GET_ERRORS = 0x84, 0x90, 0xA1
SIZES = {SET_TARGET: 4, GET_POSITION: 2, GET_ERRORS: 1}
PROTOCOL_ERROR, TIMEOUT_ERROR = 1 << 4, 1 << 5
PER_RADIAN = 4000 / (math.pi / 2)


class Maestro(SerialEmulator):
    def __init__(self, pan=0.0, tilt=0.0):
        super().__init__()
        self.pulses = [round(6000 + angle * PER_RADIAN) for angle in (pan, tilt)] + [0] * 4
        self.motors = [Motor(pulse, 15000) for pulse in self.pulses[:2]]
        self._errors = 0

    def angles(self):
        return [(motor.position - 6000) / PER_RADIAN for motor in self.motors]

    def consume(self):
        if not (packet := self.take(SIZES.get(self.buffer[0], 1))):
            return False
        if packet[0] == GET_ERRORS:
            self.send((self._errors | TIMEOUT_ERROR * self.faulty).to_bytes(2, "little"))
            self._errors = 0
        elif packet[0] not in SIZES or max(packet[1:]) > 0x7F or packet[1] >= len(self.pulses):
            self._errors |= PROTOCOL_ERROR
        elif packet[0] == GET_POSITION:
            self.send(self.pulses[packet[1]].to_bytes(2, "little"))
        else:
            self.pulses[packet[1]] = min(max(packet[2] | packet[3] << 7, 3968), 8000)  # the default range
            self.motors[packet[1]].set(goal=self.pulses[packet[1]])
        return True
