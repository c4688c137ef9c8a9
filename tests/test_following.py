"""`Attention.follow` with a box, and the checks on a box from any source."""

import math

import numpy as np
import pytest
from following import BOX, FPS, FRAMES, HIDDEN, OTHERS, TARGET, WITH
from scenes import noisy, on, thing_at

from rtattn import Attention, RtattnError
from rtattn.core.records import Bearings, FrameInfo, Pose, Scene
from rtattn.core.settings import load_settings
from rtattn.core.settings.saving import as_toml
from rtattn.selection.control import Control

FRAME = FrameInfo(0.0, 640, 480)
BAD_BOXES = [
    *((), (1, 2, 3), (1, 2, 3, 4, 5), (0, 0, 0, 5), (0, 0, 5, -1), (0, 0, None, 5), ("a", 0, 5, 5)),
    *((math.nan, 0, 5, 5), (0, 0, math.inf, 5), (10**400, 0, 5, 5), (1j, 0, 5, 5)),
    *("1234", b"1234", {1, 2, 3, 4}, dict.fromkeys((1, 2, 3, 4)), np.ones((4, 4)), ((0, 0), (5, 5))),
]


def test_a_box_before_any_frame_is_followed_lost_and_found_again():
    attention = Attention()
    attention.follow(BOX)
    views = [attention.update(noisy(image, index), index / FPS) for index, image in enumerate(FRAMES)]
    assert all(on(view.focus, TARGET) and not view.lost for view in (*views[: HIDDEN.start], *views[-5:]))
    assert all(view.lost and view.focus is None for view in views[HIDDEN.start + 5 : HIDDEN.stop])
    attention.release()
    later = [attention.update(noisy(WITH, index), index / FPS) for index in range(35, 50)]
    assert not any(view.lost for view in later) and not all(on(view.focus, TARGET) for view in later)


def test_the_later_of_a_box_and_an_id_holds():
    attention = Attention()
    other = thing_at(attention.update(WITH, 0), OTHERS[0][0])
    attention.follow(BOX)
    attention.follow(object_id=other.id)
    assert attention.update(WITH, 0.1).focus.id == other.id
    attention.follow(np.array(BOX))
    for refused in (999, (640, 0, 5, 5)):
        with pytest.raises(RtattnError):
            attention.follow(refused)
    assert on(attention.update(WITH, 0.2).focus, TARGET)


def test_a_box_outside_the_first_frame_is_refused_once():
    attention = Attention()
    attention.follow((700, 0, 50, 50))
    with pytest.raises(RtattnError, match="outside the frame of 640x480"):
        attention.update(WITH, 0)
    assert attention.update(WITH, 0).focus is not None


def test_follow_takes_exactly_one_thing():
    attention = Attention()
    for call in (attention.follow, lambda: attention.follow(BOX, object_id=1)):
        with pytest.raises(RtattnError, match="an object's id, or"):
            call()


@pytest.mark.parametrize("box", BAD_BOXES, ids=lambda box: str(box)[:20])
def test_a_bad_box_is_refused_in_one_line_and_changes_nothing(box):
    control = Control(load_settings())
    control.followed = 3
    with pytest.raises(RtattnError, match=r"\Acannot follow .*: give \(x, y, width, height\).*\Z"):
        control.follow_region(box)
    assert (control.followed, control.region) == (3, None)


@pytest.mark.parametrize("box", [(-4, -4, 5, 5), [639, 479, 50, 50], np.float32([-9, -9, 900, 900])], ids=str)
def test_a_box_that_touches_the_frame_takes_the_place_of_an_id(box):
    control = Control(load_settings())
    control.followed = 3
    control.follow_region(box, FRAME)
    assert (control.followed, control.region) == (None, tuple(box))
    assert {type(value) for value in control.region} == {float}


@pytest.mark.parametrize("box", [(640, 0, 5, 5), (0, 480, 5, 5), (-5, 0, 5, 5), (0, -5, 5, 5)], ids=str)
def test_a_box_outside_the_frame_is_refused(box):
    with pytest.raises(RtattnError, match="outside the frame of 640x480"):
        Control(load_settings()).follow_region(box, FRAME)


def test_a_release_and_a_turn_drop_a_box_that_waits():
    control, ahead, blank = Control(load_settings()), Pose(0, 0), np.zeros((1, 1))
    bearings = Bearings(ahead, None, {}, (ahead, ahead), (1, 1))
    scene = Scene(640, 480, blank, blank, [], None, False, [], [], bearings)
    for end in (control.release, lambda: control.turn_to(ahead, scene)):
        control.follow_region(BOX)
        end()
        assert control.region is None


@pytest.mark.parametrize("given", ["1,2,3.5,4", "(1, 2, 3.5, 4)", " 1 2  3.5 4", [1, 2, 3.5, 4]], ids=str)
def test_the_setting_takes_a_box_as_people_write_it_and_is_not_saved(given):
    settings = load_settings(overrides={"run.follow": given})
    assert settings.run.follow == (1, 2, 3.5, 4)
    assert "follow" not in as_toml(settings)


@pytest.mark.parametrize(
    "given", ["", "7", 7, "1,2,3", "1,,2,3,4", "1,5 2,5 3 4", "1,2,0,4", "nan,2,3,4", "cup"]
)
def test_the_setting_refuses_what_is_no_box(given):
    with pytest.raises(RtattnError, match=f"cannot follow {given!r}: give"):
        load_settings(overrides={"run.follow": given})
