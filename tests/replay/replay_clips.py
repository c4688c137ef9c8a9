"""The clips of the process replay. NumPy alone draws them, so that every OpenCV gets the same pixels."""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from rtattn.core.records import Pose

FPS, WIDTH, HEIGHT, FOV_DEG = 30, 320, 240, 60
KINDS = {"cup": (40, 40, 225), "book": (225, 110, 35)}  # BGR; the detector knows no other colour
_RED, _BLUE, _YELLOW = *KINDS.values(), (30, 215, 240)
_GREY = (140, 145, 150)
_FOCAL = WIDTH / 2 / math.tan(math.radians(FOV_DEG / 2))
_BAR = 30  # pixels


class Shot(NamedTuple):
    image: np.ndarray
    t: float
    pose: Pose | None = None


class Clip(NamedTuple):
    draw: Callable[[float], Shot]
    seconds: float
    detector: Callable[[np.ndarray], list] | None


def _crossing(t):
    """One thing passes behind another, a third appears, and all come to rest."""
    way = 100 * min(t, 1.4)
    things = [(90 + way, 120, 20, _RED), (230 - way, 142, 24, _BLUE)]
    # A plain disc has no angle, so rounding would decide how its template turns.
    things += [
        (x + side * radius / 2, y, radius / 5, (30, 30, 30)) for x, y, radius, _ in things for side in (-1, 1)
    ]
    return Shot(_painted(_flat_view(0, seed=1), things + [(250, 50, 13, _YELLOW)] * (t > 0.9)), t)


def _panning(t):
    """Between black bars, with a cut after 0.8 s, and a moment of darkness."""
    if t < 0.8:
        image = _painted(_flat_view(45 * t, seed=2), [(120, 100, 20, _RED), (230, 100 + 50 * t, 18, _YELLOW)])
    else:
        image = _painted(_flat_view(0, seed=3, shade=(60, 95, 70)), [(100 + 60 * t, 140, 24, _BLUE)])
    image[:_BAR] = image[-_BAR:] = 0
    return Shot(image * np.uint8(not 1.25 < t < 1.35), t)


def _head(t):
    """It rests, makes a saccade that leaves the cup behind, turns slowly and rests again."""
    pose = Pose(float(np.interp(t, (0.4, 0.6, 0.8, 1.1), (0, 0.45, 0.45, 0.51))), 0.05)
    things = [(80, 10, 18, _RED), (-110, -20, 20, _BLUE), (-210 + 25 * t, 60, 15, _YELLOW)]
    return Shot(_painted(_head_view(pose), things), t, pose)


def _detect(image):
    boxes = []
    for kind, colour in KINDS.items():
        ys, xs = np.nonzero((image == colour).all(axis=2))
        if len(xs) > 100:
            boxes.append((xs.min() - 2, ys.min() - 2, np.ptp(xs) + 5, np.ptp(ys) + 5, 0.9, kind))
    return boxes


CLIPS = {
    "crossing": Clip(_crossing, 3.0, _detect),
    "panning": Clip(_panning, 1.6, None),
    "head": Clip(_head, 1.7, _detect),
}


@cache
def shots(name):
    return [CLIPS[name].draw(index / FPS) for index in range(round(CLIPS[name].seconds * FPS))]


class _View(NamedTuple):
    x: np.ndarray  # the place in the world that each pixel shows, in pixels
    y: np.ndarray
    ground: np.ndarray


@lru_cache(1)
def _flat_view(left, seed, shade=_GREY):
    y, x = np.indices((HEIGHT, WIDTH), float)
    return _View(x + left, y, _texture(x + left, y, seed) + shade)


@lru_cache(1)
def _head_view(pose):
    """The world is a sphere, with x as its longitude and y as its latitude."""
    down, right = np.indices((HEIGHT, WIDTH)) - np.reshape([HEIGHT - 1, WIDTH - 1], (2, 1, 1)) / 2
    cos, sin = math.cos(pose.tilt), math.sin(pose.tilt)
    ahead, down = _FOCAL * cos - down * sin, _FOCAL * sin + down * cos
    x, y = _FOCAL * (np.arctan2(right, ahead) - pose.pan), _FOCAL * np.arctan2(down, np.hypot(ahead, right))
    return _View(x, y, _texture(x, y, 4) + _GREY)


def _texture(x, y, seed):
    """Value noise at two scales, in grey levels."""
    table, total = np.random.RandomState(seed).uniform(-1, 1, 64 * 64), 0
    for side, depth in ((7, 12), (37, 14)):
        column, row = np.floor(x / side).astype(int), np.floor(y / side).astype(int)
        across, down = x / side - column, y / side - row
        a, b, c, d = (table.take((64 * row + column + step) & 4095) for step in (0, 1, 64, 65))
        total += depth * ((a + (b - a) * across) * (1 - down) + (c + (d - c) * across) * down)
    return total[..., None]


def _painted(view, discs):
    image = view.ground.copy()
    for x, y, radius, colour in discs:
        near = (abs(view.x - x) < radius + 1) & (abs(view.y - y) < radius + 1)
        cover = np.clip(radius + 0.5 - np.hypot(view.x[near] - x, view.y[near] - y), 0, 1)[:, None]
        image[near] += cover * (colour - image[near])
    return image.round().astype(np.uint8)
