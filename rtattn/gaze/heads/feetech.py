"""Feetech STS and SMS servos, through the vendor's SDK."""

from collections.abc import Iterator
from contextlib import contextmanager

from scservo_sdk import COMM_SUCCESS, PortHandler, sms_sts

from rtattn.errors import RtattnError
from rtattn.gaze.heads import serial_bus as bus
from rtattn.settings import Settings

_LOWEST, _HIGHEST, _MODE, _TORQUE = 9, 11, 33, 40  # addresses in the memory table
_FASTEST = 3400  # ticks a second


class Feetech:
    def __init__(self, settings: Settings) -> None:
        self._ids = bus.joint_numbers(settings, (1, 2), 253)
        self._baud = settings.head.baud or 1_000_000
        self._speeds = [bus.speed_register(4096 * speed, _FASTEST) for speed in bus.top_speeds(settings)]
        self._port = PortHandler(bus.port_name(settings))
        bus.open_sdk_port(self._port, self._baud)
        self._servos = sms_sts(self._port)
        try:
            with self._exchange():
                self._limits = [self._inspect(servo) for servo in self._ids]
                for servo, speed in zip(self._ids, self._speeds, strict=True):
                    # The goal is set before the torque, since one left from earlier would be a jump.
                    self._check(servo, *self._servos.WritePosEx(servo, self._position(servo), speed, 0))
                    self._check(servo, *self._servos.write1ByteTxRx(servo, _TORQUE, 1))
        except RtattnError:
            self.close()
            raise

    def read(self) -> tuple[float, float]:
        with self._exchange():
            pan, tilt = (bus.angle_of(self._position(servo)) for servo in self._ids)
        return pan, tilt

    def move(self, pan: float, tilt: float) -> None:
        self._servos.groupSyncWrite.clearParam()
        for servo, angle, limits, speed in zip(
            self._ids, (pan, tilt), self._limits, self._speeds, strict=True
        ):
            self._servos.SyncWritePosEx(servo, bus.ticks_of(angle, limits), speed, 0)
        with self._exchange():
            self._check(self._ids[0], self._servos.groupSyncWrite.txPacket(), 0)

    def close(self) -> None:
        self._port.closePort()

    def _inspect(self, servo: int) -> tuple[int, int]:
        """Its range of goals, if it is a servo that can be driven."""
        if mode := self._get(servo, _MODE, 1):
            raise RtattnError(
                f"servo {servo} is in mode {mode}: set mode 0, position control, with Feetech's FD tool"
            )
        limits = self._get(servo, _LOWEST, 2), self._get(servo, _HIGHEST, 2) or 4095  # 0 is no limit
        if not limits[0] <= self._position(servo) <= limits[1]:
            raise RtattnError(
                f"servo {servo} stands outside its own limits and would jump: turn it back by hand"
            )
        return limits

    def _get(self, servo: int, address: int, size: int) -> int:
        data, result, error = self._servos.readTxRx(servo, address, size)
        self._check(servo, result, error)
        return int.from_bytes(bytes(data), "little")

    def _position(self, servo: int) -> int:
        try:
            position, result, error = self._servos.ReadPos(servo)
        except IndexError:  # the SDK took a late reply to something else for this one
            position, result, error = 0, COMM_SUCCESS - 1, 0
        self._check(servo, result, error)
        return int(position)

    def _check(self, servo: int, result: int, error: int) -> None:
        if result != COMM_SUCCESS:
            raise RtattnError(
                f"Feetech servo {servo} does not answer on {self._port.port_name} at {self._baud} baud: "
                "check its power and cable, head.baud, pan.joint and tilt.joint"
            )
        if error:
            cause = self._servos.getRxPacketError(error).partition("] ")[2].rstrip("!") or f"error {error}"
            raise RtattnError(
                f"Feetech servo {servo} reports '{cause}': check its supply and its load, and switch it off "
                "and on"
            )

    @contextmanager
    def _exchange(self) -> Iterator[None]:
        self._port.is_using = False  # the SDK leaves this set when the port raises
        with bus.port_errors(self._port.port_name):
            self._port.ser.reset_input_buffer()  # its own clearPort leaves late replies waiting
            yield


open_head = Feetech
