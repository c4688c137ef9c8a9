"""What an experiment is given, and what it returns."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

import numpy as np

Item = TypeVar("Item")


class Progress(Protocol):
    def __call__(self, items: Sequence[Item], description: str) -> Iterable[Item]: ...


def no_progress(items: Sequence[Item], description: str) -> Iterable[Item]:
    return items


@dataclass(frozen=True)
class ExperimentOptions:
    quick: bool = False  # a small version, whose numbers are less sure
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    progress: Progress = no_progress


@dataclass(frozen=True)
class Finding:
    """One claim of a paper, beside what was measured here."""

    what: str
    claim: str
    measured: str
    holds: bool | None  # None where the paper gives nothing to hold it against


@dataclass(frozen=True)
class Outcome:
    findings: list[Finding]
    numbers: dict[str, Any]  # what the figure shows, fit for JSON
    draw: Callable[[Any], None]  # onto a matplotlib Figure
