"""What a head must show with 100 ms of camera delay. Run with -s to see the figures."""

import itertools
import math
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from closed_loop import Loop, RoomWorld, head_settings
from conftest import need

from rtattn import RtattnError
from rtattn.head.drive import Drive

FIVE = [(-60, 3), (-33, -6), (0, 8), (42, -4), (60, 5)]


def still(*places):
    return [lambda t, place=place: place for place in places]


def in_room(paths, changes=None):
    settings = head_settings(changes)
    return Loop(settings, RoomWorld(settings, paths))


@pytest.fixture(params=["room", "mujoco"])
def loop_with(request):
    if request.param == "room":
        yield in_room
        return
    try:
        from mujoco_world import MOUNT, MujocoWorld
    except (ImportError, AttributeError, RuntimeError):  # the last two come from OpenGL
        need(False, "mujoco and libosmesa6")
    worlds = []

    def in_mujoco(paths, changes=None):
        settings = head_settings(MOUNT | (changes or {}))
        worlds.append(MujocoWorld(settings, paths))
        return Loop(settings, worlds[-1])

    yield in_mujoco
    for world in worlds:
        world.close()


@pytest.mark.parametrize("place", [(25, 3), (-21, 18)])
def test_a_target_25_degrees_away_is_centred_in_0_8_s_without_overshoot(loop_with, place):
    moments = loop_with(still(place)).run(1.3)
    assert moments[0].errors[0] > 24
    centred = next(m.t for m in reversed(moments) if m.errors[0] > 1) + 1 / 30
    start, end = moments[0].angles, moments[-1].angles
    way = (end - start) / np.linalg.norm(end - start)
    overshoot = max((m.angles - end) @ way for m in moments) + moments[-1].errors[0]
    print(f"centred after {centred:.2f} s, overshoot at most {overshoot:.2f} degrees")
    assert centred + 0.1 <= 0.8  # the first frame already shows the target, so its delay is added
    assert overshoot < 2


@pytest.mark.long
def test_a_target_at_20_degrees_a_second_is_followed_within_3(loop_with):
    moments = loop_with([lambda t: (-15 + 19 * t, 8 - 6.3 * t)]).run(3.0)
    worst = max(m.errors[0] for m in moments if m.t > 0.6)
    print(f"followed within {worst:.2f} degrees")
    assert worst < 3


@pytest.mark.long
def test_five_objects_over_120_degrees_are_all_visited_without_bouncing(loop_with):
    loop = loop_with(still(*FIVE))
    loop.run(20, until=lambda: len(set(loop.visits())) == 5 and len(loop.visits()) >= 7)
    visits = loop.visits()
    print(f"visits {visits}; all five by {next(t for t, seen in loop.progress() if seen == 5):.1f} s")
    assert set(visits) == set(range(5))
    assert not any(a == c != b for a, b, c in zip(visits, visits[1:], visits[2:], strict=False))
    ids = {index: set() for index in range(5)}
    for moment in loop.moments:
        focus = None if moment.scene.focus is None else moment.scene.objects[moment.scene.focus]
        if focus and min(moment.errors) < 2 and math.dist((focus.x, focus.y), (160, 120)) < 10:
            ids[np.argmin(moment.errors)].add(focus.id)
    assert all(len(given) == 1 for given in ids.values())  # each was out of view between its visits


@pytest.mark.parametrize(("joint", "targets"), [("pan", [(20, 12)]), ("tilt", [(5, 24)]), ("pan", [])])
def test_a_wrong_sign_stops_the_head_and_is_named(loop_with, joint, targets):
    loop = loop_with(still(*targets), {f"{joint}.sign": -1})
    with pytest.raises(RtattnError, match=f"{joint} turns the picture the wrong way: set {joint}.sign = 1"):
        loop.run(3)
    loop.drive.stop(loop.pause)
    rest = []
    for _ in range(30):
        loop.pause()
        rest.append(np.degrees(loop.world.head.read()))
    print(f"stopped at {rest[-1].round()} degrees, of limits 80 and 30")
    assert (np.abs(rest) < (30, 24)).all()
    assert np.allclose(rest[-1], rest[-10], atol=0.05)


