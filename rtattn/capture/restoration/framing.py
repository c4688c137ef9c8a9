"""Keeping to the picture inside black bars for as long as they stay black."""

import math
from dataclasses import replace

import cv2
import numpy as np

from rtattn.capture.restoration.bars import LIT, black_level, brightest, find_inset
from rtattn.core.arrays import Array
from rtattn.core.images.insets import cropped, within_circle
from rtattn.core.images.resolution import halved, resized, shrink
from rtattn.core.records import Frame, Inset

_SEARCH_INTERVAL = 0.5  # seconds
_PROOF = 2.0  # seconds for which bars must last that come in mid-scene, since cropping starts a new one
_SAME_EDGE = 0.01  # of the frame's width
_BLEED = 7  # working pixels: the side of the square over which the picture may bleed into a bar
_RIM = 0.97  # of a fisheye's radius; beyond, the picture fades


class Framing:
    """For frames of one size."""

    def __init__(self) -> None:
        self._inset: Inset | None = None
        self._bars, self._black = np.zeros((0, 0), np.uint8), 0
        self._candidate: tuple[Inset, float] | None = None  # and since when
        self._proof, self._due = 0.0, -math.inf

    def update(self, frame: Frame, image: Array) -> Inset | None:
        if self._inset and cv2.norm(brightest(frame.image), cv2.NORM_INF, self._bars) > self._black + 2 * LIT:
            # Each mistake doubles the proof that is asked, so subtitles do not switch the crop on and off.
            self._inset, self._candidate, self._proof = None, None, 2 * max(self._proof, _PROOF)
        if self._inset is None and frame.t >= self._due:
            self._search(frame, image)
        return self._inset

    def _search(self, frame: Frame, image: Array) -> None:
        found = find_inset(image, frame.image)
        if found is None:
            self._candidate = None
        elif (
            self._candidate is None or math.dist(found[:4], self._candidate[0][:4]) > _SAME_EDGE * frame.width
        ):
            self._candidate = (found, frame.t)
        if found and self._candidate and frame.t - self._candidate[1] >= self._proof:
            self._inset, self._black = found, black_level(frame.image) or 0
            self._bars = _outside(found, frame)
        if self._proof or cv2.norm(frame.image, cv2.NORM_INF) > 4 * LIT:  # a film may begin with black
            self._proof, self._due = max(self._proof, _PROOF), frame.t + _SEARCH_INTERVAL


def picture_of(frame: Frame, image: Array, inset: Inset | None) -> Frame:
    """The frame that the cropped image would give. A fisheye's corners continue its rim, with no edge."""
    if inset is None:
        return frame
    picture = shrink(cropped(image, inset), frame.t)
    if inset.circle is None:
        return picture
    x, y, radius = inset.circle
    lit = within_circle(inset._replace(circle=(x, y, _RIM * radius)), picture.image.shape).view(np.uint8)
    weighted = cv2.copyTo(cv2.cvtColor(picture.image, cv2.COLOR_BGR2BGRA), lit)
    filled = _spread(halved(weighted).astype(np.float32))
    corners = cv2.cvtColor(resized(cv2.convertScaleAbs(filled), lit.shape), cv2.COLOR_BGRA2BGR)
    return replace(picture, image=cv2.copyTo(picture.image, lit, corners))


def _spread(weighted: Array) -> Array:
    """Colours times their alpha (0..255) -> colours, with each gap filled from the next coarser level."""
    if min(weighted.shape[:2]) <= 2:
        return weighted * (255 / np.maximum(weighted[..., 3:], 1e-3))  # type: ignore[no-any-return,unused-ignore]
    coarser = resized(_spread(cv2.pyrDown(weighted)), weighted.shape)
    return weighted + coarser * cv2.merge([1 - weighted[..., 3] / 255] * 4)  # type: ignore[no-any-return,unused-ignore]


def _outside(inset: Inset, frame: Frame) -> Array:
    """The bars, as a mask of the working image of the whole frame."""
    rows, columns = frame.image.shape[:2]
    down, across = rows / frame.height, columns / frame.width
    picture = np.zeros((rows, columns), np.uint8)
    picture[
        int(inset.y * down) : math.ceil((inset.y + inset.height) * down),
        int(inset.x * across) : math.ceil((inset.x + inset.width) * across),
    ] = 1
    if inset.circle:
        x, y, radius = inset.circle
        picture &= within_circle(Inset(0, 0, frame.width, frame.height, (x, y, radius / _RIM)), picture.shape)
    return 1 - cv2.dilate(picture, np.ones((_BLEED, _BLEED), np.uint8))
