"""Recognising a template by HMAX."""

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.settings.schema import RecognitionSettings
from rtattn.papers.walther.hmax import S2Layer, ViewTunedUnit, modulation_mask
from rtattn.selection.finding.recognisers import Recogniser, upright
from rtattn.selection.finding.template import Template

_SIZE, _MARGIN = 40, 8  # pixels: the template's longer side, and the frame around it
_DISTRACTORS = 60


def make(template: Template, settings: RecognitionSettings) -> Recogniser:
    """One view-tuned unit. Its distractors are the template with its tiles shuffled and turned."""
    small, rng = template.resized(_SIZE), np.random.default_rng(0)
    region = np.pad(small[..., 3] > 127, _MARGIN)
    mask = modulation_mask(region, region.shape, _MARGIN / 2)

    def c2(image: Array) -> Array:
        return S2Layer(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)).c2(mask, settings.modulation)

    def framed(image: Array) -> Array:
        return np.pad(image[..., :3], ((_MARGIN,) * 2,) * 2 + ((0, 0),), mode="edge")

    unit = ViewTunedUnit.learn(
        c2(framed(small)), [c2(framed(_shuffled(small, rng))) for _ in range(_DISTRACTORS)]
    )
    return lambda lab, seen: unit.recognises(c2(framed(upright(lab, seen, small.shape, 0))))


def _shuffled(image: Array, rng: np.random.Generator) -> Array:
    square = cv2.resize(image, (48, 48))
    tiles = square.reshape(3, 16, 3, 16, -1).swapaxes(1, 2).reshape(9, 16, 16, -1)
    mixed = np.array([np.rot90(tile, int(rng.integers(4))) for tile in rng.permutation(tiles)])
    return cv2.resize(mixed.reshape(3, 3, 16, 16, -1).swapaxes(1, 2).reshape(48, 48, -1), image.shape[1::-1])