@pytest.mark.parametrize(
    ("wiring", "target", "message"),
    [
        ([[0, 1], [1, 0]], (22, 4), "swap pan.joint and tilt.joint"),
        ([[0, 1], [1, 0]], (12, 12), "swap pan.joint and tilt.joint"),
        ([[0, -1], [1, 0]], (20, 9), "swap"),
        ([[2, 0], [0, 2]], (9, 0), "turns 2.. times as far as pan says"),
    ],
)
def test_swapped_or_geared_joints_stop_the_head_within_the_limits_of_both(wiring, target, message):
    loop = in_room(still(target))
    motors, wiring = loop.world.head, np.array(wiring)
    head = SimpleNamespace(
        read=lambda: np.linalg.solve(wiring, motors.read()), move=lambda *to: motors.move(*wiring @ to)
    )
    loop.drive = Drive(head_settings(), head, 0.0)
    with pytest.raises(RtattnError, match=message):
        loop.run(6)
    assert max(abs(m.angles[1]) for m in loop.moments) < 30


def test_a_camera_that_is_not_on_the_head_stops_it():
    loop = in_room(still((15, 0)))
    picture = loop.world.frame()
    loop.world.frame = lambda: picture
    with pytest.raises(RtattnError, match="does not follow pan"):
        loop.run(6)
    assert abs(loop.moments[-1].angles[0]) < 65


def test_dwell_starts_when_the_head_arrives():
    slow = {"pan.speed_deg": 10, "gaze.curiosity": 0, "selection.dwell": 0.5}
    loop = in_room(still((-12, 0), (12, 0)), slow)
    moments = loop.run(6, until=lambda: sum(m.scene.shifted for m in loop.moments) == 2)
    arrived = next(m.t for m in moments if min(m.errors) < 2.5)
    assert arrived > 0.9
    assert 0.5 <= moments[-1].t - arrived < 1.5


@pytest.mark.long
def test_a_target_out_of_reach_is_inhibited_and_attention_moves_on():
    narrow = {"pan.min_deg": -15, "pan.max_deg": 15, "gaze.curiosity": 0}
    loop = in_room([lambda t: (min(8 + 10 * t, 24), 0), lambda t: (-3, 5) if t > 0.5 else None], narrow)
    loop.chain.control.set_weights({"onset": 0})
    moments = loop.run(3.5)
    assert max(m.angles[0] for m in moments) <= 15
    assert moments[-1].errors[1] < 1
    assert min(moments[-1].scene.objects, key=lambda thing: thing.x).inhibition == 1


@pytest.mark.long
def test_with_nothing_to_see_it_looks_everywhere():
    moments = in_room([], {"pan.min_deg": -60, "pan.max_deg": 60, "tilt.min_deg": 0, "tilt.max_deg": 0}).run(
        4
    )
    pans = [m.angles[0] for m in moments]
    assert min(pans) < -35 and max(pans) > 35
    assert not any(m.scene.shifted for m in moments)


def test_a_followed_object_is_kept_and_the_head_rests_on_it():
    loop = in_room(still((10, 0), (-10, 5)))
    first = next(m.scene for m in loop.run(0.3) if m.scene.shifted)
    loop.chain.selection.follow(
        next(thing.id for thing in first.objects if thing is not first.objects[first.focus])
    )
    moments = loop.run(2.5)[-30:]
    assert max(min(m.errors) for m in moments) < 1
    assert np.ptp([m.angles for m in moments], axis=0).max() < 0.01  # the dead band
    assert sum(m.scene.shifted for m in loop.moments) == 2


@pytest.mark.long
def test_the_heads_own_motion_and_blur_draw_no_attention(data):
    photos = [
        cv2.resize(cv2.imread(str(path)), (600, 450))
        for path in sorted((data / "osie/images").iterdir())[:12]
    ]
    cv2.imwrite("panorama.png", np.vstack([np.hstack(photos[:6]), np.hstack(photos[6:])]))
    moments = in_room([], {"simulation.panorama": "panorama.png"}).run(5)
    travel = sum(math.dist(a.angles, b.angles) for a, b in itertools.pairwise(moments))
    reasons = [m.scene.objects[0].why for m in moments if m.scene.objects]
    assert travel > 80 and len(reasons) > len(moments) / 2
    assert sum(why in ("motion", "onset") for why in reasons) <= 0.03 * len(reasons)
