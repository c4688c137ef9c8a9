"""Following a drawn region through generated clips."""

import cv2
import numpy as np
import pytest

from rtattn.tracking.following.follower import Follower

WIDTH, HEIGHT, FPS, SIDE = 320, 240, 30, 44
START = (100, 120)


def texture(seed, width, height, grain, spread=60):
    coarse = np.random.default_rng(seed).normal(128, spread, (height // grain + 2, width // grain + 2, 3))
    return np.clip(cv2.resize(coarse, (width, height), interpolation=cv2.INTER_CUBIC), 0, 255).astype(
        np.uint8
    )


GROUND = texture(0, 3 * WIDTH, HEIGHT, 14, 25)
THING, OTHER = texture(1, SIDE, SIDE, 9), texture(2, SIDE, SIDE, 9)
HAND = cv2.add(texture(3, 70, 110, 12, 8), (-20, 20, 80, 0))
NOISE = np.random.default_rng(4).normal(0, 2, (7, HEIGHT, WIDTH, 3)).astype(np.int16)


def placing(sprite, x, y, degrees=0.0, scale=1.0):
    """From the centres of the sprite's pixels to the picture's."""
    middle = np.array(sprite.shape[1::-1]) / 2
    matrix = cv2.getRotationMatrix2D(tuple(middle - 0.5), -degrees, scale)
    matrix[:, 2] += (x, y) - middle
    return matrix


def picture(*things, pan=0):
    """Each thing is a sprite and where it is. Later ones hide earlier ones."""
    image = GROUND[:, pan : pan + WIDTH].copy()
    for sprite, *pose in things:
        cv2.warpAffine(
            sprite, placing(sprite, *pose), (WIDTH, HEIGHT), image, borderMode=cv2.BORDER_TRANSPARENT
        )
    return image


def box_at(x, y, side=SIDE):
    return x - side / 2, y - side / 2, x + side / 2, y + side / 2


def follow(pictures, box=None, shifts=None):
    """The sightings, by frame; the first picture's is None."""
    first, *rest = (cv2.add(image, NOISE[i % 7], dtype=cv2.CV_8U) for i, image in enumerate(pictures))
    follower = Follower(first, box or box_at(*START))
    shifts = shifts or [(0.0, 0.0)] * len(pictures)
    return [None, *(follower.update(image, i / FPS, shifts[i]) for i, image in enumerate(rest, 1))]


def is_at(sighting, x, y, within=4):
    return sighting is not None and np.hypot(*(np.reshape(sighting.box, (2, 2)).mean(0) - (x, y))) < within


@pytest.mark.parametrize(("degrees", "scale"), [(0, 1), (165, 1), (0, 2), (0, 0.5), (-70, 1.5)])
def test_the_warp_follows_moving_turning_and_scaling(degrees, scale):
    poses = [(100 + 110 * u, 120 + 20 * np.sin(6 * u), degrees * u, scale**u) for u in np.linspace(0, 1, 60)]
    sightings = follow([picture((THING, *pose)) for pose in poses])
    assert all(is_at(seen, *pose[:2]) for seen, pose in zip(sightings[1:], poses[1:], strict=True))
    last = sightings[-1]
    assert last.warp @ (*START, 1) == pytest.approx(poses[-1][:2], abs=3)
    assert np.degrees(np.arctan2(last.warp[1, 0], last.warp[0, 0])) == pytest.approx(degrees, abs=12)
    assert np.hypot(*last.warp[:, 0]) == pytest.approx(scale, rel=0.12)
    assert 0.5 < last.score <= 1


@pytest.mark.parametrize("speed", [1.5, 3, 8])
@pytest.mark.parametrize("hand", [HAND, texture(5, 70, 110, 9)], ids=["plain", "patterned"])
def test_a_passing_hand_does_not_carry_the_box_off(hand, speed):
    places = np.arange(20, 200, speed)
    sightings = follow([picture((THING, *START), (hand, x, 125)) for x in places])
    assert all(seen is None or is_at(seen, *START, within=SIDE / 2) for seen in sightings)
    assert all(is_at(seen, *START) for seen, x in zip(sightings, places, strict=True) if x > 175)


@pytest.mark.parametrize(
    ("degrees", "scale", "frames"), [(0, 1, 8), (40, 1, 60), (0, 1.5, 60), (180, 0.8, 60)]
)
def test_it_is_lost_once_it_has_left_and_found_when_it_is_back(degrees, scale, frames):
    leaving = [picture((THING, x, 120), (OTHER, 160, 50)) for x in range(100, -140, -6)]
    back = [picture((THING, 250, 170, degrees, scale), (OTHER, 160, 50))] * frames
    sightings = follow(leaving + back)
    assert is_at(sightings[12], 28, 120)
    assert not any(sightings[21 : len(leaving)])
    assert all(seen is None or is_at(seen, 250, 170, within=8) for seen in sightings[len(leaving) :])
    assert is_at(sightings[-1], 250, 170)


def test_it_settles_on_nothing_else_however_long_it_is_gone():
    others = [picture((texture(seed, SIDE, SIDE, 9), *START), pan=4 * seed) for seed in range(10, 150)]
    assert not any(follow([picture((THING, *START))] * 10 + [picture()] * 35 + others)[10:])


@pytest.mark.parametrize("twin", [(150, 120), (250, 60)], ids=["beside", "far"])
def test_a_twin_is_not_taken_for_it(twin):
    both, alone = picture((THING, *START), (THING, *twin)), picture((THING, *twin))
    sightings = follow([both] * 10 + [alone] * 50 + [both] * 3)
    assert not any(sightings[10:60])
    assert is_at(sightings[-1], *START)


def test_a_twin_that_moves_is_not_taken_for_it():
    walk = [(THING, 250 - 2 * i, 50) for i in range(70)]
    sightings = follow([picture(twin, *[(THING, *START)] * (i < 10)) for i, twin in enumerate(walk)])
    assert not any(sightings[10:])


def test_it_is_found_in_a_new_place_while_its_twin_stays():
    twin = THING, 250, 60
    clip = (
        [picture((THING, *START), twin)] * 10 + [picture(twin)] * 10 + [picture((THING, 200, 190), twin)] * 20
    )
    assert is_at(follow(clip)[-1], 200, 190)


def test_a_known_turn_of_the_camera_does_not_lose_it():
    pans = [0, 0, 130, 130, 0, 400, 400, 0]
    shifts = [(float(-step), 0.0) for step in np.diff(pans, prepend=0)]
    sightings = follow([picture((THING, 250 - pan, 120), pan=pan) for pan in pans], box_at(250, 120), shifts)
    for seen, pan in zip(sightings[1:], pans[1:], strict=True):
        assert is_at(seen, 250 - pan, 120) if pan < 250 else seen is None


def test_a_plain_region_moves_with_the_thing_that_it_is_part_of():
    plain = np.full((SIDE, SIDE, 3), (40, 40, 220), np.uint8)
    last = follow([picture((plain, 100 + 3 * i, 120)) for i in range(30)], box_at(*START, 24))[-1]
    assert last.box == pytest.approx(box_at(187, 120, 24), abs=3)


@pytest.mark.parametrize(
    "box",
    [(99, 119, 100, 120), (100, 120, 100, 120), (0, 0, 320, 240), (-50, -50, 900, 900), (0, 0, 30, 30),
     (290, 200, 340, 260), (0, 100, 320, 102), (150, 0, 151, 240), (122, 142, 78, 98)],
)  # fmt: skip
def test_odd_boxes_stay_put_in_a_still_scene(box):
    still = picture((THING, *START))
    sightings = follow([still] * 8 + [np.zeros_like(still)] * 8 + [still] * 40, box)
    inside = np.clip(np.sort(np.reshape(box, (2, 2)), axis=0), 0, (WIDTH, HEIGHT)).ravel()
    assert sightings[7].box == pytest.approx(inside, abs=4)
    assert not any(sightings[8:16])
    assert sightings[-1].box == pytest.approx(inside, abs=4)


@pytest.mark.parametrize("shape", [(HEIGHT, WIDTH), (8, 600), (2, 2)])
@pytest.mark.parametrize("box", [(10, 10, 50, 50), (900, 900, 950, 950)])
def test_nothing_is_held_in_a_blank_picture(shape, box):
    blank = np.full((*shape, 3), 90, np.uint8)
    follower = Follower(blank, box)
    assert not any(follower.update(blank, t) for t in (0, 0, 5, 1, 1.1, 1.2))


def test_the_caller_may_reuse_its_array():
    twin = THING, 250, 60
    image = picture((THING, *START), twin)
    follower = Follower(image, box_at(*START))
    image[:] = picture()
    assert not any(follower.update(image, i / FPS) for i in range(10))
    image[:] = picture(twin)
    assert not any(follower.update(image, i / FPS) for i in range(10, 30))
