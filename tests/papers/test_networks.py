"""The papers' networks as selectors."""

import itertools
import json
from pathlib import Path

import cv2
import numpy as np
import pytest
from runs import rtattn
from scenes import ground, on, play, with_discs

from rtattn import Attention
from rtattn.core.settings.schema import PRESETS
from rtattn.papers.itti_koch.network import WinnerTakeAll
from rtattn.papers.walther.proto_objects import proto_object

SELECTORS = ["winner-take-all", "relaxation", "wilson-cowan", "saim"]
PLACES = [(480, 350), (150, 120), (170, 360), (470, 110)]  # brightest first


def lamps(shift=0.0):
    discs = [
        ((x + shift, y), (level,) * 3) for (x, y), level in zip(PLACES, (255, 205, 155, 105), strict=True)
    ]
    return with_discs(ground(level=10, depth=1), discs, radius=45)


def by_brightness(selector, **more):
    return Attention(
        settings={
            "saliency.model": "intensity",
            "selection": {"selector": selector, "focus_radius": 0.15, **more},
        }
    )


@pytest.mark.parametrize("selector", SELECTORS)
def test_any_selector_mixes_with_other_parts_and_its_dynamics_go_from_strong_to_weak(selector):
    path = by_brightness(selector).scan(lamps(), shifts=4).path
    assert [next(n for n, place in enumerate(PLACES) if on(thing, place, 48)) for thing in path] == [
        0,
        1,
        2,
        3,
    ]
    lit = [with_discs(np.zeros((480, 640), np.uint8), [(place, 1)], radius=45) > 0 for place in PLACES]
    covered = [[thing.mask()[lamp].mean() for lamp in lit] for thing in path]
    assert covered == pytest.approx(np.eye(4), abs=0.2)  # each mask is on its own lamp, and on no other


@pytest.mark.parametrize("selector", SELECTORS)
def test_in_video_it_has_a_focus_at_once_and_moves_on_among_moving_things(selector):
    views = play(by_brightness(selector, dwell=0.3), lambda t: lamps(12 * t), 2.5, fps=15)
    assert views[0][1].shifted
    visits = [
        n
        for t, view in views
        if view.shifted
        for n, (x, y) in enumerate(PLACES)
        if on(view.focus, (x + 12 * t, y), 50)
    ]
    assert [n for n, _ in itertools.groupby(visits)][:3] == [0, 1, 2]


def test_of_two_equal_places_the_one_nearer_the_last_focus_wins():
    for start, expected in ((4, 14), (36, 26)):
        saliency = np.zeros((5, 41), np.float32)
        saliency[2, [start, 14, 26]] = 1, 0.6, 0.6
        network = WinnerTakeAll(5, 41, 0.9)
        network.set_input(saliency)
        network.inhibit(*network.run(1), radius=2)
        assert network.run(1) == (2, expected)


def test_a_proto_object_is_flooded_in_the_feature_map_that_won():
    bar, square, other = np.zeros((3, 20, 20), np.float32)
    bar[10, 2:18], square[8:13, 8:13], other[:3] = 1, 0.5, 1
    channels = {"colour": 0.4 * square, "orientation": bar + 0.2 * square + other}
    region = proto_object(channels, {"orientation": np.stack([0.2 * square, bar, other])}, (20, 20), 10, 10)
    assert (region == (bar > 0)).all()


@pytest.mark.long
def test_compare_draws_every_preset_side_by_side():
    cv2.imwrite("lamps.png", lamps())
    result = rtattn("scan", "lamps.png", "--compare", "--shifts", 2, "--events", "events.jsonl")
    assert result.returncode == 0, result.stderr
    assert {json.loads(line)["preset"] for line in Path("events.jsonl").read_text().splitlines()} == set(
        PRESETS
    )
    assert cv2.imread("lamps-compare.png").shape[:2] >= (2 * 480, 3 * 640)
