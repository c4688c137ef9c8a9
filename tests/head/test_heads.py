"""Each driver, with its vendor's SDK where there is one, against an emulator at the other end of the wire."""

import itertools
import math
import re
import sys
import time
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from conftest import long, need
from head_emulators.dynamixel import Dynamixel
from head_emulators.feetech import Feetech
from head_emulators.maestro import Maestro
from head_emulators.visca import EVI_D100, SRG_120DH, SRG_300H, SRG_X400, TLC_700, SonyVisca, TcpVisca, Visca
from head_emulators.zeromq import ZeroMq
from paths import ROOT
from runs import alive, eventually, read_events, rtattn, running

from rtattn import RtattnError
from rtattn.core.records import Aim, Pose
from rtattn.core.settings import load_settings
from rtattn.head.drive import Drive
from rtattn.head.drivers.opening import open_head
from rtattn.head.drivers.visca_link import parse_port
from rtattn.head.joints import Joints

VISCAS = {"visca": SonyVisca, "visca raw-udp": Visca, "visca tcp": TcpVisca}
KINDS = {"dynamixel": Dynamixel, "feetech": Feetech, "maestro": Maestro, "zeromq": ZeroMq} | VISCAS
SONY_SCALE = {"pan.scale": 0.281, "tilt.scale": 0.281}  # as a stored calibration has it
SDKS = {"dynamixel": "dynamixel_sdk", "feetech": "scservo_sdk", "maestro": "serial"}
START = (0.2, -0.1)  # radians of pan and tilt
TOLERANCE = 0.004  # radians
ROBOT = ROOT / "launch" / "robot-head.toml"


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
    scale = SONY_SCALE if kind == "visca" else {}
    return load_settings(overrides={"head": {"driver": kind.split()[0], "port": port}, **scale, **more})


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


@pytest.fixture(params=[long(kind) if kind == "visca raw-udp" else kind for kind in KINDS])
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
    assert emulator.angles() == pytest.approx(START, abs=TOLERANCE)
    assert drive.pose == pytest.approx(START, abs=TOLERANCE)
    path, goal = [], (-0.15, 0.12)
    steer(drive, goal, lambda: path.append(drive.pose.pan) or math.dist(drive.pose, goal) < TOLERANCE)
    assert any(-0.1 < pan < 0.15 for pan in path)
    eventually(lambda: math.dist(emulator.angles(), goal) < 2 * TOLERANCE, 5)
    head.close()
    time.sleep(0.05)
    assert emulator.angles() == pytest.approx(goal, abs=2 * TOLERANCE)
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
    steer(drive, (0.15, -0.1), lambda: abs(emulator.angles()[0] - 0.15) < TOLERANCE)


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
            assert head.read() == pytest.approx((math.radians(9), START[1]), abs=TOLERANCE)


@pytest.mark.parametrize("kind", ["visca", long("visca raw-udp")])
def test_visca_reaches_its_goal_though_datagrams_are_lost(kind):
    with emulated(kind) as emulator, opened(kind, emulator) as head:
        drive = eventually_drive(kind, emulator, head)
        emulator.lose_every = 7
        steer(drive, (0.1, 0), lambda: math.dist(emulator.angles(), (0.1, 0)) < TOLERANCE)


@pytest.mark.parametrize("kind", ["visca", "visca raw-udp"])
def test_visca_sends_a_lost_move_again_though_the_goal_stays_the_same(kind):
    with emulated(kind) as emulator, opened(kind, emulator) as head:
        emulator.moves_to_lose = 1

        def arrived():
            head.move(0.1, 0)
            return math.dist(head.read(), (0.1, 0)) < TOLERANCE

        eventually(arrived, 5)
        assert emulator.moves_to_lose == 0


def test_visca_connects_again_when_the_camera_hangs_up():
    with emulated("visca tcp") as emulator, opened("visca tcp", emulator) as head:
        drive = eventually_drive("visca tcp", emulator, head)
        emulator.hang_up = True
        eventually(lambda: not emulator.hang_up, 5)
        steer(drive, (0.18, -0.1), lambda: abs(emulator.angles()[0] - 0.18) < TOLERANCE)
        emulator.stop()
        with pytest.raises(RtattnError, match=r"cannot reach .*check head\.port"):
            head.read()


@pytest.mark.parametrize(("kind", "count"), [("visca", 0x2200), ("visca raw-udp", 0x0990)])
def test_a_visca_count_is_170_degrees_at_its_cameras_scale(kind, count):
    with emulated(kind) as emulator, opened(kind, emulator) as head:
        emulator.motors[0].set(_position=count)
        pose = Joints(settings_for(kind, emulator.port)).pose(head.read())
        assert math.degrees(pose.pan) == pytest.approx(-170, abs=0.2)


