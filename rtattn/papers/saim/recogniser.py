"""Recognising a template by SAIM."""

from rtattn.core.arrays import Array
from rtattn.core.settings.schema import RecognitionSettings
from rtattn.papers.saim import features as saim_features
from rtattn.papers.saim.network import SIDE, Saim
from rtattn.selection.finding.recognisers import Recogniser, upright
from rtattn.selection.finding.template import Template
from rtattn.selection.finding.template_search import Sighting

_SIZE, _MARGIN = 22, 5  # pixels: the template's longer side, and the frame around it
_MISMATCH = 0.045  # the most that a match may have


def make(template: Template, settings: RecognitionSettings) -> Recogniser:
    """The knowledge network always names something, so the match of what was selected must be close too."""
    small = template.resized(_SIZE)
    spacing = max(small.shape[:2]) / SIDE
    known = saim_features.template(small[..., :3], small[..., 3] > 127, spacing)[None]

    def agrees(lab: Array, seen: Sighting) -> bool:
        network = Saim(saim_features.features(upright(lab, seen, small.shape, _MARGIN)), spacing, known)
        return bool(known.any()) and network.settle() and bool(network.mismatch()[0] < _MISMATCH)

    return agrees
