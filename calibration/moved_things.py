"""Pairs of frames made from photos, for fit_propagation_network.py: a thing, and the same a moment later.

The idea is from Perazzi, Khoreva, Benenson, Schiele and Sorkine-Hornung, "Learning video object segmentation
from static images". Lengths are in sides of the thing's box unless they say otherwise.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from fitting import recolour
from outlined_photos import Photo, Shape

SIDE = 64  # pixels of a crop
MARGIN = 0.3  # what it shows beyond each edge of the box
_BOX = 44  # pixels of a cutting's box
_CUTTING = 128  # pixels of its side
_SPAN = _BOX * (1 + 2 * MARGIN)
_PIXELS = np.stack(np.meshgrid(*[(np.arange(SIDE, dtype=np.float32) + 0.5) / SIDE - 0.5] * 2), axis=-1)

# The share of the pairs with each trait.
_AS_ONE = 0.4  # the thing moves with its ground, as when only the camera does
_OTHER_GROUND = 0.25  # of the rest
_OCCLUDED = 0.25
_TWIN = 0.12  # something just like it is behind it
_PART = 0.12  # the mask is of a part, which must not grow to the whole
_GONE = 0.06
_BLURRED = 0.25  # by motion


class Cutting(NamedTuple):
    """A thing with its surroundings, stretched so that its box is a square in the middle."""

    image: np.ndarray
    mask: np.ndarray
    ground: np.ndarray  # the image with the thing painted out


class Pair(NamedTuple):
    planes: np.ndarray  # (SIDE, SIDE, 7): the later frame, the earlier one, and the earlier mask
    visible: np.ndarray  # the thing in the later frame
    whole: np.ndarray  # with its hidden parts


def cutting_of(photo: Photo, shape: Shape) -> Cutting:
    scale = _BOX / np.array(shape.mask.shape[::-1])
    size = np.maximum(np.rint(photo.image.shape[1::-1] * np.minimum(scale, 1)), 1).astype(int)
    small = cv2.resize(photo.image, size.tolist(), interpolation=cv2.INTER_AREA)
    rest, edge = scale * photo.image.shape[1::-1] / size, (_CUTTING - _BOX) // 2
    warp = np.c_[np.diag(rest), edge - shape.box[:2] * scale + rest / 2 - 0.5]
    image = cv2.warpAffine(small, warp, (_CUTTING, _CUTTING), borderMode=cv2.BORDER_REPLICATE)
    mask = np.pad(cv2.resize(shape.mask, (_BOX, _BOX), interpolation=cv2.INTER_AREA), edge)
    return Cutting(image, mask, cv2.inpaint(image, cv2.dilate(mask, np.ones((3, 3))), 2, cv2.INPAINT_TELEA))


def pair_of(thing: Cutting, others: Sequence[Cutting], rng: np.random.Generator) -> Pair:
    """Make a pair of frames of `thing`. Two `others` give it another ground and an occluder."""
    pace, flip = rng.uniform(0.15, 1.3), np.float32((rng.choice((-1, 1)), 1))
    first = _moved(_PIXELS * flip, 0.2, rng)
    own = [first, _moved(first, pace, rng)]
    masks = [_seen(thing.mask, places) for places in own]
    if rng.random() < _AS_ONE:
        frames = [_seen(thing.image, places) for places in own]
    else:
        ground = others[0].image if rng.random() < _OTHER_GROUND else thing.ground
        passed = rng.normal(0, 0.08, 2).astype(np.float32)
        frames = [_seen(ground, first - passed), _seen(ground, _moved(first + passed, 0.4 * pace, rng))]
        if rng.random() < _TWIN:
            _pass_over(frames, thing, first, pace, rng)
        masks[1] *= rng.random() > _GONE
        frames = [_over(f, _seen(thing.image, p), m) for f, p, m in zip(frames, own, masks, strict=True)]
    if rng.random() < _PART:
        part = cv2.resize(rng.normal(0.3, 1, (6, 6)), thing.mask.shape, interpolation=cv2.INTER_CUBIC) > 0
        if (part * thing.mask).sum() > thing.mask.sum() / 3:
            masks = [m & _seen(part * np.uint8(255), p) for m, p in zip(masks, own, strict=True)]
    whole = masks[1]
    if rng.random() < _OCCLUDED:
        covers = _pass_over(frames, others[1], first, pace, rng)
        masks = [cv2.subtract(mask, cover) for mask, cover in zip(masks, covers, strict=True)]
    rough = _PIXELS + _smooth_noise(6, rng.uniform(0, 0.02), rng)  # as a network outlines it
    earlier_mask = cv2.remap(masks[0], (rough + 0.5) * SIDE - 0.5, None, cv2.INTER_LINEAR)
    planes = _filmed(frames, earlier_mask, rng) * np.float32(1 / 127.5) - 1
    return Pair(planes, masks[1] * np.float32(1 / 255), whole > 127)


def _moved(places: np.ndarray, pace: float, rng: np.random.Generator) -> np.ndarray:
    """Shift, turn, scale and bend a crop's places, which are in sides of the crop from its middle."""
    turn = cv2.getRotationMatrix2D((0, 0), rng.normal(0, 7 * pace), np.exp(rng.normal(0, 0.1 * pace)))
    turn += rng.normal(0, 0.06 * pace, (2, 3))
    return cv2.transform(places, turn) + _smooth_noise(rng.integers(3, 7), 0.035 * pace, rng)


