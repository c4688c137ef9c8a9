"""One thing: its outline as last seen, and what is known of it over time."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from rtattn.core.arrays import Array
from rtattn.core.records import Outline
from rtattn.selection.layers.appearance import blended
from rtattn.selection.layers.kalman import KalmanFilter
from rtattn.selection.layers.shape import Shape, shape_of

SAME = 0.3  # IoU from which a sighting is of a known thing
SURE = 0.6  # a belief
INSIDE = 0.5  # of a shape's area, from which it is a part of another
UNCHANGED, AT_REST = 0.65, 0.85  # likeness: of a thing that may bend; of one that stays just as it was
FADING = 0.7  # what is left of the belief in a thing, and of its earlier kinds, at the next look
SIGHTING_ERROR = 0.2  # sizes of the thing, by which the middle of an outline is off
_TWICE = 0.6  # IoU from which two of the detector's sightings are of one thing
_TRUST, _LONGEST_TRUST = 0.7, 3.5  # seconds that the detector's outline stands: once missed; otherwise
_MOVING = 0.5  # of its size, a second
_FAMILIAR = 3.0  # views
_LEARNING = 0.12  # what a clear sighting counts in the appearance of a thing long known
_GROWING = 0.3  # and in its size


class Sighting(NamedTuple):
    shape: Shape
    belief: float
    kind: str | None
    given: bool = False  # the outline is the detector's own


@dataclass(eq=False, slots=True)
class Layer:
    shape: Shape
    belief: float  # 0..1: that it is one whole thing
    detected: float | None = None  # when the detector last found it
    named: float = math.inf  # and when it first did
    by_figure: bool = False  # its outline is the figure network's
    given: bool = False  # or the detector's own
    zoomed: bool = False  # only ever by zooming in
    misses: int = 0  # looks in a row that should have found it
    votes: dict[str, float] = field(default_factory=dict)  # for each kind that it was given
    views: float = 0.0  # the sightings that its appearance rests on; one among others counts for little
    present: bool = True  # it is being carried along; otherwise only remembered
    settled: bool = False  # a head has rested on it: while it looks the same, it keeps its outline
    altered: bool = False  # while a head looked away, and the detector has not found it since
    id: int | None = None  # of the object that it was last
    appearance: Array = field(init=False)
    kalman: KalmanFilter = field(init=False)

    def __post_init__(self) -> None:
        self.appearance = self.shape.appearance
        self.kalman = KalmanFilter(self.shape.centre(), math.sqrt(self.shape.area))

    @property
    def kind(self) -> str | None:
        return max(self.votes, key=self.votes.__getitem__, default=None)

    @property
    def is_familiar(self) -> bool:
        return self.views >= _FAMILIAR

    @property
    def is_lasting(self) -> bool:
        """It is one thing for good. The rest may merge and part."""
        return self.settled or bool(self.votes)

    @property
    def moves(self) -> bool:
        return math.hypot(*self.kalman.velocity) > _MOVING * self.kalman.size

    @property
    def stands(self) -> bool:
        """It is settled, and just as it was."""
        return self.settled and self.present and self.shape.likeness > AT_REST and not self.moves

    def is_trusted(self, t: float) -> bool:
        """The detector's word stands until it has missed the thing, or has long been silent."""
        return self.detected is not None and t - self.detected < (_TRUST if self.misses else _LONGEST_TRUST)

    def reshape(self, shape: Shape) -> None:
        """A new outline of a thing at rest has another middle, which is no motion."""
        if self.present and not self.moves and self.shape.likeness > AT_REST:
            self.kalman.place = shape.centre()
        elif not self.kind:
            self.kalman.shift(self.shape.centre(), shape.centre())
        shape.velocity, self.shape = self.shape.velocity, shape

    def learn(self, clearness: float) -> None:
        """From its new outline. `clearness` is 1 if no other thing can have got into it or hidden a part."""
        shape = self.shape
        self.views += clearness
        share = clearness * max(1 / self.views, _LEARNING)
        self.appearance = blended(self.appearance, shape.appearance, share)
        self.kalman.size += max(share, _GROWING * clearness) * (math.sqrt(shape.area) - self.kalman.size)
        self.kalman.correct(shape.centre(), SIGHTING_ERROR)

    def vote(self, kind: str | None, belief: float) -> None:
        self.altered = False
        self.votes = {other: FADING * votes for other, votes in self.votes.items() if votes > 0.01}
        if kind is not None:
            self.votes[kind] = self.votes.get(kind, 0) + belief


def sightings(outlines: Iterable[Outline], lab: Array) -> list[Sighting]:
    """One for each thing, surest first, in the frame that was looked at.

    A detector may find a thing within another, such as a tie. A figure within a figure is only its part.
    """
    found = [
        Sighting(shape, math.sqrt(outline.score * outline.fit), outline.kind, outline.given)
        for outline in outlines
        if (shape := shape_of(outline, lab))
    ]
    kept: list[Sighting] = []
    for new in sorted(found, key=lambda sighting: -sighting.belief):
        if not any(
            new.shape.overlap(old.shape) > _TWICE
            if new.kind
            else new.shape.shared(old.shape) > INSIDE * min(new.shape.area, old.shape.area)
            for old in kept
        ):
            kept.append(new)
    return kept
