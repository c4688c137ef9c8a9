"""What a head remembers, looks for and finds again, in closed loop. Run with -s to see the figures."""

import math
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from runs import eventually, running, said
from turning_room import Prop, TurningRoom, cut_out, toy, toy_detector

import rtattn
from rtattn.recording.mcap.reader import Recording


def cup_and_book(**options):
    """The head has seen the cup, and now rests on the book, from where the cup is out of view."""
    room = TurningRoom({"cup": toy("cup", (45, 0)), "book": toy("book", (-30, 0))}, **options)
    room.visit((45, 0), 0.6)
    room.visit((-30, 0), 0.4)
    return room


def test_a_remembered_cup_is_listed_and_turned_straight_to():
    room = cup_and_book()
    (cup,) = room.attention.remembered()
    assert isinstance(cup, rtattn.Remembered) and cup.kind == "cup"
    assert np.degrees(cup.aim) == pytest.approx((45, 0), abs=2)
    last_in_view = max(i for i, view in enumerate(room.views) if cup.id in (o.id for o in view.objects))
    assert cup.seen == pytest.approx(last_in_view / 15, abs=0.2)
    room.attention.look_for("cup")
    room.run(0.07)
    assert np.degrees(room.views[-1].aim) == pytest.approx((45, 0), abs=2)
    assert room.run(1, lambda: room.rests_on("cup"))
    assert not room.run(1, lambda: not room.rests_on("cup"))
    assert [thing.kind for thing in room.attention.remembered()] == ["book"]
    assert room.attention.not_found() == []


def test_a_cup_that_has_gone_is_searched_for_in_vain_and_taken_when_it_turns_up():
    room = cup_and_book()
    room.props["cup"].place, asked = None, len(room.views)
    room.attention.look_for("cup")
    assert room.run(6, room.attention.not_found)
    assert room.attention.not_found() == ["cup"] and not room.remembered("cup")
    pans = [pan for pan, _ in room.path[asked:]]
    assert min(pans) < -59 and max(pans) > 59
    assert not any(view.focus and view.focus.kind == "book" for view in room.views[asked:])
    assert room.run(3, lambda: room.views[-1].focus and room.views[-1].focus.kind == "book")
    room.props["cup"].place = (-20, 0)
    assert room.run(2, lambda: room.rests_on("cup"))
    assert room.attention.not_found() == []


@pytest.mark.long
@pytest.mark.parametrize("place", [(-48, 0), (80, 0)])
def test_a_cup_that_was_moved_is_found_even_beyond_the_reach(place):
    room = cup_and_book()
    room.props["cup"].place = place
    room.visit((5, 0), 0)
    room.attention.look_for("cup")

    def found():
        focus = room.views[-1].focus
        return focus and focus.kind == "cup" and abs(room.angles[0] - min(place[0], 60)) < 3

    assert room.run(6, found)


@pytest.mark.long
@pytest.mark.parametrize("place", [(-75, 30), (20, -28), (62, 12)])
def test_a_cup_that_was_never_seen_is_found_wherever_it_is(place):
    room = TurningRoom({"cup": toy("cup", place), "book": toy("book", (5, 0))}, reach=(80, 30))
    room.attention.look_for("cup")
    assert room.run(14, lambda: room.rests_on("cup") or room.attention.not_found())
    print(f"found after {room.t:.1f} s")
    assert room.rests_on("cup")


@pytest.mark.long
def test_asking_again_starts_the_search_over_and_stopping_ends_it():
    room = TurningRoom({}, reach=(20, 0))
    for forget in (room.attention.look_for, room.attention.stop_finding):
        room.attention.look_for("cup")
        room.run(0.3)
        assert room.attention.not_found() == []
        assert room.run(3, room.attention.not_found)
        forget("cup")
        assert room.attention.not_found() == []


@pytest.mark.long
def test_the_search_waits_for_a_slow_detector():
    def slow(image):
        time.sleep(1)
        return toy_detector(image)

    room = TurningRoom({"cup": toy("cup", (-55, 0))}, detector=slow, changes={"run.pace": "realtime"})
    room.attention.look_for("cup")
    assert room.run(60, lambda: time.sleep(1 / 15) or room.rests_on("cup") or room.attention.not_found())
    assert room.attention.not_found() == [] and room.views[-1].focus.kind == "cup"


@pytest.mark.long
def test_a_picture_is_searched_for_like_a_kind():
    room = TurningRoom({"book": toy("book", (55, 0))}, detector=None)
    room.attention.find(room.props["book"].picture, "atlas")
    assert room.run(5, lambda: room.rests_on("book") and room.views[-1].focus.name == "atlas")
    room.run(1)
    room.props["book"].place = None
    assert room.run(8, room.attention.not_found)
    assert room.attention.not_found() == ["atlas"]


