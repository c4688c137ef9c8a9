"""Which object is attended: one module for each value of `selection.selector`."""

from importlib import import_module

from rtattn.selection.selectors.base import Percept, Selector
from rtattn.settings.schema import SelectionSettings

__all__ = ["Percept", "Selector", "make_selector"]


def make_selector(settings: SelectionSettings) -> Selector:
    """Only the chosen module is imported, since each brings kernels of its own."""
    selector: Selector = import_module(f"{__name__}.{settings.selector.replace('-', '_')}").make(settings)
    return selector
