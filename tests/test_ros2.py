"""Against real rclpy, which lives in an environment of its own, with discovery on localhost only."""

import json
import math
import os
import subprocess
from pathlib import Path

import psutil
import pytest
import tomli
from closed_loop import angle_between, direction
from conftest import need
from runs import PATIENCE

ROOT = Path(__file__).parents[1]


@pytest.fixture
def start():
    python = Path(os.environ.get("RTATTN_ROS_PYTHON", ROOT / ".venv-ros/bin/python"))
    need(python.exists(), "ROS 2: a Python with the ros2 extra, in .venv-ros or named by RTATTN_ROS_PYTHON")
    environment = os.environ | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_DOMAIN_ID": str(30 + os.getpid() % 60),
        "ROS_HOME": str(Path.cwd()),
    }
    started = []

    def start(*arguments):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        started.append(psutil.Popen([python, *arguments], env=environment, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            process.kill()
        process.communicate()


def test_a_ros_robot_looks_at_what_its_camera_topic_shows_and_stops_when_its_states_do(start):
    robot = start(ROOT / "tests/head_emulators/ros_robot.py")
    chosen = {
        "head.driver": "ros2",
        "pan.joint": "neck_pan",
        "tilt.joint": "neck_tilt",
        "camera.delay": 0.01,
        "gaze.curiosity": 0,
    }
    run = start(
        "-m",
        "rtattn",
        "run",
        "ros2:/eye/image_raw",
        *(f"--set={key}={value}" for key, value in chosen.items()),
    )
    assert "shift to object" in run.stdout.readline(), run.stderr.read()
    for count, line in enumerate(robot.stdout):
        heard = json.loads(line)
        if (
            math.dist(map(math.degrees, heard["pose"]), (20, -8)) < 1
            and angle_between(heard["point"], direction(20, -8)) < 1
        ):
            break
        assert count < 300, heard
    assert heard["frame"] == "head_base" and math.hypot(*heard["point"]) == pytest.approx(1)
    print("stop", file=robot.stdin, flush=True)
    assert "no state of neck_pan comes on /joint_states" in run.communicate(timeout=PATIENCE)[1]
    assert run.returncode == 1


@pytest.mark.long
def test_calibrating_over_ros_finds_no_lag_from_states_that_piled_up(start):
    start(ROOT / "tests/head_emulators/ros_robot.py")
    chosen = (
        "head.driver=ros2",
        "pan.joint=neck_pan",
        "tilt.joint=neck_tilt",
        "tilt.min_deg=0",
        "tilt.max_deg=0",
    )
    command = start(
        "-m", "rtattn", "calibrate", "head", "ros2:/eye/image_raw", *(f"--set={one}" for one in chosen)
    )
    errors = command.communicate(timeout=PATIENCE)[1]
    assert command.returncode == 0, errors
    found = tomli.loads(Path("head.toml").read_text())
    assert (found["pan"]["sign"], found["pan"]["scale"]) == (1, pytest.approx(1, abs=0.1))
    assert found["head"]["lag"] < 0.3  # a full queue of states would make it 0.45