def advice_for(kind, model, **more):
    with VISCAS[kind](*START, model) as emulator, opened(kind, emulator, **more) as head:
        assert head.read()[0] == pytest.approx(
            START[0] * model.count / 0x0990, abs=TOLERANCE
        )  # never rescaled
        return head.advice


def test_the_user_of_a_sony_is_told_its_scale_until_it_is_set():
    for kind in ("visca raw-udp", "visca tcp"):
        assert re.search(
            r"Sony SRG-X400.*`--set pan.scale=0.281 --set tilt.scale=0.281`", advice_for(kind, SRG_X400)
        )
    assert re.search(
        r"SRG-300H.*`--set tilt.scale=0.281`", advice_for("visca", SRG_300H, **{"tilt.scale": 1})
    )
    assert advice_for("visca", SRG_300H) is None
    assert "calibrate head" in advice_for("visca tcp", SRG_300H._replace(identity="00010621"))
    for other in (TLC_700, TLC_700._replace(identity="25740513")):  # the first refuses the inquiry
        assert advice_for("visca tcp", other) is None


@pytest.mark.long
def test_a_run_and_the_doctor_pass_the_advice_on():
    with TcpVisca(0, 0, SRG_X400) as camera:
        head = ("--set=head.driver=visca", f"--set=head.port={camera.port}")
        assert "--set pan.scale=0.281" in rtattn("doctor", *head).stdout
        with running("room", *head) as process:
            assert any("--set pan.scale=0.281" in line for line in process.stderr)


def test_a_late_answer_to_the_version_inquiry_is_not_taken_for_a_position():
    class Late(Visca):
        held = None

        def _take(self, packet):
            if packet.hex() == "81090002ff":
                self.held = packet
                return
            for message in filter(None, (self.held, packet)):
                super()._take(message)
            self.held = None

    for model in (TLC_700, TLC_700._replace(identity="25740513")):
        with Late(*START, model) as emulator, opened("visca raw-udp", emulator) as head:
            assert head.read() == pytest.approx(START, abs=TOLERANCE)


def speeds_of_a_long_move(model, settings, goal=(1, 0.3)):
    with SonyVisca(model=model) as emulator, opened("visca", emulator, **settings) as head:
        head.move(*goal)
        return eventually(lambda: emulator.speeds, 5)[0]


@pytest.mark.parametrize("model", [SRG_300H, SRG_120DH, SRG_X400, TLC_700, EVI_D100])
def test_no_visca_camera_is_sent_faster_than_its_limit_at_any_scale(model):
    for scale, limits in itertools.product((0.281, 1, 3), ((5, 5), (30, 30), (150, 20), (10, 70), (150, 99))):
        settings = {
            name: {"scale": scale, "speed_deg": limit}
            for name, limit in zip(Pose._fields, limits, strict=True)
        }
        assert (np.array(speeds_of_a_long_move(model, settings)) <= limits).all()


def test_visca_uses_as_much_of_its_limit_as_it_knows_to_be_safe():
    limits = {"pan.speed_deg": 30, "tilt.speed_deg": 30}
    assert speeds_of_a_long_move(SRG_300H, limits) == (11, 11)
    assert speeds_of_a_long_move(SRG_120DH, dict.fromkeys(limits, 125), goal=(1, 1)) == (88, 88)
    tables = {"pan.speed_table": SRG_300H.pan, "tilt.speed_table": SRG_300H.tilt}
    assert speeds_of_a_long_move(SRG_300H, limits | tables) == (27, 29)
    assert speeds_of_a_long_move(SRG_X400, limits | tables, goal=(0, 0.3))[1] == 29
    assert speeds_of_a_long_move(TLC_700, limits | {"pan.speed_table": TLC_700.pan}, goal=(1, 0))[0] == 25
    with pytest.raises(RtattnError, match=r"slowest speed may be 4\.2 .*tilt\.speed_table"):
        speeds_of_a_long_move(SRG_300H, {"tilt.speed_deg": 2})


def test_a_visca_port_tells_the_form_of_the_messages():
    assert parse_port("camera") == parse_port("udp://camera") == ("udp", "camera", 52381)
    assert parse_port("camera:1259") == parse_port("raw-udp://camera") == ("raw-udp", "camera", 1259)
    assert parse_port("camera:5678") == parse_port("tcp://camera") == ("tcp", "camera", 5678)
    for port in (None, "http://127.0.0.1", "127.0.0.1:port"):
        with pytest.raises(RtattnError, match=r"head\.port cannot be .*raw-udp://"):
            open_head(settings_for("visca", port))


@pytest.mark.parametrize("kind", ["dynamixel", "feetech"])
@pytest.mark.parametrize("scale", [0.5, 2])
def test_a_geared_servo_that_has_fallen_behind_keeps_the_cameras_limit(kind, scale):
    with emulated(kind) as emulator, opened(kind, emulator, pan={"scale": scale, "speed_deg": 30}):
        assert 27 < emulator.motors[0].speed * 360 / 4096 * scale <= 30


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
