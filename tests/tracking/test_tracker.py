"""The tracker on made-up observations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tracks import Scene, outline, picture, step_by
from tracks import track as shown_track

from rtattn.tracking.crowds import beside_the_crowd
from rtattn.tracking.kalman import KalmanFilter
from rtattn.tracking.masks import mask_of_outline
from rtattn.tracking.observation import Source, of_outlines
from rtattn.tracking.prediction import predict
from rtattn.tracking.track import State, Track

FIGURE, DETECTOR = Source.FIGURE, Source.DETECTOR
STILL, MOVING = np.zeros((120, 160), np.float32), np.ones((120, 160), np.float32)


def test_a_mask_follows_its_colours_where_the_flow_falls_short_and_knows_when_they_are_gone():
    track = Track(mask_of_outline(outline(30, 50, 20), picture((30, 50, 20, 0))), FIGURE, 0.9, 0)
    for x in 30 + 1.3 * np.arange(1, 11):
        predict([track], step_by(0.4), picture((x, 50, 20, 0)), None, 0)
    assert (track.mask.x, track.mask.y) == pytest.approx((43, 50), abs=0.5)
    assert track.velocity == pytest.approx((13, 0), abs=2)
    predict([track], step_by(0), picture((120, 50, 20, 0)), None, 0)
    assert track.state is State.OCCLUDED


def test_a_mask_on_bare_ground_is_not_distinct():
    lab = picture((30, 50, 20, 0))
    on_the_thing, on_the_ground = (mask_of_outline(outline(left, 50, 20), lab) for left in (30, 100))
    assert on_the_thing.is_distinct(lab) and not on_the_ground.is_distinct(lab)


@pytest.mark.parametrize(("top", "cut"), [(0, True), (1, True), (3, False)])
def test_a_mask_that_stops_just_short_of_the_edge_counts_as_cut(top, cut):
    assert mask_of_outline(outline(30, top, 20), picture()).was_truncated == cut


def test_the_kalman_filter_expects_a_hidden_thing_further_on_and_less_surely():
    kalman = KalmanFilter((0.0, 0.0), 10.0)
    for step in range(1, 21):
        kalman.predict(0.1)
        kalman.correct((2.0 * step, 0.0))
    variance = kalman.variance
    kalman.predict(2.0)
    assert kalman.position == pytest.approx((80, 0), abs=1)
    assert kalman.variance > 100 * variance


def test_the_detector_names_a_figure_and_its_mask_stands_until_it_misses_the_thing():
    scene = Scene(picture((30, 30, 26, 0), (100, 30, 20, 1)))
    figure, other = scene.look(FIGURE, outline(30, 30, 20), outline(100, 30, 20, look=1))
    scene.look(DETECTOR, outline(30, 30, 26, "cup"))
    shown = scene.look(FIGURE, outline(30, 30, 20), outline(44, 44, 10, look=2), outline(100, 30, 20, look=1))
    assert shown == [figure, other]
    assert (figure.kind, figure.mask.area, other.kind) == ("cup", 26 * 26, None)
    for _ in range(3):
        scene.look(DETECTOR)
        shown = scene.look(FIGURE)
    assert shown == []


def test_a_doubtful_box_only_names_a_sure_figure():
    scene = Scene(picture((30, 30, 20, 0)))
    scene.look(FIGURE, outline(30, 30, 20))
    shown = scene.look(DETECTOR, outline(28, 28, 26, "cup", 0.3, given=False))
    assert [(track.kind, track.mask.area) for track in shown] == [("cup", 400)]


def test_one_wrong_kind_does_not_rename_a_thing():
    scene, said = Scene(picture((30, 30, 20, 0))), ["cup", "cup", "cup", "vase", "cup", "vase", "vase"]
    kinds = [track.kind for kind in said for track in scene.look(DETECTOR, outline(30, 30, 20, kind))]
    assert kinds[:5] == ["cup"] * 5
    assert kinds[6:] == ["vase"]


@pytest.mark.parametrize("moving", [MOVING, STILL])
def test_weak_boxes_start_a_track_only_on_what_moves_and_never_name_it(moving):
    scene, weak = Scene(picture((30, 30, 20, 0))), outline(30, 30, 20, "toaster", 0.2, weak=True)
    scene.advance(moving=moving)
    assert scene.look(DETECTOR, weak) == []
    assert [track.kind for track in scene.look(DETECTOR, weak)] == [None] * (moving is MOVING)


def test_a_newcomer_gives_way_to_the_lost_thing_that_a_whole_view_shows_it_to_be():
    scene = Scene(picture((20, 40, 20, 0)))
    (person,) = scene.look(DETECTOR, outline(20, 40, 20, "person"))
    scene.tracker.followed = person.id
    assert scene.advance(picture((120, 40, 20, 0))) == []
    (newcomer,) = scene.look(DETECTOR, outline(120, 40, 20, "person", look=1))
    assert newcomer.id != person.id
    scene.advance()
    assert scene.look(DETECTOR, outline(120, 40, 20, "person")) == [person]
    assert scene.advance() == [person]


def test_an_answer_that_is_200_frames_late_names_the_thing_where_it_is_by_then():
    scene = Scene(picture((10, 40, 20, 0)))
    (thing,) = scene.look(FIGURE, outline(10, 40, 20))
    scene.looks.begin(DETECTOR, scene.lab, scene.t)
    for frame in range(1, 201):
        scene.advance(picture((10 + frame / 2, 40, 20, 0)))
    assert scene.answer(DETECTOR, outline(10, 40, 20, "cup")) == [thing]
    assert (thing.kind, thing.mask.x) == ("cup", pytest.approx(110, abs=1))


squares = st.lists(st.tuples(st.integers(0, 6), st.integers(0, 3)), max_size=4)  # a place and a look each
events = st.tuples(squares, st.sampled_from([None, FIGURE, DETECTOR]), st.booleans(), st.integers(0, 6))


@settings(max_examples=150, deadline=None, database=None, derandomize=True)
@given(st.lists(events, max_size=25))
def test_ids_in_view_are_unique_and_never_given_to_another_track(history):
    scene, owners = Scene(picture()), {}
    for things, source, named, followed in history:
        scene.tracker.followed = followed or None
        shown = scene.advance(picture(*((15 * place, 40, 24, look) for place, look in things)))
        if source:
            kind = "person" if named and source is DETECTOR else None
            shown = scene.look(source, *(outline(15 * x, 40, 24, kind, look=look) for x, look in things))
        assert len({track.id for track in shown} - {0}) == len(shown)
        assert all(owners.setdefault(track.id, track) is track for track in shown)
    assert sorted(owners) == list(range(1, scene.tracker.next_id))


@pytest.mark.parametrize(("walkers", "figures"), [(2, 2), (3, 1)])
def test_in_a_crowd_only_figures_beside_the_walkers_count(walkers, figures):
    lab = picture()
    people = [shown_track(number, 1, x=10 + 30 * number) for number in range(walkers)]
    for person in people:
        person.kind, person.mobile, person.moves, person.kalman.velocity = "person", True, True, (20, 0)
    seen = of_outlines([outline(12, 52, 16), outline(120, 10, 16)], Source.FIGURE, lab)
    assert len(beside_the_crowd(seen, people)) == figures
