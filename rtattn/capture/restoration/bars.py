"""Finding the picture inside black bars, or a fisheye's circle, in one frame.

Black alone proves nothing, since a scene may be dark. A bar ends in a straight edge across the whole picture.
"""

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.images.resolution import as_bgr
from rtattn.core.records import Inset

LIT = 10  # levels above a bar's black, after averaging, that compression noise does not reach
_BLACK = 20  # levels; video's own black is 16
_SAMPLES = 64  # along each line
_THINNEST = 0.015  # of the frame: thinner bars do no harm
_SMALLEST = 0.25  # of the frame's side: an upright phone's picture takes 0.32 of 16:9
_UNEQUAL = 0.02  # of the frame, by which two bars may differ and still be a pair
_WIDEST_UNPAIRED = 0.125  # of the frame; more may be a night sky
_EDGE_OF_PAIR, _EDGE_ALONE = 0.5, 0.9  # of an edge's length, along which the picture is lit
_PLAIN = 3.0  # levels of standard deviation: a plain rectangle on black is a thing, and no picture
_RINGING = 3  # lines beside an edge that compression and scaling disturb
_SMALLEST_CIRCLE, _OFF_CENTRE = 0.42, 0.1  # of the frame's shorter side
_ROUND, _ON_RIM = 0.02, 0.7  # of the radius, within which this share of the lit outline must lie


def black_level(small: Array) -> int | None:
    """That of the two darkest corners, which any bar covers. None if they are not black."""
    level = int(np.sort(small[:: len(small) - 1, :: small.shape[1] - 1].max(axis=2), axis=None)[1])
    return level if level <= _BLACK else None


def brightest(image: Array) -> Array:
    blue, green, red = cv2.split(as_bgr(image))
    return cv2.max(cv2.max(blue, green), red)


