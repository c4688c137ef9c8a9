"""A box by `--follow` and over `connect`, and how a run tells that it has lost the thing."""

import itertools
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np
import pytest
from following import BOX, FPS, FRAMES, HIDDEN, TARGET, WITH
from paths import ROOT
from recordings import messages_in
from runs import nodes, rtattn, running, said, write_video
from scenes import on

from rtattn import RtattnError, connect
from rtattn.core.records import Scene, SceneObject
from rtattn.pipeline.node_parts.lost_notices import LostNotices
from rtattn.pipeline.transport import messages as m
from rtattn.pipeline.transport import wire
from rtattn.recording.mcap.reader import Recording

FLAG = ",".join(map(str, BOX))


def scenes_in(path):
    return [stored.scene() for stored, _ in Recording(Path(path), pytest.fail).frames()]


def notices(result):
    assert result.returncode == 0, result.stderr
    return [line for line in result.stderr.splitlines() if "followed object" in line]


@pytest.mark.long
def test_the_flag_follows_a_box_and_a_replay_tells_the_same():
    video = write_video("v.avi", FRAMES, FPS)
    told = notices(rtattn("run", video, "--headless", "--follow", FLAG, "--record", "run.mcap"))
    assert [line.split()[0] for line in told] == ["Lost", "Found"]
    scenes = scenes_in("run.mcap")
    assert all(on(scene.attended, TARGET) for scene in (*scenes[: HIDDEN.start], *scenes[-5:]))
    assert all(scene.lost and scene.focus is None for scene in scenes[HIDDEN.start + 5 : HIDDEN.stop])
    assert messages_in("run.mcap")["/rtattn/command"] == [{"command": "followregion", "box": list(BOX)}]
    assert notices(rtattn("replay", "run.mcap", "--headless")) == told


@pytest.mark.parametrize(
    ("box", "cause"),
    [
        ("1,2,3", "cannot follow '1,2,3'"),
        pytest.param("700,0,9,9", "frame of 640x480", marks=pytest.mark.long),
    ],
)
def test_a_bad_flag_ends_the_run_with_its_cause(box, cause):
    result = rtattn("run", write_video("v.avi", FRAMES, FPS), "--headless", "--follow", box)
    assert result.returncode == 1 and not result.stdout
    assert cause in result.stderr.splitlines()[-1] and "Traceback" not in result.stderr


@pytest.mark.long
def test_a_program_follows_a_box_and_hears_that_it_is_lost():
    video = write_video("v.avi", [WITH] * 60 + FRAMES * 20, FPS)
    with running(video, "--headless", "--pace", "realtime"), connect(timeout=120) as run:
        stream = run.focus()
        next(stream)
        run.follow(np.array(BOX))
        for box, cause in (((700, 0, 9, 9), "outside the frame"), ((0, 0, 0, 9), "size above 0")):
            with pytest.raises(RtattnError, match=cause):
                run.follow(box)
        assert next(focus for focus in stream if focus.lost).object is None
        found = next(focus for focus in stream if not focus.lost).object
        assert on(found, TARGET)
        run.follow(object_id=found.id)


@pytest.mark.long
def test_a_restarted_selection_does_not_follow_the_flags_box_again():
    video = write_video("v.avi", [WITH] * 600, FPS)
    with running(video, "--headless", "--pace", "realtime", "--follow", FLAG) as process:
        run = connect(timeout=120)
        before = [focus.object for focus in itertools.islice(run.focus(), 10)]
        assert all(on(thing, TARGET) for thing in before)
        nodes(process)["selection"].kill()
        said(process, "selection")
        assert any(
            focus.object and not on(focus.object, TARGET) for focus in itertools.islice(run.focus(), 40)
        )


def test_what_was_sent_and_stored_without_lost_still_opens():
    old = msgspec.msgpack.encode({"frame": 1, "t": 0.0, "object": None})
    assert wire.decode([b"focus", b"1", old], [m.Focus]).lost is False
    assert wire.decode([b"follow", b"1", msgspec.msgpack.encode({"id": 3})], m.COMMANDS) == m.Follow(3)
    assert {scene.lost for scene in scenes_in(ROOT / "tests/fixtures/version-1.mcap")} == {False}


@pytest.mark.parametrize(
    ("story", "expected"),
    [
        ("1--11-1", ["Lost", "Found", "Lost", "Found"]),
        ("1-.-.1", ["Lost", "Found"]),  # dark frames between
        ("1--21", ["Lost"]),  # released, so nothing was found
        ("1.1", []),
    ],
)
def test_each_loss_and_each_find_is_told_once(story, expected):
    """A digit is the attended id, a dash is lost, and a dot is an empty scene."""
    told, blank = [], np.zeros((1, 1))
    lost_notices, empty = LostNotices(told.append), Scene(1, 1, blank, blank, [], None, False, [], [])
    for t, step in enumerate(story):
        scene = replace(empty, lost=step == "-")
        if step.isdigit():
            scene = replace(scene, objects=[SceneObject(int(step), 0, 0, BOX, 1, 0, "colour")], focus=0)
        lost_notices.update(scene, t)
    assert [line.split()[0] for line in told] == expected
