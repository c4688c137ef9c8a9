"""Process replay: each stage still gives what it gave when it was recorded."""

import pytest
from replay_clips import CLIPS
from replay_differences import differences, summary
from replay_stages import STAGES, replayed
from replay_storage import load


@pytest.mark.parametrize("stage", STAGES)
@pytest.mark.parametrize("clip", CLIPS)
def test_a_stage_gives_what_was_recorded(clip, stage):
    if found := differences(load(clip, stage), replayed(clip, stage)):
        advice = "If that is meant, record anew: python tests/replay/replay_stages.py"
        pytest.fail(f"{summary(clip, stage, found)}\n{advice}", pytrace=False)


def test_a_change_is_reported_with_its_frame_and_field():
    changed = load("crossing", "selection")
    changed[10]["objects"][0]["id"] += 1
    changed[20]["saliency"] = changed[60]["saliency"]
    changed[30]["labels"] = changed[0]["labels"]
    found = differences(load("crossing", "selection"), changed)
    assert [one[:2] for one in found] == [(10, "objects[0].id"), (20, "saliency"), (30, "labels")]


def test_the_clips_show_what_they_are_meant_to():
    """A recording of nothing would pin nothing."""
    assert {one["info"]["role"] for one in load("crossing", "restoration")} == {"key", "between", "still"}
    assert {"cup", "book"} <= {
        one["kind"] for scene in load("crossing", "selection") for one in scene["objects"]
    }
    assert any(one["info"]["inset"] and one["info"]["dark"] for one in load("panning", "restoration"))
    assert sum(one["step"] is None for one in load("panning", "saliency")) == 2  # the start and the cut
    assert any(one["saccade"] for one in load("head", "saliency"))
    assert any(scene["bearings"]["remembered"] for scene in load("head", "selection"))
