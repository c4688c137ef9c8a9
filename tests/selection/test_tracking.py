import cv2
import numpy as np
import pytest
from scenes import BLUE, GREEN, RED, YELLOW, ground, on, play, thing_at, with_discs

from rtattn import Attention


def ids_at(views, place):
    return [getattr(thing_at(view, place(t)), "id", None) for t, view in views]


@pytest.mark.parametrize("preset", ["default", "itti-koch", "quiles"])
@pytest.mark.parametrize("fps", [10, 30])
def test_a_moving_object_keeps_its_id_and_the_focus_follows_it(preset, fps):
    def place(t):
        return 100 + 200 * t, 240 + 60 * np.sin(3 * t)

    wall = ground()
    views = play(Attention(preset), lambda t: with_discs(wall, [(place(t), RED)]), 2, fps=fps)
    assert set(ids_at(views, place)) == {1}
    assert all(on(view.focus, place(t)) for t, view in views)
    assert sum(view.shifted for _, view in views) == 1


def test_still_objects_keep_their_ids_while_the_camera_swings():
    world = with_discs(ground(width=1100), [((450, 150), RED), ((650, 330), RED)])

    def left(t):
        return round(230 + 150 * np.sin(4 * t))

    views = play(Attention(), lambda t: world[:, left(t) : left(t) + 640], 2)
    first, second = (
        set(ids_at(views, lambda t, x=x, y=y: (x - left(t), y))) for x, y in ((450, 150), (650, 330))
    )
    assert len(first) == len(second) == 1
    assert first | second == {1, 2}


@pytest.mark.parametrize("pillar", [(60, 60, 60), (110, 110, 110), (200, 180, 160)])
def test_an_object_keeps_its_id_behind_a_pillar(pillar):
    def place(t):
        return 80 + 160 * t, 240

    def draw(t):
        return cv2.rectangle(with_discs(wall, [(place(t), RED)]), (260, 0), (380, 480), pillar, cv2.FILLED)

    wall = ground()
    views = play(Attention(), draw, 3)
    before, after = ids_at(views[5:25], place), ids_at(views[-20:], place)
    assert len(set(before + after)) == 1
    assert before[0] is not None


@pytest.mark.parametrize("other", [BLUE, RED])
def test_crossing_objects_keep_their_ids(other):
    places = (lambda t: (120 + 160 * t, 230)), (lambda t: (520 - 160 * t, 250))
    wall = ground()
    views = play(Attention(), lambda t: with_discs(wall, [(places[0](t), RED), (places[1](t), other)]), 2.5)
    for place in places:
        (number,) = set(ids_at(views[5:20] + views[-15:], place))
        assert number is not None


def test_a_cut_forgets_objects_and_inhibition():
    attention, discs = Attention(), [((160, 240), RED), ((480, 240), GREEN)]
    first = with_discs(ground(0), discs)
    second = with_discs(ground(1, level=150, depth=20) // np.uint8([2, 1, 1]), discs)
    before = play(attention, lambda t: first, 1)[-1][1]
    after = play(attention, lambda t: second, 0.1, start=1)[0][1]
    assert any(thing.inhibition > 0.5 for thing in before.objects)
    assert after.shifted
    assert not {thing.id for thing in before.objects} & {thing.id for thing in after.objects}
    assert {thing.inhibition for thing in after.objects} == {0}


def test_a_change_of_size_starts_a_new_scene():
    attention = Attention()
    image = with_discs(ground(), [((160, 240), YELLOW)])
    first = attention.update(image, 0).focus
    second = attention.update(cv2.resize(image, (400, 200)), 0.1).focus
    assert second.id != first.id
    assert on(second, (100, 100), 18)


def test_the_point_is_steady_on_a_still_object():
    image = cv2.rectangle(ground(), (200, 160), (420, 300), BLUE, cv2.FILLED)
    points = np.array([(view.focus.x, view.focus.y) for _, view in play(Attention(), lambda t: image, 2)])
    assert np.hypot(*np.diff(points, axis=0).T).max() < 2


@pytest.mark.parametrize("follow", [False, True])
def test_an_object_that_rests_against_another_keeps_its_id(follow):
    def place(t):
        return 100 + 180 * (min(t, 1) + max(t - 3, 0)), 240

    table = cv2.rectangle(ground(), (230, 130), (400, 350), (190, 190, 170), cv2.FILLED)
    attention = Attention()
    start = play(attention, lambda t: with_discs(table, [(place(t), RED)]), 0.3)
    disc = thing_at(start[-1][1], place(0.27))
    if follow:
        attention.follow(disc.id)
    views = play(attention, lambda t: with_discs(table, [(place(t), RED)]), 4, start=0.3)
    assert set(ids_at(views, place)) == {disc.id}
    assert not follow or all(on(view.focus, place(t)) for t, view in views)


def test_an_object_too_fast_for_the_flow_keeps_its_id_and_leaves_no_ghosts():
    def place(t):
        return 40 + abs(2400 * t % 1120 - 560), 240

    wall = np.full((480, 640, 3), 128, np.uint8)
    views = play(Attention(), lambda t: with_discs(wall, [(place(t), RED)], 20), 1.5)
    assert all(on(view.focus, place(t)) and view.focus.id == 1 for t, view in views)


def test_a_black_frame_is_a_dropout_and_no_cut():
    image = with_discs(ground(), [((160, 240), (10, 10, 10))])
    views = play(Attention(), lambda t: 0 * image if 0.5 <= t < 0.6 else image, 1)
    assert [getattr(view.focus, "id", None) for _, view in views] == [1] * 15 + [None] * 3 + [1] * 12


def test_a_cut_between_plain_backgrounds_releases_what_was_followed():
    attention = Attention()
    dark, light = (np.full((480, 640, 3), level, np.uint8) for level in (60, 200))
    attention.follow(attention.update(with_discs(dark, [((200, 200), RED)]), 0).focus.id)
    assert on(attention.update(with_discs(light, [((500, 350), GREEN)]), 0.03).focus, (500, 350))
