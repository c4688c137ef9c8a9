"""Whether a place that is like a template shows that very thing, by `recognition.model`."""

import math
from collections.abc import Callable

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.recognition.search import Sighting
from rtattn.recognition.template import Template
from rtattn.settings.schema import RecognitionSettings

Recogniser = Callable[[Array, Sighting], bool]  # takes the CIELAB picture

_SECOND_OPINION = 0.85  # of the threshold: a place less alike than this is not put to a paper's model
_HMAX_SIZE, _HMAX_MARGIN, _DISTRACTORS = 40, 8, 60
_SAIM_SIZE, _SAIM_MARGIN, _SAIM_MISMATCH = 22, 5, 0.045


def make_recogniser(template: Template, settings: RecognitionSettings) -> Recogniser:
    if settings.model == "pattern":
        return lambda _, seen: seen.likeness >= settings.threshold
    agrees = _hmax(template, settings.modulation) if settings.model == "hmax" else _saim(template)
    return lambda lab, seen: seen.likeness >= _SECOND_OPINION * settings.threshold and agrees(lab, seen)


def _hmax(template: Template, modulation: float) -> Recogniser:
    """One view-tuned unit. Its distractors are the template with its tiles shuffled and turned."""
    from rtattn.recognition.hmax import S2Layer, ViewTunedUnit, modulation_mask

    small, rng = template.resized(_HMAX_SIZE), np.random.default_rng(0)
    region = np.pad(small[..., 3] > 127, _HMAX_MARGIN)
    mask = modulation_mask(region, region.shape, _HMAX_MARGIN / 2)

    def c2(image: Array) -> Array:
        return S2Layer(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)).c2(mask, modulation)

    def framed(image: Array) -> Array:
        return np.pad(image[..., :3], ((_HMAX_MARGIN,) * 2,) * 2 + ((0, 0),), mode="edge")

    unit = ViewTunedUnit.learn(
        c2(framed(small)), [c2(framed(_shuffled(small, rng))) for _ in range(_DISTRACTORS)]
    )
    return lambda lab, seen: unit.recognises(c2(framed(_upright(lab, seen, small.shape, 0))))


def _saim(template: Template) -> Recogniser:
    """The knowledge network always names something, so the match of what was selected must be close too."""
    from rtattn.dynamics.saim import SIDE, Saim
    from rtattn.recognition import saim_features

    small = template.resized(_SAIM_SIZE)
    spacing = max(small.shape[:2]) / SIDE
    known = saim_features.template(small[..., :3], small[..., 3] > 127, spacing)[None]

    def agrees(lab: Array, seen: Sighting) -> bool:
        network = Saim(saim_features.features(_upright(lab, seen, small.shape, _SAIM_MARGIN)), spacing, known)
        return bool(known.any()) and network.settle() and bool(network.mismatch()[0] < _SAIM_MISMATCH)

    return agrees


def _upright(lab: Array, seen: Sighting, shape: tuple[int, ...], margin: int) -> Array:
    """The place as BGR, at the size and angle of a template of this shape."""
    forward = seen.to_picture(shape)
    forward[:, 2] -= forward[:, :2] @ (margin, margin)
    shrinking = math.sqrt(abs(np.linalg.det(forward[:, :2])))
    image = cv2.cvtColor(lab, cv2.COLOR_Lab2BGR)
    if shrinking > 1.2:
        image = cv2.GaussianBlur(image, (0, 0), 0.35 * shrinking)
    size, flags = (shape[1] + 2 * margin, shape[0] + 2 * margin), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(image, forward, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)


def _shuffled(image: Array, rng: np.random.Generator) -> Array:
    square = cv2.resize(image, (48, 48))
    tiles = square.reshape(3, 16, 3, 16, -1).swapaxes(1, 2).reshape(9, 16, 16, -1)
    mixed = np.array([np.rot90(tile, int(rng.integers(4))) for tile in rng.permutation(tiles)])
    return cv2.resize(mixed.reshape(3, 3, 16, 16, -1).swapaxes(1, 2).reshape(48, 48, -1), image.shape[1::-1])
