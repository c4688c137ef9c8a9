"""Each driver, with its vendor's SDK where there is one, against an emulator at the other end of the wire."""

import math
import sys
import time
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from conftest import need
from head_emulators.dynamixel import Dynamixel
from head_emulators.feetech import Feetech
from head_emulators.maestro import Maestro
from head_emulators.visca import Visca
from head_emulators.zeromq import ZeroMq
from runs import alive, eventually, read_events, rtattn, running

from rtattn import RtattnError
from rtattn.gaze.drive import Drive
from rtattn.gaze.heads.opening import open_head
from rtattn.records import Aim, Pose
from rtattn.settings import load_settings

KINDS = {"dynamixel": Dynamixel, "feetech": Feetech, "maestro": Maestro, "visca": Visca, "zeromq": ZeroMq}
SDKS = {"dynamixel": "dynamixel_sdk", "feetech": "scservo_sdk", "maestro": "serial"}
START, CLOSE = (0.2, -0.1), 0.004
ROBOT = Path(__file__).parents[1] / "launch" / "robot-head.toml"


@pytest.fixture(autouse=True)
def patient_sdks(monkeypatch):
    """They spin for about 40 ms and then give up, which a busy machine may need just to run the emulator."""
    for sdk, milliseconds in (("dynamixel_sdk", 200), ("scservo_sdk", 400)):  # the first waits twice this
        if find_spec(sdk):
            monkeypatch.setattr(f"{sdk}.port_handler.LATENCY_TIMER", milliseconds)


def emulated(kind):
    if kind in SDKS:
        need(find_spec(SDKS[kind]) and sys.platform != "win32", f"the {kind} extra, and pseudo-terminals")
    return KINDS[kind](*START)


def settings_for(kind, port, **more):
    return load_settings(overrides={"head": {"driver": kind, "port": port}, **more})


def opened(kind, emulator, **more):
    """Tries again, since on a starved machine an emulator can miss even a long time-out."""
    for _ in range(4):
        try:
            return closing(open_head(settings_for(kind, emulator.port, **more)))
        except RtattnError as error:
            if "answer" not in str(error) and "Write timeout" not in str(error):
                raise
    pytest.fail("the emulator never answers")


def steer(drive, goal, until):
    def step():
        now = time.perf_counter()
        drive.controller.take(Aim(Pose(*goal), Pose(0, 0), 1), now)
        drive.tick(now)
        return until()

    eventually(step, 20)


@pytest.fixture(params=KINDS)
def rig(request):
    with emulated(request.param) as emulator, opened(request.param, emulator) as head:
        yield emulator, eventually_drive(request.param, emulator, head), head


def eventually_drive(kind, emulator, head):
    def attempt():
        try:
            return Drive(settings_for(kind, emulator.port), head, time.perf_counter())
        except RtattnError:
            return None

    return eventually(attempt, 5)


def test_it_starts_without_a_jump_moves_over_time_and_holds_at_the_end(rig):
    emulator, drive, head = rig
    for _ in range(5):
        drive.tick(time.perf_counter())
        time.sleep(0.02)
    assert emulator.angles() == pytest.approx(START, abs=CLOSE)
    assert drive.pose == pytest.approx(START, abs=CLOSE)
    path, goal = [], (-0.15, 0.12)
    steer(drive, goal, lambda: path.append(drive.pose.pan) or math.dist(drive.pose, goal) < CLOSE)
    assert any(-0.1 < pan < 0.15 for pan in path)
    eventually(lambda: math.dist(emulator.angles(), goal) < 2 * CLOSE, 5)
    head.close()
    time.sleep(0.05)
    assert emulator.angles() == pytest.approx(goal, abs=2 * CLOSE)
    assert all(motor.powered for motor in emulator.motors)


@pytest.mark.parametrize("fault", ["silent", "faulty"])
def test_a_lasting_fault_stops_the_head_and_is_named(rig, fault):
    emulator, drive, _ = rig
    setattr(emulator, fault, True)
    expected = "answer" if fault == "silent" else "Hardware error|Overload|timeout|not executable|too hot"
    with pytest.raises(RtattnError, match=f"the head was stopped: .*({expected})"):
        drive.tick(time.perf_counter())
        for second in range(1, 12):  # each tick is told that half a second has passed
            now = time.perf_counter() + second / 2
            drive.controller.take(Aim(Pose(-0.5, 0), Pose(0, 0), 1), now)
            drive.tick(now)
    assert emulator.angles() == pytest.approx(START, abs=0.03)


def test_it_goes_on_after_a_brief_silence(rig):
    emulator, drive, _ = rig
    emulator.silent = True
    assert not drive.tick(time.perf_counter())
    emulator.silent = False
    steer(drive, (0.15, -0.1), lambda: abs(emulator.angles()[0] - 0.15) < CLOSE)


