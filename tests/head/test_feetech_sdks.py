"""Two packages install `scservo_sdk`. These tests take the one that is there; .ci/wheel tries both."""

import math
import sys
from contextlib import closing
from importlib.util import find_spec

import pytest
from conftest import need
from head_emulators.feetech import Feetech
from runs import eventually

from rtattn import RtattnError
from rtattn.core.settings import load_settings
from rtattn.head.drivers.opening import open_head

TICK = math.tau / 4096


@pytest.fixture
def rig(monkeypatch):
    need(find_spec("scservo_sdk") and sys.platform != "win32", "the feetech extra, and pseudo-terminals")
    monkeypatch.setattr("scservo_sdk.port_handler.LATENCY_TIMER", 2000)  # ms, for a busy machine
    with Feetech() as servos:
        head = {"driver": "feetech", "port": servos.port}
        settings = load_settings(overrides={"head": head, "pan.speed_deg": 90, "tilt.speed_deg": 45})
        with closing(open_head(settings)) as opened:
            yield servos, opened


def test_a_move_is_one_sync_write_of_the_memory_table_from_address_41(rig):
    servos, head = rig
    before = len(servos.packets)
    head.move(0x10 * TICK, -0x100 * TICK)
    eventually(lambda: servos.packets[before:], 5)
    pan, tilt = "01 00 1008 0000 0004", "02 00 0007 0000 0002"  # id, acceleration, goal, time, speed
    assert servos.packets[before:] == [bytes.fromhex(f"ffff fe 14 83 29 07 {pan} {tilt} 12")]


def test_a_position_below_zero_is_a_sign_and_a_magnitude(rig):
    servos, head = rig
    servos.motors[0].set(_position=-5, powered=False)
    assert head.read() == pytest.approx(((-5 - 2048) * TICK, 0))


def test_a_late_acknowledgement_is_not_taken_for_a_position(rig, monkeypatch):
    servos, head = rig
    monkeypatch.setattr(servos.servos[1], "read", lambda address, size: b"")
    with pytest.raises(RtattnError, match="servo 1 does not answer"):
        head.read()
