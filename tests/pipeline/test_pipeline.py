"""`rtattn run`, in real processes."""

import os
import signal
import socket
import time
from pathlib import Path

import cv2
import pytest
from conftest import long
from runs import alive, check_against_attention, eventually, nodes, read_events, read_stats, rtattn, running

from rtattn.capture.cameras.camera import working_cameras


@pytest.mark.parametrize("preset", ["default", long("walther"), long("saim")])
def test_a_file_run_gives_exactly_the_shifts_of_attention(clip, preset):
    assert check_against_attention(clip, preset)["frames_in"] == 120


@pytest.mark.parametrize(("name", "frames"), [("carphone_pristine.mp4", 120)])
@pytest.mark.long
def test_so_does_real_footage_with_faces_on(data, face_model, name, frames):
    assert check_against_attention(data / "videos" / name)["frames_in"] == frames


@pytest.mark.long
def test_live_the_newest_frame_wins_and_drops_are_counted(clip):
    with running(clip, "--headless", "--pace", "realtime", "--events", "e", "--stats", "s") as process:
        eventually(lambda: read_events("e"))
        stage = nodes(process)["saliency"]
        stage.suspend()
        time.sleep(0.9)
        stage.resume()
        assert process.wait(30) == 0
    stats = read_stats("s")
    assert stats["frames_in"] == 120 == stats["frames_analysed"] + stats["frames_dropped"]
    assert stats["frames_dropped"] >= 15


@pytest.fixture
def without_nohup():
    """A child inherits an ignored signal, but not a handled one."""
    before = signal.signal(signal.SIGHUP, lambda *_: None)
    yield
    signal.signal(signal.SIGHUP, before)


@pytest.mark.long
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_the_run_cleanly(number, without_nohup):
    """How soon is a figure of the benchmark."""
    with running("demo", "--events", "e", "--stats", "s") as process:
        eventually(lambda: read_events("e"))
        children = nodes(process)
        assert set(children) == {"capture", "saliency", "segmentation", "selection", "display"}
        os.killpg(process.pid, number)
        assert process.wait(20) == 0
        assert "Traceback" not in process.stderr.read()
    assert not alive(children.values())
    assert 0 < read_stats("s")["frames_analysed"] <= read_stats("s")["frames_in"] < 300


def test_ctrl_c_while_starting_is_clean():
    with running("demo") as process:
        children = eventually(process.children)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(20) == 0
        assert process.stderr.read() == ""
    assert not alive(children)


@pytest.mark.long
def test_with_no_camera_and_no_screen_the_demo_ends_and_leaves_a_picture():
    source = ["demo"] if list(working_cameras()) else []
    Path("scan-path.png").write_text("mine")
    result = rtattn("run", *source, "--pace", "fast")
    assert result.returncode == 0
    assert "No screen" in result.stderr and "--web" in result.stderr
    assert source or "No camera" in result.stderr
    assert len(result.stdout.splitlines()) >= 10
    assert Path("scan-path.png").read_text() == "mine"
    assert cv2.imread("scan-path-2.png").shape == (480, 640, 3)


@pytest.mark.long
def test_a_taken_port_is_one_clear_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"tcp://127.0.0.1:{taken.getsockname()[1]}"
        result = rtattn("run", "demo", "--set", f"network.publish={address}")
    assert result.returncode == 1
    assert result.stderr.splitlines()[-1].startswith(f"rtattn: cannot listen on {address}")
