"""GStreamer pipelines, in the real GStreamer."""

import os
import shutil
from contextlib import closing
from pathlib import Path

import cv2
import numpy as np
import psutil
import pytest
from conftest import need
from runs import alive, eventually, read_events, running

from rtattn import RtattnError
from rtattn.capture import live
from rtattn.capture.files.listing import source_files
from rtattn.capture.opening import open_source
from rtattn.capture.streams import gstreamer
from rtattn.capture.streams.gstreamer_text import is_pipeline, launch_arguments
from rtattn.core.redaction import without_secrets
from rtattn.core.settings import load_settings

RED = "videotestsrc is-live=true pattern=red"


@pytest.fixture
def installed():
    need(shutil.which("gst-launch-1.0"), "gstreamer1.0-tools")


def opened(source, warn=print):
    return open_source(load_settings(overrides={"run.source": source}), warn)


def launchers(parent=None):
    family = (parent or psutil.Process()).children(recursive=True)
    return [child for child in family if child.name() == "gst-launch-1.0"]


@pytest.mark.parametrize(
    "pipeline",
    [
        f"{RED} ! video/x-raw, width=(int)101, height=(int)75, format=(string)BGRx ! appsink",
        f"{RED}!video/x-raw,width=101,height=75,framerate=[10/1,30/1]",
        f"gst-launch-1.0 -v {RED} \\\n ! 'video/x-raw, width=101, height=75' ! appsink drop=true sync=false",
        f"{RED} ! video/x-raw,width=101,height=75 ! tee name=t ! queue ! appsink t. ! queue ! fakesink",
    ],
)
def test_a_pipeline_is_taken_as_people_write_it_and_is_stopped_afterwards(installed, pipeline):
    assert source_files(pipeline) == []
    with closing(opened(pipeline).frames()) as frames:
        for _ in range(3):
            image, _ = next(frames)
            assert image.shape == (75, 101, 3) and np.abs(image - np.array([0, 0, 255])).max() < 6
    eventually(lambda: not launchers())


def test_the_size_is_known_even_if_every_pads_report_is_lost(installed, monkeypatch):
    launcher = Path("gst-launch-1.0").absolute()
    launcher.write_text(
        f'#!/bin/bash\nexec {shutil.which(launcher.name)} "$@" > >(grep --line-buffered -v GstPad:)\n'
    )
    launcher.chmod(0o755)
    monkeypatch.setenv("PATH", str(launcher.parent), prepend=os.pathsep)
    source = opened("videotestsrc num-buffers=2 ! video/x-raw,width=101,height=75,framerate=10/1")
    assert [(image.shape, t) for image, t in source.frames()] == [((75, 101, 3), 0), ((75, 101, 3), 0.1)]


def test_a_change_of_size_is_followed_and_a_pipeline_with_an_end_loses_no_frame(installed):
    parts = [(64, 48, "red"), (90, 30, "blue")]
    pipeline = "concat name=c ! appsink " + " ".join(
        f"videotestsrc num-buffers=4 pattern={colour} ! video/x-raw,width={width},height={height} ! c."
        for width, height, colour in parts
    )
    told = []
    frames = list(opened(pipeline, told.append).frames())
    seen = [(image.shape[:2], image[-1, -1].argmax()) for image, _ in frames]
    assert seen == [((48, 64), 2)] * 4 + [((30, 90), 0)] * 4
    assert [t for _, t in frames] == pytest.approx(np.arange(8) / 30) and not told


def test_a_pipeline_that_breaks_off_says_so(installed):
    told = []
    frames = opened("videotestsrc num-buffers=9 ! identity error-after=4 ! appsink", told.append).frames()
    assert len(list(frames)) == 3 and "broke off after 3 frames: identity0" in told[0]


def test_a_file_with_spaces_in_its_name_can_be_quoted(installed):
    cv2.imwrite("a b.png", np.full((32, 32, 3), (10, 20, 30), np.uint8))
    with closing(gstreamer.GstreamerPipeline('filesrc location="a b.png" ! pngdec ! appsink')) as connection:
        assert connection.read()[0, 0].tolist() == [10, 20, 30]


def test_a_pipeline_that_stalls_is_ended_and_started_again(installed, monkeypatch):
    for name in ("_STALL", "_STOP_TIMEOUT", "_FIRST_WAIT"):
        monkeypatch.setattr(live, name, 0.2)
    monkeypatch.setattr(gstreamer, "_STOP_TIMEOUT", 0.1)
    told = []
    with closing(opened(f"{RED} ! appsink", told.append).frames()) as frames:
        next(frames)
        (stalled,) = launchers()
        stalled.suspend()
        eventually(lambda: next(frames) and told)
    assert "gave no frame" in told[0] and "is back" in told[-1] and not stalled.is_running()


@pytest.mark.parametrize(
    ("pipeline", "cause"),
    [
        ("nosuchsrc ! appsink", 'no element "nosuchsrc"'),
        ("filesrc location=absent.mp4 ! decodebin ! appsink", "filesrc0: Resource not found"),
        ("videotestsrc ! jpegenc ! appsink", "could not link jpegenc0 to videoconvert0"),
        ("videotestsrc num-buffers=0 ! appsink", "ended before its first frame"),
        ("videotestsrc ! autovideosink", "end it in one appsink"),
        ("videotestsrc ! ! appsink", "no element beside it"),
        ("videotestsrc ! 'video/x-raw ! appsink", "quote"),
    ],
)
def test_a_faulty_pipeline_is_refused_with_its_cause(installed, pipeline, cause):
    with pytest.raises(RtattnError, match=cause):
        opened(pipeline)
    assert not launchers()


def test_a_silent_pipeline_and_a_missing_gstreamer_are_explained(installed, monkeypatch):
    monkeypatch.setattr(gstreamer, "_FIRST_FRAME_TIMEOUT", 0.3)
    with pytest.raises(RtattnError, match="no frame came within"):
        opened(f"{RED} ! valve drop=true ! appsink")
    monkeypatch.setenv("PATH", "")
    with pytest.raises(RtattnError, match=r"install gstreamer1\.0-tools"):
        opened(f"{RED} ! appsink")


def test_a_jetsons_pipeline_keeps_its_words_and_a_file_is_no_pipeline():
    jetson = "nvarguscamerasrc sensor-id=0 ! video/x-raw(memory:NVMM), format=(string)NV12 ! nvvidconv"
    assert launch_arguments(jetson + " ! appsink", 9)[:7] == jetson.split()
    Path("look ! here").mkdir()
    Path("look ! here/1.png").touch()
    assert not any(map(is_pipeline, ["look ! here", "look ! here/*.png", "wow!.mp4", "rtsp://me:a ! b@h/a"]))
    assert source_files(jetson + " ! queue" * 99) == []


@pytest.mark.parametrize(
    "key", ["user-pw=secret", 'user-pw="a secret"', "proxy-pw=secret", "passphrase=secret"]
)
def test_a_pipelines_password_is_never_shown(key):
    shown = without_secrets(f"rtspsrc {key} location=rtsp://h/a ! decodebin")
    assert "secret" not in shown and shown.endswith("location=rtsp://h/a ! decodebin")


@pytest.mark.long
def test_a_run_attends_to_a_pipeline_which_dies_with_it(installed):
    with running(
        "videotestsrc is-live=true pattern=ball ! appsink", "--headless", "--events", "e"
    ) as process:
        eventually(lambda: read_events("e"))
        (launcher,) = launchers(process)
        process.kill()
        eventually(lambda: not alive([launcher]))
