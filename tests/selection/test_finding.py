import re

import cv2
import finding_rates
import numpy as np
import pytest
from conftest import long
from runs import eventually, read_events, rtattn, running
from scenes import GREEN, RED, ground, on, play, with_discs

import rtattn as library
from rtattn import Attention, RtattnError
from rtattn.capture.generated.demo import DemoScene
from rtattn.core.settings.schema import PRESETS

PLACE = (450, 320)


def badge(size=1.0, angle=0.0):
    """A dull, patterned thing, as BGRA."""
    image = np.zeros((200, 200, 4), np.uint8)
    cv2.rectangle(image, (60, 50), (140, 150), (90, 100, 135, 255), cv2.FILLED)
    cv2.circle(image, (85, 78), 16, (150, 160, 150, 255), cv2.FILLED)
    cv2.line(image, (70, 135), (128, 105), (70, 70, 70, 255), 12)
    return cv2.warpAffine(image, cv2.getRotationMatrix2D((100, 100), angle, size), (200, 200))


def scene(shown=True):
    image = with_discs(ground(), [((150, 130), RED), ((200, 350), GREEN)])
    if shown:
        thing, (x, y) = badge(1.25, 15), PLACE
        part = image[y - 100 : y + 100, x - 100 : x + 100]
        part[thing[..., 3] > 127] = thing[..., :3][thing[..., 3] > 127]
    return image


@pytest.mark.parametrize("preset", [name if name == "walther" else long(name) for name in PRESETS])
def test_with_any_preset_a_dull_thing_comes_first_and_is_named_only_if_it_is_there(preset):
    attention = Attention(preset)
    assert preset != "default" or not on(attention.scan(scene(), 1).path[0], PLACE, 70)
    attention.find(badge(), "badge")
    first, *later = attention.scan(scene(), 2).path
    assert on(first, PLACE, 70) and (first.name, first.why) == ("badge", "find")
    assert not any(thing.name for thing in later)
    assert {thing.name for thing in attention.scan(scene(shown=False), 3).path} == {None}


def test_a_name_given_while_the_object_is_attended_still_makes_a_shift_and_can_be_taken_back():
    attention, image = Attention(), scene()
    play(attention, lambda t: image, 0.3)
    attention.find(badge(), "badge")
    views = [view for _, view in play(attention, lambda t: image, 1.0, start=0.3)]
    assert [view.focus.name for view in views if view.shifted].count("badge") == 1
    attention.stop_finding("badge")
    assert {thing.name for thing in attention.update(image, 2).objects} == {None}
    with pytest.raises(RtattnError, match="nothing called 'badge'"):
        attention.stop_finding("badge")


@pytest.mark.parametrize(
    ("picture", "name", "message"),
    [
        ("absent.png", None, "cannot read absent.png"),
        (badge(), None, "pass a name"),
        (np.zeros((4, 90, 3), np.uint8), "a", "crop at least 8"),
        (np.full((40, 40, 3), 90, np.uint8), "a", "one flat colour"),
        (np.zeros((40, 40, 4), np.uint8), "a", "shows 0x0"),
        (np.zeros((40, 40)), "a", "uint8"),
    ],
)
def test_a_picture_that_will_not_do_is_named_with_its_mend(picture, name, message):
    with pytest.raises(RtattnError, match=re.escape(message)):
        Attention().find(picture, name)


@pytest.mark.long
def test_real_things_are_followed_by_name_and_not_found_elsewhere(data):
    named, attended, wrong = finding_rates.in_video("default", "cup", 100)
    assert named > 0.95 and attended > 0.8 and wrong == 0
    assert finding_rates.in_photos("default", 40) == (0, 40)


@pytest.mark.long
def test_the_flag_and_the_command_put_names_into_the_events():
    cv2.imwrite("badge.png", badge())
    cv2.imwrite("star.png", next(DemoScene(1).frames())[0][70:180, 485:595])
    with (
        running("demo", "--headless", "--find", "badge.png", "--events", "events.jsonl"),
        library.connect() as run,
    ):
        run.find("star.png")
        eventually(lambda: any(event.get("name") == "star" for event in read_events("events.jsonl")), 9)
        run.stop_finding("badge")
    assert {event.get("name") for event in read_events("events.jsonl")} <= {None, "star"}
    cv2.imwrite("scene.png", scene())
    assert "badge" in rtattn("scan", "scene.png", "--find", "badge.png", "--find", "star.png").stdout
