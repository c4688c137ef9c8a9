"""Recording, replay and the exports."""

import csv
import errno
import json
import os
import shutil
import signal
import subprocess
import time
from importlib.util import find_spec
from pathlib import Path

import cv2
import numpy as np
import pytest
from conftest import need
from paths import FIXTURES, ROOT
from recordings import messages_in
from runs import (
    COMMAND,
    PATIENCE,
    eventually,
    nodes,
    read_events,
    read_stats,
    rtattn,
    running,
    said,
    write_video,
)

import rtattn as library
from rtattn import RtattnError
from rtattn.cli.support.checks import check_run
from rtattn.core.settings import load_settings
from rtattn.recording.events import EventFile, Shift, event_line, shift_of
from rtattn.recording.mcap.reader import Recording
from rtattn.recording.mcap.survey import survey
from rtattn.recording.mcap.writer import RecordingWriter
from rtattn.recording.moments import Moment

ROBOT = ROOT / "launch" / "robot-head.toml"


@pytest.fixture(scope="module")
def recorded(clip, tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")
    files = {"record": "run.mcap", "events": "events.jsonl", "crops": "crops", "summary": "summary.png"}
    result = rtattn("run", clip, "--headless", *(f"--{flag}={folder / name}" for flag, name in files.items()))
    assert result.returncode == 0, result.stderr
    return folder


def shifts_in(path, warn=print):
    shifts = (shift_of(stored.scene(), stored.frame, t) for stored, t in Recording(Path(path), warn).frames())
    return [json.loads(event_line(shift)) for shift in shifts if shift]


@pytest.mark.long
def test_a_recording_replays_exports_and_is_analysed_anew(recorded, clip):
    events = read_events(recorded / "events.jsonl")
    assert (
        rtattn(
            "replay", recorded / "run.mcap", "--headless", "--events", "again", "--stats", "stats"
        ).returncode
        == 0
    )
    assert read_events("again") == events and len(events) > 4
    assert read_stats("stats")["frames_analysed"] == 120
    anew = rtattn(
        "run", recorded / "run.mcap", "--headless", "--events", "anew", "--set", "selection.dwell=30"
    )
    assert anew.returncode == 0 and 0 < len(read_events("anew")) < len(events)
    crops = sorted((recorded / "crops").iterdir())
    assert [path.name for path in crops] == [
        f"frame{event['frame']:06}-id{event['id']}.png" for event in events
    ]
    x, y, width, height = events[0]["box"]
    assert (
        cv2.imread(str(crops[0])) == cv2.VideoCapture(str(clip)).read()[1][y : y + height, x : x + width]
    ).all()
    assert cv2.imread(str(recorded / "summary.png")).shape[0] > 800

    topics = messages_in(recorded / "run.mcap")
    assert len(topics["/camera/image"]) == len(topics["/rtattn/focus"]) == 120
    assert topics["/camera/image"][0].DESCRIPTOR.full_name == "foxglove.CompressedImage"
    assert topics["/rtattn/annotations"][0].points[0].points[0].x == x
    assert [shift["frame"] for shift in topics["/rtattn/shift"]] == [event["frame"] for event in events]

    whole = (recorded / "run.mcap").read_bytes()
    for share, tail in ((0.5, b""), (0.8, bytes(500_000))):  # a power loss can leave zeros
        Path("cut.mcap").write_bytes(whole[: int(share * len(whole))] + tail)
        warnings = []
        beginning = shifts_in("cut.mcap", warnings.append)
        assert beginning == events[: len(beginning)] and "cut off" in warnings[0]
        assert len(beginning) >= sum(event["t"] < 4 * share - 1 for event in events) > 0
    assert next(Recording(recorded / "run.mcap", print).frames(2.5))[0].frame == 75


@pytest.mark.long
def test_a_live_recording_has_poses_and_commands_outlasts_a_frozen_disk_and_survives_a_crash():
    small = ["--set", "camera.width=320", "--set", "camera.height=240"]
    with running("--config", ROBOT, *small, "--record", "run.mcap") as process, library.connect() as run:
        foci = run.focus()
        first = next(foci)
        run.set_weights(motion=1)
        recorder = nodes(process)["recorder"]
        recorder.suspend()
        assert next(focus for focus in foci if focus.t > first.t + 0.5)
        recorder.resume()
        eventually(lambda: Path("run.mcap").exists() and Path("run.mcap").stat().st_size > 300_000)
        shutil.copy("run.mcap", "crashed.mcap")  # what a crash at this moment would leave
        process.send_signal(signal.SIGINT)
        assert process.wait(20) == 0
    topics = messages_in("run.mcap")
    assert topics["/rtattn/command"] == [{"command": "setweights", "weights": {"motion": 1}}]
    (pan, tilt), rotation = topics["/rtattn/focus"][-1]["head"]["pose"], topics["/tf"][-1].rotation
    assert (2 * np.arctan2(rotation.z, rotation.w), 2 * np.arctan2(rotation.y, rotation.w)) == pytest.approx(
        (pan, tilt)
    )
    assert Recording(Path("crashed.mcap"), print).duration > 0.3
    with running("run.mcap", "--config", ROBOT, "--speed", 0.5, "--headless", verb="replay") as process:
        assert "pan" in process.stdout.readline()
        assert set(nodes(process)) == {"player"}


@pytest.mark.long
def test_a_full_disk_is_a_clear_error_and_keeps_what_was_written(clip):
    resource = pytest.importorskip("resource")
    result = subprocess.run(
        [*COMMAND, "run", clip, "--headless", "--record", "run.mcap"],
        capture_output=True,
        text=True,
        timeout=120,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000,) * 2),
    )
    assert result.returncode == 1
    assert (
        f"cannot write run.mcap ({os.strerror(errno.EFBIG)}): what was written can be replayed"
        in result.stderr
    )
    assert shifts_in("run.mcap")


