"""One thing: its outline as last seen, and what is known of it over time."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from rtattn.core.arrays import LabImage, Vector
from rtattn.core.records import Outline
from rtattn.selection.layers.appearance import blended
from rtattn.selection.layers.kalman import KalmanFilter
from rtattn.selection.layers.shape import Shape, shape_of

CONFIDENT = 0.6  # the confidence from which an outline is taken for a real, whole thing
SAME_THING_IOU = 0.3  # from which an observation is of a known thing; low, since things move and bend
PART_SHARE = 0.5  # of a shape's area within another, from which it is a part of that
TRACKED_SIMILARITY = 0.65  # from which a shape is still on its thing, which may have bent
STATIC_SIMILARITY = 0.85  # from which the thing is just as it was
DECAY = 0.7  # what is left of a thing's confidence, and of the votes for its kind, at the next look
OBSERVATION_ERROR = 0.2  # sizes of the thing, by which the middle of an outline is off

_DUPLICATE_IOU = 0.6  # from which two detections in one frame are of one thing
_TRUST_TIME = 3.5  # seconds for which a detection stands, which bridges the glances at a still scene
_TRUST_TIME_IF_MISSED = 0.7  # seconds, once a later glance has missed the thing
_MOVING_SPEED = 0.5  # sizes a second; the jitter of outlines stays below it
_FAMILIAR_VIEWS = 3.0  # from which its appearance is believed
_APPEARANCE_RATE = 0.12  # the weight of a clear observation in the appearance of a thing long known
_SIZE_RATE = 0.3  # and in its size, which changes faster
_NEGLIGIBLE_VOTES = 0.01  # under which a kind is forgotten


class OutlineSource(Enum):
    """Where a layer's outline came from, which decides what may replace it (see precedence.py)."""

    TRACED = auto()  # we traced it, in a detector's box or around a region
    FIGURE = auto()  # the figure network found it
    DETECTOR = auto()  # the detector gave a mask of its own


class Observation(NamedTuple):
    """One outline from one look, by the figure network or by the detector."""

    shape: Shape
    confidence: float
    kind: str | None
    given: bool = False  # the outline is the detector's own


@dataclass(eq=False, slots=True)
class Layer:
    shape: Shape
    confidence: float  # 0..1: that it is one whole thing
    source: OutlineSource = OutlineSource.TRACED
    detected_at: float | None = None  # when the detector last found it
    first_detected_at: float = math.inf
    zoom_only: bool = False  # the detector has found it only by zooming in
    misses: int = 0  # looks in a row that should have found it
    votes: dict[str, float] = field(default_factory=dict)  # for each kind that it was given
    views: float = 0.0  # the observations that its appearance rests on; an unclear one counts for little
    present: bool = True  # it is being carried along; otherwise it is only remembered
    pinned: bool = False  # a head has rested on it, so it keeps its outline while it looks the same
    changed_unseen: bool = False  # while a head looked away, and the detector has not found it since
    id: int | None = None  # of the object that it was last
    appearance: Vector = field(init=False)
    kalman: KalmanFilter = field(init=False)

    def __post_init__(self) -> None:
        self.appearance = self.shape.appearance
        self.kalman = KalmanFilter(self.shape.centre(), math.sqrt(self.shape.area))

    @property
    def kind(self) -> str | None:
        return max(self.votes, key=self.votes.__getitem__, default=None)

    @property
    def is_familiar(self) -> bool:
        return self.views >= _FAMILIAR_VIEWS

    @property
    def has_identity(self) -> bool:
        """It stays one thing with one id. Other layers may merge and part."""
        return self.pinned or bool(self.votes)

    @property
    def is_moving(self) -> bool:
        return math.hypot(*self.kalman.velocity) > _MOVING_SPEED * self.kalman.size

    @property
    def is_static(self) -> bool:
        """It is pinned, and just as it was."""
        return (
            self.pinned and self.present and self.shape.similarity > STATIC_SIMILARITY and not self.is_moving
        )

    def is_trusted(self, t: float) -> bool:
        """The detector's word stands until it has missed the thing, or has long been silent."""
        return self.detected_at is not None and t - self.detected_at < (
            _TRUST_TIME_IF_MISSED if self.misses else _TRUST_TIME
        )

    def reshape(self, shape: Shape) -> None:
        """A new outline of a thing at rest has another middle, which is no motion."""
        if self.present and not self.is_moving and self.shape.similarity > STATIC_SIMILARITY:
            self.kalman.position = shape.centre()
        elif not self.kind:
            self.kalman.shift(self.shape.centre(), shape.centre())
        shape.velocity, self.shape = self.shape.velocity, shape

    def take_outline(self, new: Observation) -> None:
        if new.given:
            self.source = OutlineSource.DETECTOR
        elif new.shape is not self.shape:  # a box that only lends a kind brings the layer's own shape
            self.source = OutlineSource.TRACED
        self.reshape(new.shape)
        self.confidence = max(new.confidence, DECAY * self.confidence)

    def learn(self, quality: float) -> None:
        """Update the estimates from a new outline, whose `quality` is 1 if nothing can have spoilt it."""
        shape = self.shape
        self.views += quality
        share = quality * max(1 / self.views, _APPEARANCE_RATE)
        self.appearance = blended(self.appearance, shape.appearance, share)
        self.kalman.size += max(share, _SIZE_RATE * quality) * (math.sqrt(shape.area) - self.kalman.size)
        self.kalman.correct(shape.centre(), OBSERVATION_ERROR)

    def vote(self, kind: str | None, confidence: float) -> None:
        self.changed_unseen = False
        self.votes = {
            other: DECAY * votes for other, votes in self.votes.items() if votes > _NEGLIGIBLE_VOTES
        }
        if kind is not None:
            self.votes[kind] = self.votes.get(kind, 0) + confidence


def observations(outlines: Iterable[Outline], lab: LabImage) -> list[Observation]:
    """One for each thing, the most confident first, in the frame that was looked at.

    A detector may find a thing within another, such as a tie. A figure within a figure is only its part.
    """
    found = [
        Observation(shape, math.sqrt(outline.score * outline.fit), outline.kind, outline.given)
        for outline in outlines
        if (shape := shape_of(outline, lab))
    ]
    kept: list[Observation] = []
    for new in sorted(found, key=lambda observation: -observation.confidence):
        if not any(
            new.shape.iou(old.shape) > _DUPLICATE_IOU
            if new.kind
            else new.shape.intersection(old.shape) > PART_SHARE * min(new.shape.area, old.shape.area)
            for old in kept
        ):
            kept.append(new)
    return kept
