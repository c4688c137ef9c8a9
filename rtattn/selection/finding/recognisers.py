"""Whether a place that is like a template shows that very thing, by `recognition.model`."""

import math
from collections.abc import Callable
from importlib import import_module

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.settings.schema import RecognitionSettings
from rtattn.selection.finding.template import Template
from rtattn.selection.finding.template_search import Sighting

Recogniser = Callable[[Array, Sighting], bool]  # takes the CIELAB picture

_SECOND_OPINION = 0.85  # of the threshold: a place less alike than this is not put to a paper's model
_MODULES = {"hmax": "rtattn.papers.walther.recogniser", "saim": "rtattn.papers.saim.recogniser"}


def make_recogniser(template: Template, settings: RecognitionSettings) -> Recogniser:
    if settings.model == "pattern":
        return lambda _, seen: seen.likeness >= settings.threshold
    agrees: Recogniser = import_module(_MODULES[settings.model]).make(template, settings)
    return lambda lab, seen: seen.likeness >= _SECOND_OPINION * settings.threshold and agrees(lab, seen)


def upright(lab: Array, seen: Sighting, shape: tuple[int, ...], margin: int) -> Array:
    """The place as BGR, at the size and angle of a template of this shape."""
    forward = seen.to_picture(shape)
    forward[:, 2] -= forward[:, :2] @ (margin, margin)
    shrinking = math.sqrt(abs(np.linalg.det(forward[:, :2])))
    image = cv2.cvtColor(lab, cv2.COLOR_Lab2BGR)
    if shrinking > 1.2:
        image = cv2.GaussianBlur(image, (0, 0), 0.35 * shrinking)
    size, flags = (shape[1] + 2 * margin, shape[0] + 2 * margin), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(image, forward, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