@pytest.mark.long
def test_the_video_is_h264_for_phones_with_the_sources_own_timing():
    need(find_spec("av"), "the video extra")
    scene = next(Recording(FIXTURES / "version-1.mcap", print).frames())[0].scene()
    times = [5, 5.005, 5.4, 5.43, 7, 7.1]
    writer = RecordingWriter(
        Path("uneven.mcap"), load_settings(overrides={"run.source": "rtsp://me:secret@camera/a"})
    )
    for index, t in enumerate(times):
        writer.add(Moment(index, t, scene, np.full((333, 701, 3), (200, 60, 30), np.uint8)))
    writer.close()
    assert Recording(Path("uneven.mcap"), print).settings["run"]["source"] == "rtsp://camera/a"
    assert rtattn("replay", "uneven.mcap", "--headless", "--output", "out.mp4").returncode == 0
    probe = (
        "import av; s = (c := av.open('out.mp4')).streams.video[0]\n"
        "print(s.name, s.format.name, *(round(f.time, 3) for f in c.decode(s)))"
    )
    assert subprocess.check_output([COMMAND[0], "-c", probe], text=True).split() == [
        "h264",
        "yuv420p",
        *(str(round(t - 5.0, 3)) for t in times),
    ]
    data = Path("out.mp4").read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")
    assert cv2.VideoCapture("out.mp4").read()[1][-5, -5] == pytest.approx((200, 60, 30), abs=5)


def test_footage_and_earlier_recordings_are_not_lost_to_an_output():
    need(find_spec("av"), "the video extra")
    from rtattn.display.export.video import OverlayVideo

    stored = next(Recording(FIXTURES / "version-1.mcap", print).frames())[0]
    for live in (False, True):
        video = OverlayVideo(Path("out.mp4"), live)
        with pytest.raises(RtattnError, match="another run is writing"):
            OverlayVideo(Path("out.mp4"), live)
        video.add(Moment(0, 0, stored.scene(), stored.image()))
        video.close()
        check_run(settings := load_settings(overrides={"run": {"source": "demo", "output": "out.mp4"}}), None)
    Path(write_video("footage.avi", [stored.image()])).replace("out.mp4")
    with pytest.raises(RtattnError, match="would overwrite the video"):
        check_run(settings, None)
    shutil.copy(FIXTURES / "version-1.mcap", "run.mcap")
    assert "run-earlier.mcap" in RecordingWriter(Path("run.mcap"), settings).close()[0]
    assert Path("run-earlier.mcap").read_bytes() == (FIXTURES / "version-1.mcap").read_bytes()


def test_the_released_formats_still_open():
    events = read_events(FIXTURES / "version-1.jsonl")
    assert shifts_in(FIXTURES / "version-1.mcap", pytest.fail) == events and len(events) >= 2
    frames = Recording(FIXTURES / "version-1.mcap", print).frames()
    assert {stored.image().shape for stored, _ in frames} == {(120, 160, 3)}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: b"", "not an rtattn recording"),
        (lambda data: data[:4000], "no whole frame"),
        (
            lambda data: data.replace(b"version\x01\x00\x00\x001", b"version\x01\x00\x00\x009"),
            "install a later rtattn",
        ),
    ],
)
def test_a_file_that_cannot_be_replayed_says_why(change, message):
    Path("bad.mcap").write_bytes(change((FIXTURES / "version-1.mcap").read_bytes()))
    with pytest.raises(RtattnError, match=message):
        Recording(Path("bad.mcap"), print)


