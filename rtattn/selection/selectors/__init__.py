"""Which object is attended: the selector that `selection.selector` names."""

from importlib import import_module

from rtattn.core.settings.schema import SelectionSettings
from rtattn.selection.selectors.base import Percept, Selector

__all__ = ["Percept", "Selector", "make_selector"]

_MODULES = {
    "dwell": "rtattn.selection.selectors.dwell",
    "winner-take-all": "rtattn.papers.itti_koch.selector",
    "relaxation": "rtattn.papers.quiles.selector",
    "wilson-cowan": "rtattn.papers.wilson_cowan.selector",
    "saim": "rtattn.papers.saim.selector",
}


def make_selector(settings: SelectionSettings) -> Selector:
    """Only the chosen module is imported, since each brings kernels of its own."""
    selector: Selector = import_module(_MODULES[settings.selector]).make(settings)
    return selector
