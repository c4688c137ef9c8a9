"""Recordings that roll over into parts."""

import shutil
import tracemalloc
from importlib.util import find_spec
from pathlib import Path

import pytest
from conftest import need
from mcap.reader import make_reader
from paths import FIXTURES
from runs import read_stats, rtattn

from rtattn import RtattnError
from rtattn.capture.files.recorded import RecordedFrames
from rtattn.capture.files.video import open_video
from rtattn.cli.support.checks import check_run
from rtattn.core.settings import load_settings
from rtattn.recording.mcap.part_names import parts_of
from rtattn.recording.mcap.reader import Recording
from rtattn.recording.mcap.survey import survey
from rtattn.recording.mcap.writer import RecordingWriter
from rtattn.recording.moments import Moment

RUN = Path("run.mcap")
OLD = FIXTURES / "version-1.mcap"
STORED = next(Recording(OLD, print).frames())[0]
SCENE, IMAGE = STORED.scene(), STORED.image()


def writer_of(path=RUN, **limits):
    return RecordingWriter(path, load_settings(overrides={"run": limits or {"part_minutes": 0.05}}))


def record(frames=15, path=RUN, period=1.0, **limits):
    """By default, five parts of three frames."""
    writer = writer_of(path, **limits)
    for index in range(frames):
        writer.add(Moment(index, index * period, SCENE, IMAGE))
        writer.add_command({"command": "release"})
    return writer.close()[0]


def frames_in(path=RUN, start=0.0, warn=pytest.fail):
    return [stored.frame for stored, _ in Recording(Path(path), warn).frames(start)]


@pytest.mark.parametrize("limits", [{"part_minutes": 0.05}, {"part_mb": 0.1}])
def test_each_part_is_a_whole_file_and_together_they_hold_each_frame_once(limits):
    assert "later parts" in record(90, period=0.2, **limits)
    frames, commands = [], 0
    for path in parts_of(RUN).values():
        with path.open("rb") as file:
            reader = make_reader(file, validate_crcs=True)
            assert reader.get_summary().chunk_indexes
            frames += [message.sequence for *_, message in reader.iter_messages("/camera/image")]
            commands += len(list(reader.iter_messages("/rtattn/command")))
        assert "part_mb" not in limits or path.stat().st_size < 150_000
    assert frames == frames_in() == list(range(90)) and commands == 90
    assert len(list(RecordedFrames(RUN, pytest.fail).frames())) == 90


def test_a_short_recording_is_one_file():
    assert record(3) == "Recorded 3 frames in run.mcap."
    assert list(Path().glob("*.mcap")) == [RUN]


def test_seeking_lands_on_its_frame_on_either_side_of_a_seam():
    record()
    assert Recording(RUN, pytest.fail).duration == 14
    for start, first in ((2, 2), (2.5, 3), (3, 3), (3.1, 4), (14, 14)):
        assert frames_in(start=start) == list(range(first, 15))
    assert frames_in("run.part0003.mcap") == [6, 7, 8]


@pytest.mark.parametrize(
    ("number", "mishap", "words"),
    [
        (1, Path.unlink, "is missing"),
        (3, Path.unlink, "is missing"),
        (5, Path.unlink, "ends early"),
        (3, lambda path: path.write_bytes(b""), "not an rtattn recording"),
        (3, lambda path: shutil.copy("run.part0002.mcap", path), "is not part 3"),
        (
            3,
            lambda path: (record(path=Path("b.mcap")), shutil.copy("b.part0003.mcap", path)),
            "another recording",
        ),
    ],
)
def test_a_lost_part_is_named_and_the_rest_plays(number, mishap, words):
    record()
    mishap(path := parts_of(RUN)[number])
    warnings = []
    assert frames_in(warn=warnings.append) == [n for n in range(15) if n // 3 + 1 != number]
    assert len(warnings) == 1 and path.name in warnings[0] and words in warnings[0]


@pytest.mark.parametrize("number", [3, 5])
def test_a_cut_part_is_named_and_plays_up_to_the_cut(number):
    record()
    path = parts_of(RUN)[number]
    path.write_bytes(path.read_bytes()[: survey(path).chunks[2].offset + 100])
    warnings = []
    assert frames_in(warn=warnings.append) == [n for n in range(15) if n != 3 * number - 1]
    assert len(warnings) == 1 and f"{path.name} was cut off" in warnings[0]


def test_a_part_that_goes_during_a_replay_is_named():
    record()
    recording = Recording(RUN, (warnings := []).append)
    Path("run.part0002.mcap").unlink()
    assert len(list(recording.frames())) == 12 and "run.part0002.mcap" in warnings[0]


def test_an_earlier_recording_keeps_all_its_parts_and_lends_none():
    record()
    record(7)
    RUN.unlink()
    assert "run-earlier-2.mcap" in record(4)
    assert frames_in("run-earlier.mcap") == list(range(15))
    assert frames_in("run-earlier-2.mcap", warn=print) == [3, 4, 5, 6]
    assert frames_in() == list(range(4))


def test_a_recording_that_is_in_a_later_part_is_safe_from_other_runs():
    writer = writer_of()
    for index in range(7):
        writer.add(Moment(index, index, SCENE, IMAGE))
    with pytest.raises(RtattnError, match="another run is writing"):
        writer_of()
    writer.close()
    assert frames_in() == list(range(7))
    for source, output, words in (
        ("run.part0002.mcap", "run.mcap", "would overwrite an input"),
        ("demo", "run.part0002.mcap", "how later parts are named"),
    ):
        with pytest.raises(RtattnError, match=words):
            check_run(load_settings(overrides={"run": {"source": source, "record": output}}), None)


@pytest.mark.long
def test_a_paced_replay_jumps_over_a_lost_part_and_exports_the_rest():
    writer = writer_of(part_minutes=60)
    for index, t in enumerate([0, 0.01, 3600, 3600.01, 7200, 7200.01]):
        writer.add(Moment(index, t, SCENE, IMAGE))
    writer.close()
    Path("run.part0002.mcap").unlink()
    result = rtattn("replay", RUN, "--headless", "--speed", 1, "--stats", "stats", "--summary", "all.png")
    assert result.returncode == 0 and "run.part0002.mcap is missing" in result.stderr
    assert read_stats("stats")["frames_analysed"] == 4 and Path("all.png").exists()


@pytest.mark.long
def test_the_video_of_a_recording_in_parts_has_every_frame_and_no_index():
    need(find_spec("av"), "the video extra")
    record(150, period=0.04)
    assert rtattn("replay", RUN, "--headless", "--output", "out.mp4").returncode == 0
    assert b"moof" in (data := Path("out.mp4").read_bytes()) and b"mfra" not in data
    assert [t for _, t in open_video(Path("out.mp4")).frames()] == pytest.approx(
        [0.04 * n for n in range(150)]
    )
    assert next(open_video(Path("out.mp4")).frames(5.0))[1] == pytest.approx(5.0, abs=0.05)


@pytest.mark.long
def test_memory_does_not_grow_with_the_parts():
    def peaks(frames):
        tracemalloc.start()
        record(frames, path := Path(f"{frames}.mcap"), period=0.5, part_minutes=0.5)
        writing = tracemalloc.get_traced_memory()[1]
        tracemalloc.reset_peak()
        assert sum(1 for _ in Recording(path, pytest.fail).frames()) == frames
        reading = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return writing, reading

    for short, long in zip(peaks(180), peaks(900), strict=True):
        assert long - short < 60_000  # bytes; one index of all the chunks would add 100 kB or more
