"""Ids and masks through the library: many things, hands, late answers, and a head in a still room."""

import contextlib
import itertools
import threading

import cv2
import numpy as np
import pytest
from scenes import BLUE, RED, ground, on, play, thing_at, with_discs
from turning_room import TurningRoom, toy, toy_detector

from rtattn import Attention, RtattnError
from rtattn.segmentation.outlines import Outliner
from rtattn.segmentation.propagation import Propagator

WALL = ground()


def box_of(image, colour):
    return cv2.boundingRect(cv2.inRange(image, np.subtract(colour, 12), np.add(colour, 12)))


def test_a_followed_thing_that_turns_up_elsewhere_shares_its_id_with_nothing():
    def draw(t):
        return with_discs(WALL, [((150, 240), RED)] * (t < 1 or t > 3) + [((500, 240), RED)] * (t > 1.6))

    def detect(image):
        red = cv2.inRange(image, np.subtract(RED, 12), np.add(RED, 12))
        return [(*row[:4], 0.9, "ball") for row in cv2.connectedComponentsWithStats(red)[2][1:].tolist()]

    attention = Attention(detector=detect)
    attention.follow(followed := play(attention, draw, 0.9)[-1][1].focus.id)
    views = [view for _, view in play(attention, draw, 3.1, start=0.9)]
    assert all(len({thing.id for thing in view.objects}) == len(view.objects) for view in views)
    assert on(views[-1].focus, (500, 240)) and views[-1].focus.id == followed
    assert thing_at(views[-1], (150, 240)).id != followed


def test_of_two_hundred_drifting_dots_some_are_objects_and_none_is_the_ground():
    rng = np.random.default_rng(0)
    starts, speeds = rng.uniform((0, 0), (640, 480), (200, 2)), rng.normal(0, 50, (200, 2))

    def places(t):
        return (starts + speeds * t) % (640, 480)

    views = play(Attention(), lambda t: with_discs(WALL, [(place, RED) for place in places(t)], 7), 2)
    for t, view in views[10::7]:
        assert len(view.objects) >= 12
        assert max(thing.mask().mean() for thing in view.objects) < 0.03
        x, y = np.clip(places(t), 0, (639, 479)).astype(int).T
        assert view.focus.mask()[y, x].any()


@pytest.mark.parametrize("kind", ["Person", "PERSON"])
def test_a_person_is_one_however_the_detector_writes_it(kind):
    image = cv2.circle(WALL.copy(), (320, 100), 26, BLUE, cv2.FILLED)
    cv2.rectangle(image, (280, 124), (360, 420), BLUE, cv2.FILLED)
    cv2.circle(image, (320, 280), 14, (255, 255, 255), cv2.FILLED)  # a badge, which is more salient
    path = Attention(detector=lambda seen: [(*box_of(seen, BLUE), 0.9, kind)]).scan(image).path
    assert on(next(thing for thing in path if thing.kind == kind), (320, 100), 30)


def test_in_video_any_box_that_the_detector_passes_starts_a_thing():
    def detect(image):
        return [(*box, 0.1, "ball") for box in [box_of(image, RED)] if box[2]]

    views = play(Attention(detector=detect), lambda t: with_discs(WALL, [((300, 240), RED)] * (t > 0.3)), 1)
    assert thing_at(views[-1][1], (300, 240)).kind == "ball"


def test_an_answer_that_takes_eight_seconds_is_used():
    def place(t):
        return 320 + 150 * np.sin(t), 240

    attention = Attention(
        detector=lambda seen: [(*box, 0.9, "ball") for box in [box_of(seen, RED)] if box[2]]
    )
    attention._chain.selection.schedule.lag = 8
    views = play(attention, lambda t: with_discs(WALL, [(place(t), RED)] * (t > 0.05)), 8.6, fps=20)
    assert [thing_at(view, place(t)).kind for t, view in (views[150], views[-1])] == [None, "ball"]


