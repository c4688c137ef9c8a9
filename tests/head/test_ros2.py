"""Against real rclpy, which lives in an environment of its own, with discovery on localhost only."""

import itertools
import json
import math
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest
import tomli
from closed_loop import angle_between, direction
from conftest import need
from paths import ROOT, SUPPORT
from runs import PATIENCE

from rtattn.core.settings import load_settings
from rtattn.pipeline.node_parts.ros_things import open_things_topic

STAND_INS = SUPPORT / "head_emulators/stand_ins"
CAMERA = SUPPORT / "head_emulators/ros_camera.py"


@pytest.fixture
def start():
    python = Path(os.environ.get("RTATTN_ROS_PYTHON", ROOT / ".venv-ros/bin/python"))
    need(python.exists(), "ROS 2: a Python with the ros2 extra, in .venv-ros or named by RTATTN_ROS_PYTHON")
    environment = os.environ | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_DOMAIN_ID": str(30 + os.getpid() % 60),
        "ROS_LOCALHOST_ONLY": "1",  # Humble's name for the same
        "ROS_HOME": str(Path.cwd()),
    }
    started = []

    def start(*arguments, **more):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        started.append(psutil.Popen([python, *arguments], env=environment | more, text=True, **pipes))
        return started[-1]

    def kill():
        for process in started:
            if process.poll() is None:
                process.kill()

    watchdog = threading.Timer(2 * PATIENCE, kill)  # so that a wait for a line cannot last for ever
    watchdog.start()
    yield start
    watchdog.cancel()
    kill()
    for process in started:
        process.communicate()


@pytest.mark.long
def test_a_ros_robot_looks_at_what_its_camera_topic_shows_and_stops_when_its_states_do(start):
    robot = start(SUPPORT / "head_emulators/ros_robot.py")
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
    start(SUPPORT / "head_emulators/ros_robot.py")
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


READER = """
import sys
from rtattn.core.errors import RtattnError
from rtattn.capture.streams.ros2 import ImageTopic
print("importing is over", flush=True)
try:
    topic = ImageTopic(sys.argv[1])
except RtattnError as error:
    sys.exit(str(error))
while (image := topic.read()) is not None:
    print(image.dtype, *image.shape, *image[120, 160], *image[5, 5], flush=True)
"""


def await_line(process, wanted):
    for count, line in enumerate(process.stdout):
        if wanted(line.split()):
            return
        assert count < 300, line
    pytest.fail(process.stderr.read())


def shows_red(words):
    return words[:4] == ["uint8", "240", "320", "3"] and int(words[4]) < 50 < 200 < int(words[6])


@pytest.mark.long
def test_the_subscription_follows_a_publisher_that_comes_late_and_changes_its_reliability(start):
    camera, reader = start(CAMERA), start("-c", READER, "/eye/image")
    reader.stdout.readline()
    for reliability in ("RELIABLE", "BEST_EFFORT", "RELIABLE"):
        print("raw", reliability, file=camera.stdin, flush=True)
        await_line(camera, lambda words, wanted=reliability: words == [wanted, "is", "read", wanted])
    await_line(reader, shows_red)
    print("depth RELIABLE", file=camera.stdin, flush=True)
    await_line(reader, lambda words: int(words[7]) - int(words[4]) > 200)  # 3 cm, stretched


@pytest.mark.long
def test_a_compressed_topic_is_read_past_its_damaged_images_and_a_wrong_topic_is_named(start):
    camera = start(CAMERA)
    print("compressed RELIABLE", file=camera.stdin, flush=True)
    reader = start("-c", READER, "/eye/image")
    for _ in range(10):
        await_line(reader, shows_red)
    reader.kill()
    said = {
        "/eye/imag": "no image comes on /eye/imag: the image topics are /eye/image",
        "/eye/camera_info": "carries sensor_msgs/msg/CameraInfo, and no Image or CompressedImage",
        "/eye image": "no ROS 2 topic name",
    }
    for topic, process in [(topic, start("-c", READER, topic)) for topic in said]:
        assert said[topic] in process.communicate(timeout=PATIENCE)[1]


def heard_things(camera):
    """Those arrays in which something is attended."""
    for line in camera.stdout:
        if line.startswith("{") and "attended" in line:
            yield json.loads(line)


def run_with_vision_msgs(start, *arguments):
    path = os.pathsep.join(filter(None, (str(STAND_INS), os.environ.get("PYTHONPATH"))))
    return start("-m", "rtattn", "run", *arguments, PYTHONPATH=path)


@pytest.mark.long
def test_the_things_are_published_under_their_images_headers(start):
    camera = start(CAMERA)
    print("raw RELIABLE", file=camera.stdin, flush=True)
    run = run_with_vision_msgs(start, "ros2:/eye/image")
    arrays = list(itertools.islice(heard_things(camera), 10))
    stamps = [array["header"]["ns"] for array in arrays]
    assert stamps == sorted(set(stamps)) and all(ns % 50_000_000 == 0 and ns < 1000e9 for ns in stamps)
    ball, header = arrays[-1]["detections"][0], arrays[-1]["header"]
    assert header["frame_id"] == "eye_optical" and ball["header"] == header
    assert ball["bbox"]["center"]["position"] == pytest.approx({"x": 160, "y": 120}, abs=3)
    assert (ball["bbox"]["size_x"], ball["bbox"]["size_y"]) == pytest.approx((41, 41), abs=6)
    assert [result["hypothesis"] for result in ball["results"]] == [
        {"class_id": "object", "score": 1},
        {"class_id": "attended", "score": 1},
    ]
    assert f"shift to object {ball['id']}" in run.stdout.readline()
    run.send_signal(signal.SIGINT)
    assert "Traceback" not in run.communicate(timeout=PATIENCE)[1] and run.returncode in (0, 130)


@pytest.mark.long
def test_the_things_of_a_ros_heads_other_camera_are_stamped_by_the_clock(start):
    listener, began = start(CAMERA), time.time()
    start(SUPPORT / "head_emulators/ros_robot.py")
    joints = "--set=pan.joint=neck_pan", "--set=tilt.joint=neck_tilt"
    run_with_vision_msgs(start, "room", "--set=head.driver=ros2", *joints)
    header = next(heard_things(listener))["header"]
    assert header["frame_id"] == "camera" and began < header["ns"] / 1e9 < time.time()


def test_whoever_names_the_things_topic_is_told_that_vision_msgs_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "vision_msgs", None)
    said = []
    for source, topic in itertools.product(("ros2:/eye", "demo"), ("/rtattn/things", "", "/seen")):
        settings = load_settings(overrides={"run.source": source, "ros2.things": topic})
        assert open_things_topic(settings, None, said.append) is None
    assert len(said) == 1 and "/seen" in said[0] and "vision-msgs" in said[0]