@pytest.fixture(scope="module")
def six_chunks(tmp_path_factory):
    """Two frames in each but the first, and the fourth frame without its picture."""
    stored = next(Recording(FIXTURES / "version-1.mcap", print).frames())[0]
    writer = RecordingWriter(path := tmp_path_factory.mktemp("chunks") / "run.mcap", load_settings())
    for index in range(11):
        writer.add(Moment(index, index / 4, stored.scene(), None if index == 3 else stored.image()))
    writer.close()
    return path


@pytest.mark.parametrize(
    ("chunk", "place", "lost"),
    [
        (0, 200, [0]),  # with the names of the channels
        (2, 200, [3, 4]),
        (5, 200, [9, 10]),
        (2, 0, [3, 4]),  # the opcode
        (2, 2, []),  # the length, by a little
        (2, 6, [3, 4]),  # and by much
        (2, 24, []),  # the last time
    ],
)
def test_damage_to_a_recording_costs_one_chunk_at_most(six_chunks, chunk, place, lost):
    data, chunks = bytearray(six_chunks.read_bytes()), survey(six_chunks).chunks
    data[chunks[chunk].offset - 9 + place] ^= 0x40
    Path("bad.mcap").write_bytes(data)
    warnings = []
    recording, left = Recording(Path("bad.mcap"), warnings.append), [n for n in range(11) if n not in lost]
    assert [stored.frame for stored, _ in recording.frames()] == left
    assert [stored.frame for stored, _ in recording.frames(1.7)] == [n for n in left if n >= 7]
    assert recording.duration == left[-1] / 4
    assert not lost or (len(warnings) == 1 and "damaged" in warnings[0])


def test_a_frame_without_its_picture_does_not_hold_up_an_export(six_chunks):
    result = rtattn("replay", six_chunks, "--headless", "--summary", "summary.png", "--stats", "-")
    assert result.returncode == 0 and "recording lacks the pictures of 1 frame." in result.stderr
    assert json.loads(result.stdout)["frames_analysed"] == 11 and Path("summary.png").exists()


@pytest.mark.long
def test_a_reader_that_leaves_ends_a_run_only_if_nothing_else_is_wanted(recorded):
    for more, ends_early in ((["--stats", "stats"], False), (["--speed", 0.001], True)):
        with running(recorded / "run.mcap", "--headless", "--events", "-", *more, verb="replay") as process:
            process.stdout.close()
            assert process.wait(PATIENCE) == 0
            assert ("Replayed 120" not in process.stderr.read()) == ends_early
    assert read_stats("stats")["frames_analysed"] == 120


@pytest.mark.long
def test_a_picture_that_was_not_saved_is_a_failure_and_a_later_signal_breaks_off_the_wait(recorded):
    flags = [recorded / "run.mcap", "--headless", "--speed", 0.01, "--picture", "last.png"]
    for insisting in (False, True):
        with running(*flags, verb="replay") as process:
            process.stdout.readline()
            display = nodes(process)["display"]
            display.suspend()
            process.terminate()
            said(process, "Replayed")
            if insisting:
                time.sleep(2.1)
                process.terminate()
            else:
                display.kill()
            assert process.wait(20) == (130 if insisting else 1)
            assert insisting or "the display node failed: killed by SIGKILL" in process.stderr.read()


def test_csv_cells_that_a_spreadsheet_would_run_stay_text():
    log = EventFile("events.CSV")
    names = ["=1+1", "+a", "-a", "@a", "\t=a", ' =a"', "é,\n"]
    for name in names:
        log.add(Shift(1, 0.5, 2, -3.0, 4.0, (1, 2, 3, 4), "find", name=name))
    log.close()
    with open("events.CSV", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows] == [*("'" + name for name in names[:-1]), names[-1]]
    assert (rows[0]["x"], rows[0]["box_width"]) == ("-3.0", "3")


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ({"output": "in.mp4"}, "would overwrite an input"),
        ({"output": "link.mp4"}, "would overwrite an input"),
        ({"summary": "a.png", "picture": "a.png"}, "or another output"),
        ({"record": "absent/run.mcap"}, "make the folder"),
        ({"record": "run.bag"}, "end its name in .mcap"),
        ({"source": "demo", "events": "in.mp4"}, "with text"),
        ({"crops": "in.mp4"}, "name a folder"),
        ({"crops": "."}, "earlier crops"),
    ],
)
def test_a_bad_output_is_refused_before_the_work(outputs, message):
    Path("in.mp4").touch()
    Path("frame000001-id1.png").touch()
    os.link("in.mp4", "link.mp4")
    with pytest.raises(RtattnError, match=message):
        check_run(load_settings(overrides={"run": {"source": "in.mp4", **outputs}}), None)