def find_inset(image: Array, small: Array) -> Inset | None:
    """`small` is the working image of the whole of `image`."""
    if (black := black_level(small)) is None or min(image.shape[:2]) < _SAMPLES:
        return None
    height, width = image.shape[:2]
    if circle := _circle(brightest(small), black, width, height):
        x, y, radius = circle
        left, top = max(round(x - radius), 0), max(round(y - radius), 0)
        right, bottom = min(round(x + radius), width), min(round(y + radius), height)
        return Inset(left, top, right - left, bottom - top, circle)
    rows = _lines(image[:, :: max(width // (4 * _SAMPLES), 1)])
    columns = _lines(image[:: max(height // (4 * _SAMPLES), 1)].swapaxes(0, 1))
    (top, bottom), (left, right) = _lit_span(rows, black), _lit_span(columns, black)
    if bottom - top < _SMALLEST * height or right - left < _SMALLEST * width:
        return None
    rows, columns = rows[:, _samples(left, right, width)], columns[:, _samples(top, bottom, height)]
    if rows[top:bottom][_RINGING:-_RINGING].std() < _PLAIN:
        return None
    down, across = _between_bars(rows, top, bottom, black), _between_bars(columns, left, right, black)
    # What lies on black all round is a thing, unless it has four edges and fills much of the frame.
    boxed = min(top, height - bottom) > _THINNEST * height and min(left, width - right) > _THINNEST * width
    if boxed and not (down and across and (bottom - top) * (right - left) > 0.5 * width * height):
        return None
    (top, bottom), (left, right) = down or (0, height), across or (0, width)
    return Inset(left, top, right - left, bottom - top) if down or across else None


def _lines(image: Array) -> Array:
    """Each row's brightness at a few places, each of them a mean."""
    return cv2.resize(
        brightest(np.ascontiguousarray(image)), (_SAMPLES, len(image)), interpolation=cv2.INTER_AREA
    )


def _samples(start: int, end: int, side: int) -> slice:
    return slice(-(-start * _SAMPLES // side), end * _SAMPLES // side)


def _lit_span(lines: Array, black: int) -> tuple[int, int]:
    lit = np.flatnonzero(lines.max(axis=1) > black + LIT)
    return (int(lit[0]), int(lit[-1]) + 1) if len(lit) else (0, 0)


def _between_bars(lines: Array, start: int, end: int, black: int) -> tuple[int, int] | None:
    side = len(lines)
    (first, first_lit), (second, second_lit) = (
        _edge(lines, start, black),
        _edge(lines[::-1], side - end, black),
    )
    if abs(first - second) <= _UNEQUAL * side and max(first_lit, second_lit) >= _EDGE_OF_PAIR:
        return (first, side - second) if first + second > _THINNEST * side else None
    first, second = (
        bar if lit >= _EDGE_ALONE and _THINNEST * side < bar < _WIDEST_UNPAIRED * side else 0
        for bar, lit in ((first, first_lit), (second, second_lit))
    )
    return (first, side - second) if first or second else None


def _edge(lines: Array, start: int, black: int) -> tuple[int, float]:
    """The thickness of the bar that ends near line `start`, and the share of its edge that is lit.

    Ringing lights a bar faintly, so the edge is where the mean steps up most.
    """
    if start == 0:
        return 0, 0.0
    steps = np.diff(lines[start - 1 : start + 3 * _RINGING].mean(axis=1))
    bar = start + int(np.argmax(steps > 0.5 * steps.max()))
    inside, outside = lines[bar + 1].astype(int), lines[max(bar - _RINGING, 0)].astype(int)
    deeper = lines[bar + 3 * _RINGING].astype(int)  # a vignette goes on rising, while an edge is over at once
    return bar, float(
        np.mean((inside > np.maximum(outside, black) + LIT / 2) & (2 * (inside - black) > deeper - black))
    )


def _circle(small: Array, black: int, width: int, height: int) -> tuple[float, float, float] | None:
    """The circle that the lit part fills. The frame may cut it, and dark things may bite into it."""
    lit = (small > black + LIT).view(np.uint8)
    if lit[:: len(lit) - 1, :: lit.shape[1] - 1].any():
        return None
    outlines = cv2.findContours(lit, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    if not outlines:
        return None
    outline, size = max(outlines, key=cv2.contourArea), np.array(lit.shape[::-1])
    rim, hull = (
        (points[((points > 0) & (points < size - 1)).all(axis=1)] + 0.5) * (width, height) / size
        for points in (outline[:, 0], cv2.convexHull(outline)[:, 0])
    )
    if len(hull) < 16:
        return None
    for _ in range(3):  # x^2 + y^2 = 2ax + 2by + c, each time without the points that fit worst
        fit = np.linalg.lstsq(
            np.column_stack([2 * hull, np.ones(len(hull))]), (hull**2).sum(axis=1), rcond=None
        )[0]
        centre, radius = fit[:2], float(np.sqrt(max(fit[2] + fit[:2] @ fit[:2], 0)))
        misses = np.abs(np.hypot(*(hull - centre).T) - radius)
        hull = hull[misses <= np.quantile(misses, 0.8)]
    shorter, beyond = min(width, height), np.hypot(*(rim - centre).T) - radius
    # By direction, since a dark thing at the rim makes the outline long.
    sectors = (np.arctan2(*(rim - centre).T) * 12).round()
    round_share = len(np.unique(sectors[np.abs(beyond) < _ROUND * radius])) / len(np.unique(sectors))
    if (
        radius < _SMALLEST_CIRCLE * shorter
        or np.abs(centre - (width / 2, height / 2)).max() > _OFF_CENTRE * shorter
        or round_share < _ON_RIM
        or beyond.max() > 2 * _ROUND * radius
        or sum(map(cv2.contourArea, outlines)) > 1.02 * cv2.contourArea(outline)
        or small[cv2.erode(lit, np.ones((7, 7), np.uint8)) > 0].std() < _PLAIN
    ):
        return None
    return float(centre[0]), float(centre[1]), radius
