"""Dynamixel X-series and MX(2.0) servos, through the Robotis SDK and Protocol 2.0."""

from collections.abc import Iterator
from contextlib import contextmanager

from dynamixel_sdk import COMM_SUCCESS, GroupSyncRead, GroupSyncWrite, PacketHandler, PortHandler

from rtattn.core.errors import RtattnError
from rtattn.core.settings import Settings
from rtattn.head.drivers import serial_bus as bus

# Address and size in the control table.
_MODEL, _DRIVE_MODE, _OPERATING_MODE, _HIGHEST, _LOWEST = (0, 2), (10, 1), (11, 1), (48, 4), (52, 4)
_TORQUE = (64, 1)
_WATCHDOG = (98, 1)
_ACCELERATION = (108, 4)
_VELOCITY = (112, 4)
_GOAL = (116, 4)
_POSITION = (132, 4)
_MODELS = {30, 311, 321, *range(1000, 1400)}  # the others have other tables
_ONE_TURN, _MANY_TURNS = 3, (4, 5)  # operating modes
_TIMED_PROFILE = 0x04  # in the drive mode: the velocity register then holds a duration
_VELOCITY_UNIT = 0.229 / 60  # turns a second


class Dynamixel:
    def __init__(self, settings: Settings) -> None:
        self._ids = bus.joint_numbers(settings, (1, 2), 252)
        self._baud = settings.head.baud or 57600
        self._port = PortHandler(bus.port_name(settings))
        self._packets = PacketHandler(2.0)
        bus.open_sdk_port(self._port, self._baud)
        self._positions = GroupSyncRead(self._port, self._packets, *_POSITION)
        try:
            with self._exchange():
                self._limits = [self._inspect(servo) for servo in self._ids]
                for servo, speed in zip(self._ids, bus.top_speeds(settings), strict=True):
                    self._hold(servo, speed)
                    self._positions.addParam(servo)
        except RtattnError:
            self.close()
            raise

    def read(self) -> tuple[float, float]:
        # The SDK's own group reply drops each servo's error byte, so the replies are taken one by one.
        with self._exchange():
            self._check(self._ids[0], self._positions.txPacket(), 0)
            pan, tilt = (
                self._value(servo, *self._packets.readRx(self._port, servo, 4)) for servo in self._ids
            )
        return bus.angle_of(pan), bus.angle_of(tilt)

    def move(self, pan: float, tilt: float) -> None:
        goals = GroupSyncWrite(self._port, self._packets, *_GOAL)
        for servo, angle, limits in zip(self._ids, (pan, tilt), self._limits, strict=True):
            goals.addParam(servo, list(bus.ticks_of(angle, limits).to_bytes(4, "little", signed=True)))
        with self._exchange():
            self._check(self._ids[0], goals.txPacket(), 0)

    def close(self) -> None:
        self._port.closePort()

    def _inspect(self, servo: int) -> tuple[int, int]:
        """Its range of goals, if it is a servo that can be driven."""
        if (model := self._get(servo, _MODEL)) not in _MODELS:
            raise RtattnError(f"servo {servo} is model {model}: this driver needs the X series or MX(2.0)")
        mode = self._get(servo, _OPERATING_MODE)
        if mode in _MANY_TURNS:
            return -1_048_575, 1_048_575
        if mode != _ONE_TURN:
            raise RtattnError(
                f"servo {servo} is in operating mode {mode}: set position control in Dynamixel Wizard"
            )
        limits = self._get(servo, _LOWEST), self._get(servo, _HIGHEST)
        if not limits[0] <= self._get(servo, _POSITION) % 4096 <= limits[1]:
            raise RtattnError(
                f"servo {servo} stands outside its own limits and would jump: turn it back by hand"
            )
        return limits

    def _hold(self, servo: int, speed: float) -> None:
        """The goal is set before the torque, since one left from earlier would be a jump."""
        timed = self._get(servo, _DRIVE_MODE) & _TIMED_PROFILE
        position = self._get(servo, _POSITION)
        self._set(servo, _WATCHDOG, 0)  # one that has tripped refuses goals
        self._set(servo, _ACCELERATION, 0)
        self._set(servo, _VELOCITY, 0 if timed else bus.speed_register(speed / _VELOCITY_UNIT, 32767))
        self._set(
            servo, _GOAL, position % 4096 if self._get(servo, _OPERATING_MODE) == _ONE_TURN else position
        )
        self._set(servo, _TORQUE, 1)

    def _get(self, servo: int, register: tuple[int, int]) -> int:
        return self._value(servo, *self._packets.readTxRx(self._port, servo, *register))

    def _set(self, servo: int, register: tuple[int, int], value: int) -> None:
        data = list(value.to_bytes(register[1], "little", signed=True))
        self._check(servo, *self._packets.writeTxRx(self._port, servo, *register, data))

    def _value(self, servo: int, data: list[int], result: int, error: int) -> int:
        self._check(servo, result, error)
        return int.from_bytes(bytes(data), "little", signed=len(data) == 4)

    def _check(self, servo: int, result: int, error: int) -> None:
        if result != COMM_SUCCESS:
            raise RtattnError(
                f"Dynamixel servo {servo} does not answer on {self._port.port_name} at {self._baud} baud: "
                "check its power and cable, head.baud, pan.joint and tilt.joint"
            )
        if error:
            cause = self._packets.getRxPacketError(error).partition("] ")[2].partition(".")[0].rstrip("!")
            raise RtattnError(
                f"Dynamixel servo {servo} reports '{cause}': switch it off and on, and check it in "
                "Dynamixel Wizard"
            )

    @contextmanager
    def _exchange(self) -> Iterator[None]:
        self._port.is_using = False  # the SDK leaves this set when the port raises
        with bus.port_errors(self._port.port_name):
            yield


open_head = Dynamixel
