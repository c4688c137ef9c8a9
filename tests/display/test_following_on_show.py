"""The drag's arithmetic, the overlay's word for a lost thing, and its tint."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from rtattn.core.records import Scene, SceneObject
from rtattn.display.drag import Drag
from rtattn.display.overlay import draw_scene
from rtattn.display.palette import PATH

DOWN, MOVE, UP = cv2.EVENT_LBUTTONDOWN, cv2.EVENT_MOUSEMOVE, cv2.EVENT_LBUTTONUP
HELD = cv2.EVENT_FLAG_LBUTTON
EMPTY = Scene(
    320, 240, np.zeros((30, 40), np.float32), np.zeros((120, 160), np.uint8), [], None, False, [], []
)


def dragged(*events):
    drag = Drag()
    drag.size = 640, 480  # twice the input
    for event in events:
        drag.on_mouse(*event)
    return drag


@pytest.mark.parametrize(
    ("events", "box"),
    [
        ([(DOWN, 20, 40, HELD), (MOVE, 50, 50, HELD), (UP, 120, 100, 0)], (10, 20, 50, 30)),
        ([(DOWN, 120, 100, HELD), (UP, 20, 40, 0)], (10, 20, 50, 30)),
        ([(DOWN, 600, 40, HELD), (UP, 900, -70, 0)], (300, 0, 20, 20)),
        ([(DOWN, 20, 40, HELD), (MOVE, 120, 100, HELD), (MOVE, 300, 300, 0)], (10, 20, 50, 30)),
        ([(DOWN, 20, 40, HELD), (UP, 23, 42, 0)], None),
        ([(DOWN, 20, 500, HELD), (UP, 120, 100, 0)], None),
        ([(MOVE, 20, 40, HELD), (UP, 120, 100, 0)], None),
    ],
    ids=[
        "plain",
        "backwards",
        "over the edge",
        "release unreported",
        "click",
        "from the captions",
        "no press",
    ],
)
def test_a_drag_gives_its_box_once_in_input_pixels(events, box):
    drag = dragged(*events)
    assert [drag.take(EMPTY), drag.take(EMPTY)] == [box, None]


def test_an_unfinished_drag_shows_and_can_be_cancelled():
    drag = dragged((DOWN, 20, 40, HELD), (MOVE, 120, 100, HELD))
    assert drag.is_drawing and drag.take(EMPTY) is None and drag.box(EMPTY) == (10, 20, 50, 30)
    drag.cancel()
    drag.on_mouse(UP, 120, 100, 0)
    assert drag.take(EMPTY) is None


def test_the_overlay_says_lost_only_when_it_is():
    image = np.zeros((240, 320, 3), np.uint8)
    assert not draw_scene(image, EMPTY).any()
    assert (draw_scene(image, replace(EMPTY, lost=True)) == PATH).all(axis=2).sum() > 1000


def test_an_inhibited_thing_is_marked_and_keeps_most_of_its_contrast():
    image = np.random.default_rng(0).integers(0, 256, (480, 640, 3), np.uint8)
    thing = SceneObject(1, 160, 120, (0, 0, 320, 240), 1, 1.0, "colour")
    drawn = draw_scene(image, replace(EMPTY, labels=EMPTY.labels + 1, objects=[thing]))
    inside = np.s_[50:-50, 50:-50, 1]
    assert 0.8 < drawn[inside].std() / image[inside].std() < 0.9