@pytest.mark.parametrize("kind", SDKS)
def test_a_serial_port_that_is_missing_taken_or_unplugged_is_named(kind):
    with emulated(kind) as emulator, opened(kind, emulator) as head:
        for port, message in (
            (None, "needs head.port"),
            ("absent", "no such port"),
            (emulator.port, "another program"),
        ):
            with pytest.raises(RtattnError, match=message):
                open_head(settings_for(kind, port))
        emulator.stop()
        with pytest.raises(RtattnError, match="check its cable"):
            head.read()


@pytest.mark.parametrize(
    ("kind", "register", "message"),
    [
        ("dynamixel", (11, 1, 1), "operating mode 1"),
        ("dynamixel", (0, 2, 350), "model 350"),
        ("dynamixel", (48, 4, 1000), "would jump"),
        ("feetech", (33, 1, 1), "mode 1"),
        ("feetech", (11, 2, 1000), "would jump"),
    ],
)
def test_a_servo_that_cannot_be_driven_safely_is_refused_before_any_torque(kind, register, message):
    with emulated(kind) as emulator:
        emulator.servos[2].put(*register)
        with pytest.raises(RtattnError, match=message):
            opened(kind, emulator)
        assert not any(motor.powered for motor in emulator.motors)


@pytest.mark.parametrize("kind", ["dynamixel", "feetech"])
def test_a_wrong_servo_id_is_named(kind):
    with emulated(kind) as emulator, pytest.raises(RtattnError, match=r"servo 7 does not answer.*pan\.joint"):
        open_head(settings_for(kind, emulator.port, pan={"joint": 7}))


def test_a_maestro_without_pulses_needs_the_users_word_that_the_head_is_centred():
    with emulated("maestro") as emulator:
        emulator.pulses[0] = 0
        with pytest.raises(RtattnError, match=r"head\.centred"):
            opened("maestro", emulator)
        with opened("maestro", emulator, **{"head.centred": True, "pan.zero_deg": 9}) as head:
            assert head.read() == pytest.approx((math.radians(9), START[1]), abs=CLOSE)


def test_visca_reaches_its_goal_though_datagrams_are_lost():
    with emulated("visca") as emulator, opened("visca", emulator) as head:
        drive = eventually_drive("visca", emulator, head)
        emulator.lose_every = 7
        steer(drive, (0.1, 0), lambda: math.dist(emulator.angles(), (0.1, 0)) < CLOSE)


def test_visca_sends_a_lost_move_again_though_the_goal_stays_the_same():
    with emulated("visca") as emulator, opened("visca", emulator) as head:
        emulator.moves_to_lose = 1

        def arrived():
            head.move(0.1, 0)
            return math.dist(head.read(), (0.1, 0)) < CLOSE

        eventually(arrived, 5)
        assert emulator.moves_to_lose == 0


def test_a_head_of_ones_own_is_loaded_from_a_file():
    Path("mine.py").write_text(
        "class Mine:\n def __init__(self, port): self.at = (float(port), 0)\n"
        " def read(self): return self.at\n def move(self, *at): self.at = at\n def close(self): pass\n"
        "class Half:\n def __init__(self, port): pass\n"
    )
    assert open_head(settings_for("mine.py:Mine", "0.5")).read() == (0.5, 0)
    for driver, message in (
        ("mine.py:Yours", "has no class 'Yours'"),
        ("mine.py:Half", "no read method"),
        ("absent.py:Mine", "cannot load"),
        ("dynamixl", "did you mean 'dynamixel'"),
    ):
        with pytest.raises(RtattnError, match=message):
            open_head(settings_for(driver, None))


@pytest.mark.long
def test_a_run_turns_a_real_driver_and_leaves_it_still_when_killed():
    with emulated("zeromq") as emulator:
        emulator.unanswered = {2}  # the first reading after the greeting
        own = ["--set", "head.driver=zeromq", "--set", f"head.port={emulator.port}"]
        with running("room", "--config", ROBOT, *own) as process:
            assert "shift to object" in process.stdout.readline()
            eventually(lambda: math.dist(emulator.angles(), START) > 0.3)
            children = process.children()
            process.kill()
            eventually(lambda: not alive(children))
        time.sleep(0.1)
        rest = emulator.angles()
        time.sleep(0.2)
        assert emulator.angles() == rest
        assert (np.abs(rest) < np.radians((70, 25))).all()
        refused = rtattn("run", "demo", "--config", ROBOT, *own)
        assert refused.returncode == 1 and "needs the live camera" in refused.stderr
        assert emulator.angles() == pytest.approx(rest)


@pytest.mark.long
def test_the_example_runs_as_it_stands_and_a_wrong_sign_ends_it():
    result = rtattn("run", "--config", ROBOT, "--set", "pan.sign=-1", "--events", "events.jsonl")
    assert result.returncode == 1
    assert "set pan.sign = 1" in result.stderr.splitlines()[-1]
    assert len(read_events("events.jsonl")[0]["aim"]) == 2