def _smooth_noise(knots: int, deviation: float, rng: np.random.Generator) -> np.ndarray:
    values = deviation * rng.standard_normal((knots, knots, 2), np.float32)
    return cv2.resize(values.astype(np.float32), (SIDE, SIDE), interpolation=cv2.INTER_CUBIC)


def _seen(layer: np.ndarray, places: np.ndarray) -> np.ndarray:
    where = places * np.float32(_SPAN) + np.float32(_CUTTING / 2 - 0.5)
    return cv2.remap(layer, where, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _over(frame: np.ndarray, image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    alpha = mask * np.float32(1 / 255)
    return cv2.blendLinear(image, frame, alpha, 1 - alpha)


def _pass_over(
    frames: list[np.ndarray], other: Cutting, first: np.ndarray, pace: float, rng: np.random.Generator
) -> list[np.ndarray]:
    """Paint `other` moving across both frames, in place, and return its masks."""
    angle, covers = rng.uniform(0, 2 * np.pi), []
    offset = np.float32((np.cos(angle), np.sin(angle))) * np.float32(rng.uniform(0.3, 0.6))
    zoom = np.exp(rng.normal(0, 0.3, 2)).astype(np.float32)
    later = _moved((first - offset * np.float32(rng.uniform(0.4, 1.2))) * zoom, pace, rng)
    for index, places in enumerate(((first - offset) * zoom, later)):
        covers.append(_seen(other.mask, places))
        frames[index] = _over(frames[index], _seen(other.image, places), covers[-1])
    return covers


def _filmed(frames: list[np.ndarray], mask: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Stack the planes as a camera and the grid give them: recoloured, blurred, coarse, and in CIELAB."""
    for index, frame in enumerate(frames):
        if rng.random() < _BLURRED:
            frame = cv2.blur(frame, (int(rng.choice((3, 5))), 1)[:: rng.choice((-1, 1))])
        frames[index] = cv2.convertScaleAbs(frame, alpha=np.exp(rng.normal(0, 0.05)), beta=rng.uniform(0, 4))
    both = cv2.cvtColor(recolour(np.vstack(frames[::-1]), rng), cv2.COLOR_BGR2Lab)
    size = (
        np.minimum(np.exp(rng.uniform(2.9, 4.8) + rng.normal(0, 0.3, 2)), SIDE).astype(int).clip(8).tolist()
    )
    planes = [cv2.resize(each, size, interpolation=cv2.INTER_AREA) for each in (*np.vsplit(both, 2), mask)]
    return np.dstack([cv2.resize(each, (SIDE, SIDE)) for each in planes])
