"""Recognising a template by HMAX."""

import cv2
import numpy as np

from rtattn.core.arrays import BgrImage, Vector
from rtattn.core.settings.schema import RecognitionSettings
from rtattn.papers.walther.hmax import S2Layer, ViewTunedUnit, modulation_mask
from rtattn.recognition.recognisers import Recogniser, upright
from rtattn.recognition.template import Template

_SIZE = 40  # pixels of the template's longer side, which exceeds the largest S1 filter
_MARGIN = 8  # pixels around it, in which the modulation falls off
_DISTRACTORS = 60  # whose highest response is the threshold, so more of them make the unit stricter
_TILES = 3  # across and down a distractor
_TILE = 16  # pixels


def make(template: Template, settings: RecognitionSettings) -> Recogniser:
    """One view-tuned unit. Its distractors are the template with its tiles shuffled and turned."""
    small, rng = template.resized(_SIZE), np.random.default_rng(0)
    region = np.pad(small[..., 3] > 127, _MARGIN)
    mask = modulation_mask(region, region.shape, _MARGIN / 2)

    def c2(image: BgrImage) -> Vector:
        return S2Layer(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)).c2(mask, settings.modulation)

    def framed(image: BgrImage) -> BgrImage:
        return np.pad(image[..., :3], ((_MARGIN,) * 2,) * 2 + ((0, 0),), mode="edge")

    unit = ViewTunedUnit.learn(
        c2(framed(small)), [c2(framed(_shuffled(small, rng))) for _ in range(_DISTRACTORS)]
    )
    return lambda lab, seen: unit.recognises(c2(framed(upright(lab, seen, small.shape, 0))))


def _shuffled(image: BgrImage, rng: np.random.Generator) -> BgrImage:
    side = _TILES * _TILE
    square = cv2.resize(image, (side, side))
    tiles = (
        square.reshape(_TILES, _TILE, _TILES, _TILE, -1).swapaxes(1, 2).reshape(_TILES**2, _TILE, _TILE, -1)
    )
    mixed = np.array([np.rot90(tile, int(rng.integers(4))) for tile in rng.permutation(tiles)])
    mosaic = mixed.reshape(_TILES, _TILES, _TILE, _TILE, -1).swapaxes(1, 2).reshape(side, side, -1)
    return cv2.resize(mosaic, image.shape[1::-1])