@pytest.mark.long
def test_a_cup_behind_the_head_is_turned_to_by_the_way_that_is_open():
    room = TurningRoom({"cup": toy("cup", (140, 0))}, reach=(150, 0))
    room.visit((140, 0))
    room.visit((-140, 0), 0.3)
    assert math.degrees(room.remembered("cup")[0].aim.pan) == pytest.approx(140, abs=2)
    room.attention.look_for("cup")
    assert room.run(2.2, lambda: room.rests_on("cup"))


@pytest.mark.long
def test_a_turn_to_a_thing_ends_following_and_then_the_head_goes_on():
    room = cup_and_book(changes={"selection.dwell": 0.2})
    room.attention.follow(room.views[-1].objects[0].id)
    room.attention.turn_to(room.remembered("cup")[0].id)
    assert room.run(1, lambda: room.rests_on("cup"))
    assert not room.run(0.8, lambda: not room.rests_on("cup"))
    assert room.run(2, lambda: abs(room.angles[0] - 45) > 20)
    with pytest.raises(rtattn.RtattnError, match="no object 99 to turn to"):
        room.attention.turn_to(99)
    with pytest.raises(rtattn.RtattnError, match="in radians"):
        room.attention.turn_to((45, 0))


def test_without_a_pose_nothing_is_remembered_and_nothing_turns():
    attention = rtattn.Attention()
    assert attention.remembered() == attention.not_found() == []
    attention.update(np.zeros((60, 80, 3), np.uint8), 0)
    assert attention.remembered() == attention.not_found() == []
    with pytest.raises(rtattn.RtattnError, match="no head to turn"):
        attention.turn_to((0, 0))


@pytest.mark.long
def test_another_program_reads_the_memory_and_turns_the_head_and_a_replay_shows_the_same():
    head = ["head.driver=simulated", "pan.min_deg=-70", "pan.max_deg=70", "tilt.min_deg=-9", "tilt.max_deg=9"]
    small = ["camera.width=320", "camera.height=240", "camera.fps=15"]
    flags = [word for setting in head + small for word in ("--set", setting)]
    nowhere = np.kron(np.indices((4, 4)).sum(axis=0) % 2 * 255, np.ones((12, 12))).astype(np.uint8)
    with running("room", "--headless", "--record", "run.mcap", *flags) as process:
        run = rtattn.connect(timeout=120)
        thing = eventually(run.remembered)[0]
        assert isinstance(thing, rtattn.Remembered)
        run.turn_to((-1.1, 0.1))
        next(focus for focus in run.focus() if math.dist(focus.pose, (-1.1, 0.1)) < 0.03)
        with pytest.raises(rtattn.RtattnError, match="no object 9999 to turn to"):
            run.turn_to(9999)
        assert run.not_found() == []
        run.find(nowhere, "chessboard")
        assert said(process, "Looked") == "Looked everywhere, and found no chessboard."
        assert run.not_found() == ["chessboard"]
        process.send_signal(signal.SIGINT)
        assert process.wait(20) == 0
    recorded = [stored.record.head for stored, _ in Recording(Path("run.mcap"), pytest.fail).frames()]
    assert any(thing in head.remembered for head in recorded if head)
    with running("run.mcap", "--headless", "--speed", "2", verb="replay") as process:
        replayed = eventually(rtattn.connect(timeout=120).remembered)
        assert any(replayed == head.remembered for head in recorded if head)
        assert said(process, "Looked") == "Looked everywhere, and found no chessboard."


def id_at(room, place):
    room.visit(place, 0.5)
    return min(room.views[-1].objects, key=lambda thing: math.hypot(thing.x - 160, thing.y - 120)).id


@pytest.mark.long
@pytest.mark.parametrize("moved", [True, False])
def test_a_cup_that_was_moved_keeps_its_id_and_its_twin_gets_another(moved):
    room = TurningRoom({"cup": toy("cup", (50, 0)), "twin": toy("cup", None)})
    first = id_at(room, (50, 0))
    room.visit((0, 0), 0.2)
    room.props["cup"].place = None if moved else (50, 0)
    room.visit((50, 0), 0.5)
    room.props["twin"].place = (-50, 0)
    assert (id_at(room, (-50, 0)) == first) == moved
    assert [thing.id for thing in room.remembered("cup")] == ([] if moved else [first])


@pytest.mark.parametrize("detector", [toy_detector, None])
def test_a_thing_has_its_id_and_outline_again_in_another_framing_and_exposure(detector):
    room = TurningRoom({"book": toy("book", (0, 0))}, detector=detector)
    room.run(0.7)
    before = room.views[-1].objects[0]
    room.visit((55, 0), 0.1)
    room.exposure = 0.7
    room.visit((12, 0), 0.1)
    assert before.id in [thing.id for thing in room.views[-1].objects]
    room.visit((0, 0), 0.2)
    after = next(thing for thing in room.views[-1].objects if thing.id == before.id)
    assert (before.mask() & after.mask()).sum() > 0.85 * (before.mask() | after.mask()).sum()


