"""Recognising a template by SAIM."""

from rtattn.core.arrays import LabImage
from rtattn.core.settings.schema import RecognitionSettings
from rtattn.papers.saim import features as saim_features
from rtattn.papers.saim.network import SIDE, Saim
from rtattn.recognition.recognisers import Recogniser, upright
from rtattn.recognition.template import Template
from rtattn.recognition.template_search import Sighting

_SIZE = 22  # pixels of the template's longer side: about three to a grid point
_MARGIN = 5  # pixels around it, within which the grid may find a better place
_MOST_MISMATCH = 0.045  # squared features; a higher one misses fewer targets and accepts more lookalikes


def make(template: Template, settings: RecognitionSettings) -> Recogniser:
    """The knowledge network always names something, so the match of what was selected must be close too."""
    small = template.resized(_SIZE)
    spacing = max(small.shape[:2]) / SIDE
    known = saim_features.template(small[..., :3], small[..., 3] > 127, spacing)[None]

    def agrees(lab: LabImage, seen: Sighting) -> bool:
        network = Saim(saim_features.features(upright(lab, seen, small.shape, _MARGIN)), spacing, known)
        return bool(known.any()) and network.settle() and bool(network.mismatch()[0] < _MOST_MISMATCH)

    return agrees
