"""People who cross, walk together and hide, seen by a detector that takes close ones for one."""

import cv2
import numpy as np
import pytest
from conftest import long
from scenes import BLUE, GREEN, RED, YELLOW, ground, play, thing_at

from rtattn import Attention
from rtattn.core.records import WHOLE_FRAME, Outline
from rtattn.selection.layers.appearance import appearance_evidence, appearance_of
from rtattn.selection.layers.kalman import KalmanFilter
from rtattn.selection.layers.layer import observations
from rtattn.selection.layers.layers import Layers

STREET, DARK, WIDTH, HEIGHT = ground(), (40, 35, 35), 56, 160
CLOTHES = {"a": (RED, DARK), "b": (DARK, BLUE), "c": (YELLOW, GREEN)}


class Street:
    """`places(t)` gives each walker's x, back to front. The detector reads the picture alone."""

    def __init__(self, places, wall=None):
        self.places, self.wall = places, wall

    def draw(self, t):
        image = STREET.copy()
        for name, x in self.places(t).items():
            left = round(x - WIDTH / 2)
            for top, colour in zip((160, 240), CLOTHES[name], strict=True):
                cv2.rectangle(image, (left, top), (left + WIDTH, top + HEIGHT // 2), colour, cv2.FILLED)
        if self.wall:
            image[:, slice(*self.wall)] = STREET[:, slice(*self.wall)] + 25
        return image

    @staticmethod
    def detect(image):
        clothed = (np.ptp(image, axis=2) > 60) | (image.max(axis=2) < 60)
        joined = cv2.morphologyEx(clothed.view(np.uint8), cv2.MORPH_CLOSE, np.ones((1, 21)))
        boxes = cv2.connectedComponentsWithStats(joined)[2][1:, :4].tolist()
        return [(*box, 0.9, "person") for box in boxes if box[2] > WIDTH / 2]

    def ids(self, seconds):
        """For each frame, the id of the person at each walker's place."""
        views = play(Attention(detector=self.detect), self.draw, seconds, fps=10)
        return [
            {name: _id_at(view, x) for name, x in self.places(t).items()} | {"view": view}
            for t, view in views
        ]


def _id_at(view, x):
    people = (thing for thing in view.objects if thing.kind == "person")
    return next((each.id for each in people if abs(each.box[0] + each.box[2] / 2 - x) < WIDTH / 3), None)


@pytest.mark.parametrize("turning", [long(False), True])
def test_people_who_meet_keep_their_ids_whether_they_pass_or_turn_back(turning):
    def places(t):
        gap = 100 * (abs(1.5 - t) if turning else 1.5 - t)
        return {"a": 320 - gap, "b": 320 + gap}

    first, *_, last = Street(places).ids(3)
    assert None not in first.values()
    assert (last["a"], last["b"]) == (first["a"], first["b"])


def test_people_who_walk_together_stay_two_inside_one_box():
    frames = Street(lambda t: {"a": 100 + 70 * t, "b": 165 + 70 * t + max(60 - 60 * t, 0)}).ids(3)
    assert {(frame["a"], frame["b"]) for frame in frames} == {(frames[0]["a"], frames[0]["b"])}
    assert frames[0]["a"] != frames[0]["b"]


@pytest.mark.parametrize("emerging", ["a", long("c")])
def test_after_three_seconds_behind_a_wall_only_the_same_person_has_the_same_id(emerging):
    street = Street(lambda t: {"a" if t < 2.5 else emerging: 90 + 85 * t}, wall=(170, 470))
    first, *_, last = street.ids(5.6)
    assert last[emerging] is not None
    assert (last[emerging] == first["a"]) == (emerging == "a")


def test_a_newcomer_gives_way_to_the_lost_person_that_a_whole_view_shows_it_to_be():
    def detections(t, x, colours):
        picture = np.full((120, 160, 3), 110, np.uint8)
        picture[40:60, x : x + 14], picture[60:80, x : x + 14] = colours
        lab = cv2.cvtColor(picture, cv2.COLOR_BGR2Lab)
        span = (x / 160, 1 / 3, (x + 14) / 160, 2 / 3)
        outline = Outline(span, np.full((64, 64), 255, np.uint8), 0.9, "person")
        layers.take_detections(observations([outline], lab), t, WHOLE_FRAME, lab)
        return list(layers.layers)

    layers = Layers()
    (person,) = detections(0, 20, CLOTHES["a"])
    layers.keep([])
    layers.anywhere = {person}
    assert detections(1, 120, (RED, (110, 110, 110))) != [person]
    assert detections(2, 120, CLOTHES["a"]) == [person]


@pytest.mark.long
def test_someone_who_stops_stays_an_object_while_others_move():
    frames = Street(lambda t: {"a": 80 + 100 * min(t, 1.5), "c": 480 + 90 * np.sin(3 * t)}).ids(3.5)
    assert frames[-1]["a"] == frames[0]["a"]
    assert thing_at(frames[-1]["view"], (230, 200), 90).kind == "person"


def test_appearance_tells_clothes_apart_by_height_and_bears_a_change_of_size_and_light():
    def appearance(top, bottom, height=40, light=1.0):
        picture = np.repeat(np.array([top, bottom]) * light, height // 2, axis=0)[:, None].repeat(12, axis=1)
        lab = cv2.cvtColor(picture.astype(np.uint8), cv2.COLOR_BGR2Lab)
        return appearance_of(np.full(lab.shape[:2], 255, np.uint8), lab, 0, height)

    assert appearance_evidence(appearance(RED, DARK), appearance(RED, DARK, 18, 0.85)) > 1
    assert appearance_evidence(appearance(RED, DARK), appearance(DARK, RED)) < -3


def test_the_kalman_filter_expects_a_hidden_thing_further_on_or_else_where_it_was():
    kalman = KalmanFilter((0.0, 0.0), 10.0)
    for step in range(1, 21):
        kalman.predict(0.1)
        kalman.correct((2.0 * step, 0.0), 0.2)
    kalman.predict(2.0)
    assert kalman.position == pytest.approx((80, 0), abs=1)
    onward, stopped, back = (kalman.likelihood((x, 0.0), 0.2) for x in (80.0, 40.0, 0.0))
    assert onward > stopped > 100 * back