def lose_the_person():
    room = TurningRoom({"person": toy("person", (10, 0)), "book": toy("book", (-15, 0))})
    assert room.run(3, lambda: room.rests_on("person"))
    room.attention.follow(followed := room.views[-1].focus.id)
    room.run(0.6)
    room.props["person"].place = None
    return room, followed


@pytest.mark.long
def test_the_head_waits_for_a_lost_person_then_searches_and_keeps_coming_back():
    room, _ = lose_the_person()
    room.run(2.5)
    lost = len(room.views)
    assert room.angles[0] == pytest.approx(10, abs=3)
    room.run(6)
    pans = [pan for pan, _ in room.path[lost:]]
    assert min(pans) < -59 and max(pans) > 59
    assert not any(view.focus for view in room.views[lost:])
    assert room.run(4, lambda: abs(room.angles[0] - 10) < 3 and room.angles[0] == room.path[-3][0])


@pytest.mark.long
@pytest.mark.parametrize("place", [(10, 0), (-50, 0)])
def test_a_followed_person_is_taken_up_again(place):
    room, followed = lose_the_person()
    room.run(4)
    room.props["person"].place = place
    assert room.run(7, lambda: room.rests_on("person"))
    assert room.views[-1].focus.id == followed
    room.run(0.3)
    assert not room.run(2, lambda: not room.rests_on("person"))


@pytest.fixture(params=["balcony", "bathroom", "bedroom", "kitchen", "living-room"])
def real_room(request, data, face_model, detector_model):
    """A panorama with both models, into which a bear and a person can be put."""
    props = {
        "teddy bear": Prop(cut_out(data, 2831), 16, None),
        "person": Prop(cut_out(data, 5521), 34, None),
    }
    panorama = {"simulation.panorama": str(data / f"rooms/images/{request.param}.jpg")}
    return TurningRoom(props, (70, 25), None, panorama)


def timed_search(room, kind, seconds):
    began = room.t
    room.attention.look_for(kind)

    def found():
        return room.rests_on(kind) and room.views[-1].focus.kind == kind

    room.run(seconds, lambda: found() or room.attention.not_found())
    outcome = "found" if found() else "not found"
    print(f"{kind} at {room.props[kind].place}: {outcome} after {room.t - began:.1f} s")
    return found()


@pytest.mark.long
def test_in_a_real_room_a_thing_is_found_remembered_found_where_it_was_moved_and_missed(real_room, request):
    room, bear = real_room, real_room.props["teddy bear"]
    bear.place = (55, 15)
    assert timed_search(room, "teddy bear", 16)
    room.run(0.5)
    room.attention.stop_finding()
    room.visit((-40, 0))
    assert any(math.dist(np.degrees(thing.aim), bear.place) < 8 for thing in room.remembered("teddy bear"))
    assert timed_search(room, "teddy bear", 1.5)
    room.run(0.5)
    room.attention.stop_finding()
    room.visit((0, -15), 0.3)
    bear.place = (-58, 12)
    assert timed_search(room, "teddy bear", 18)
    room.run(0.5)
    room.attention.stop_finding()
    room.visit((10, 0), 0.3)
    assert {thing.aim.pan < 0 for thing in room.remembered("teddy bear")} == {True}
    if request.node.callspec.id == "bathroom":  # the detector takes a basket there for a bear
        return
    bear.place = None
    assert not timed_search(room, "teddy bear", 20)
    if request.node.callspec.id == "living-room":  # there it may take something by the couch for one
        assert all(math.dist(np.degrees(each.aim), (-58, 12)) > 20 for each in room.remembered("teddy bear"))
        return
    assert room.attention.not_found() == ["teddy bear"] and not room.remembered("teddy bear")


@pytest.mark.long
def test_in_a_real_room_the_memory_is_corrected_when_another_thing_stands_there(real_room):
    room, place = real_room, (50, 14)

    def kinds_there():
        room.visit(place, 1.5)
        room.visit((-30, 0), 0.3)
        near = (
            thing for thing in room.attention.remembered() if math.dist(np.degrees(thing.aim), place) < 18
        )
        return {thing.kind for thing in near} & room.props.keys()

    room.props["teddy bear"].place = place
    assert kinds_there() == {"teddy bear"}
    room.props["teddy bear"].place, room.props["person"].place = None, place
    assert kinds_there() == {"person"}
    room.props["person"].place = None
    assert kinds_there() == set()


@pytest.mark.long
@pytest.mark.parametrize("place", [(20, 8), (-45, 8)])
def test_in_a_real_room_a_followed_person_is_taken_up_again(real_room, place):
    room, person = real_room, real_room.props["person"]
    person.place = (20, 8)
    assert timed_search(room, "person", 16)
    room.attention.follow(followed := room.views[-1].focus.id)
    room.attention.stop_finding()
    room.run(1)
    person.place = None
    room.run(4)
    person.place, back = place, room.t
    assert room.run(8, lambda: room.rests_on("person") and room.views[-1].focus.kind == "person")
    print(f"taken up again after {room.t - back:.1f} s")
    assert room.views[-1].focus.id == followed
