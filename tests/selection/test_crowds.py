"""People who cross, walk together and hide, seen by a detector that takes close ones for one."""

import cv2
import numpy as np
import pytest
from conftest import long
from scenes import BLUE, GREEN, RED, YELLOW, ground, play, thing_at

from rtattn import Attention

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
    assert len({frames[0]["a"], frames[0]["b"], None}) == 3


@pytest.mark.parametrize("emerging", ["a", long("c")])
def test_after_three_seconds_behind_a_wall_only_the_same_person_has_the_same_id(emerging):
    street = Street(lambda t: {"a" if t < 2.5 else emerging: 90 + 85 * t}, wall=(170, 470))
    first, *_, last = street.ids(5.6)
    assert None not in (first["a"], last[emerging])
    assert (last[emerging] == first["a"]) == (emerging == "a")


@pytest.mark.long
def test_someone_who_stops_stays_an_object_while_others_move():
    frames = Street(lambda t: {"a": 80 + 100 * min(t, 1.5), "c": 480 + 90 * np.sin(3 * t)}).ids(3.5)
    assert frames[-1]["a"] == frames[0]["a"] is not None
    assert thing_at(frames[-1]["view"], (230, 200), 90).kind == "person"