@pytest.mark.parametrize(("network", "run"), [(Outliner, "trace"), (Propagator, "propagate")])
def test_no_live_frame_waits_for_a_network(monkeypatch, network, run):
    def draw(t):
        axes = (90 + 50 * np.sin(6 * t), 90 - 50 * np.sin(6 * t))
        return cv2.ellipse(WALL.copy(), ((200 + 100 * t, 240), np.multiply(axes, 2), 0), RED, cv2.FILLED)

    attention, trace = Attention(settings={"run.pace": "realtime"}), getattr(network, run)
    attention.update(draw(0), 0)
    go_on, threads = threading.Event(), set()

    def stuck(*arguments):
        threads.add(threading.current_thread())
        assert threading.current_thread() is threading.main_thread() or go_on.wait(60)
        return trace(*arguments)

    monkeypatch.setattr(network, run, stuck)
    try:
        views = play(attention, draw, 1.5, start=0.04)
    finally:
        go_on.set()
    assert threads and threading.main_thread() not in threads
    assert all(on(view.focus, (200 + 100 * t, 240), 150) for t, view in views)


def test_a_head_that_cannot_get_there_does_not_say_not_found(monkeypatch):
    room = TurningRoom({"cup": toy("cup", (-55, 0))})
    room.attention.look_for("cup")
    monkeypatch.setattr("turning_room.SPEED", 0)
    assert not room.run(8, room.attention.not_found)
    monkeypatch.undo()
    assert room.run(5, lambda: room.rests_on("cup"))


def test_a_head_whose_detector_fails_does_not_say_not_found():
    calls = itertools.count()

    def failing(image):
        if next(calls):
            raise OSError("no answer")
        return toy_detector(image)

    room = TurningRoom({}, reach=(20, 0), detector=failing)
    room.attention.look_for("cup")
    for _ in range(90):
        with contextlib.suppress(RtattnError):
            room.run(1 / 15)
        assert room.attention.not_found() == []
    assert next(calls) > 10


@pytest.mark.long
def test_a_head_that_sweeps_a_still_room_makes_few_new_ids(data, detector_model):
    """Most of the room is known after two sweeps of ten seconds."""
    panorama = {"simulation.panorama": str(data / "rooms/images/kitchen.jpg")}
    room, ids, counts = TurningRoom({}, (70, 25), None, panorama), set(), []
    for frame in range(600):
        room.angles = np.array([60 * np.sin(np.pi * frame / 75), 0])
        room.run(1 / 15)
        ids |= {thing.id for thing in room.views[-1].objects}
        counts.append(len(ids))
    print(f"ids after each sweep: {counts[149::150]}")
    assert counts[299] >= 14 and counts[-1] - counts[299] <= 4


def test_a_head_follows_a_drawn_region_and_finds_it_again():
    room = TurningRoom({"book": toy("book", (15, 0))}, detector=None, changes={"gaze.curiosity": 1})
    room.attention.follow(room.views[-1].objects[0].box)
    assert room.run(1.5, lambda: room.rests_on("book"))
    followed = room.views[-1].focus.id
    for pan in np.linspace(15, -20, 30):
        room.props["book"].place = (pan, 0)
        room.run(1 / 15)
    assert room.run(0.5, lambda: room.rests_on("book"))
    room.props["book"].place = None
    room.run(1)
    assert room.views[-1].lost and room.views[-1].focus is None
    room.props["book"].place = (45, 0)
    assert room.run(12, lambda: room.rests_on("book"))
    assert room.views[-1].focus.id == followed


def test_a_drawn_region_outlasts_a_cut_and_a_release_ends_it():
    tile = cv2.resize(np.random.default_rng(0).integers(0, 256, (6, 6, 3), np.uint8), (90, 90))
    desk, elsewhere = with_discs(WALL, [((500, 100), RED)]), 255 - ground(1) // np.uint8([2, 1, 1])
    desk[200:290, 100:190] = tile
    attention = Attention()
    attention.update(desk, 0)
    attention.follow((100, 200, 90, 90))
    views = play(attention, lambda t: elsewhere if 0.5 < t < 1 else desk, 2, start=0.04)
    assert all(view.lost and view.focus is None for t, view in views if 0.5 < t < 1)
    assert views[0][1].focus.id == views[-1][1].focus.id and on(views[-1][1].focus, (145, 245), 60)
    attention.release()
    assert any(on(view.focus, (500, 100)) for _, view in play(attention, lambda t: desk, 2, start=2.04))
