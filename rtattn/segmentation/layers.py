"""The things in view, each a shape that is carried along until a look confirms, corrects or drops it.

Looks come from the figure network, which knows no kinds, and from the detector, which names them.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rtattn.arrays import Array
from rtattn.records import WHOLE_FRAME, Box, Outline, Step
from rtattn.segmentation.shape import Shape, shape_of

SAME = 0.3  # IoU from which a sighting is of a known thing
SURE = 0.6  # a belief
_TWICE = 0.6  # IoU from which two of the detector's sightings are of one thing
_INSIDE = 0.5  # of a shape's area, from which it is a part of another
_VANISHED, _CHANGED = 0.3, 0.65  # likeness under which a shape is dropped: at once; when a look misses it
_BENEFIT = 0.08  # of the doubt, in belief, that the detector has against the figure network
_MISSES = 2  # looks in a row that a thing outlasts
_TRUST, _LONGEST_TRUST = 0.7, 3.5  # seconds that the detector's outline stands: once missed; otherwise
_FADING = 0.7  # what is left of the belief in a thing, and of its earlier kinds, at the next look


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
    by_figure: bool = False  # its outline is the figure network's
    given: bool = False  # or the detector's own
    zoomed: bool = False  # only ever by zooming in
    misses: int = 0  # looks in a row that should have found it
    votes: dict[str, float] = field(default_factory=dict)  # for each kind that it was given

    @property
    def kind(self) -> str | None:
        return max(self.votes, key=self.votes.__getitem__, default=None)

    def is_trusted(self, t: float) -> bool:
        """The detector's word stands until it has missed the thing, or has long been silent."""
        return self.detected is not None and t - self.detected < (_TRUST if self.misses else _LONGEST_TRUST)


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
            else new.shape.shared(old.shape) > _INSIDE * min(new.shape.area, old.shape.area)
            for old in kept
        ):
            kept.append(new)
    return kept


def touching(layers: Sequence[Layer]) -> list[tuple[Layer, Layer]]:
    """The pairs whose boxes meet, each in both orders."""
    boxes = np.array([layer.shape.box() for layer in layers]).reshape(-1, 4)
    reaches = (boxes[:, None, :2] < boxes[:, 2:] + 1).all(axis=2)
    return [(layers[a], layers[b]) for a, b in np.argwhere(reaches & reaches.T).tolist() if a != b]


class Layers:
    def __init__(self) -> None:
        self.layers: list[Layer] = []
        self.held: set[Layer] = set()  # these last for as long as they look the same
        self._in_video = False

    def follow(self, lab: Array | None, step: Step) -> None:
        self._in_video = True
        for layer in self.layers:
            layer.shape.follow(lab, step)
        self.layers = [layer for layer in self.layers if layer.shape.likeness > _VANISHED]

    def crossing(self) -> set[Layer]:
        """Those that touch while they pass each other. By appearance alone they would be taken for one."""
        sure = [layer for layer in self.layers if layer.belief > SURE]
        return {a for a, b in touching(sure) if a.shape.passes(b.shape)}

    def take_figures(self, figures: Sequence[Sighting], t: float) -> None:
        crossing = self.crossing()
        settled = [
            layer
            for layer in self.layers
            if layer in crossing
            or (layer.is_trusted(t) and not any(_outdoes(figure, layer) for figure in figures))
        ]
        others = [layer for layer in self.layers if layer not in settled]
        news = [
            figure
            for figure in figures
            if sum(figure.shape.shared(layer.shape) for layer in settled) < _INSIDE * figure.shape.area
            and all(figure.shape.overlap(layer.shape) < SAME for layer in settled)
        ]
        for layer in self._merge(news, others, others):
            layer.by_figure = True

    def take_detections(self, detections: Sequence[Sighting], t: float, window: Box, lab: Array) -> None:
        """`window` is where the detector looked, in shares of the frame."""
        zoomed = window != WHOLE_FRAME
        # In video there will be other chances, so a doubtful box may confirm a thing but starts none.
        least = SURE if self._in_video else 0
        news = [
            new
            for new in detections
            if new.shape.likeness > _VANISHED
            and (new.belief > least or any(new.shape.overlap(old.shape) > SAME for old in self.layers))
        ]
        news = _deferring(news, self.layers)
        expected = [
            layer
            for layer in self.layers
            if layer.detected is not None
            and layer.zoomed == zoomed
            and (not zoomed or _is_within(layer.shape, window, lab))
        ]
        for layer, new in self._merge(news, self.layers, expected).items():
            layer.zoomed, layer.detected = zoomed and (layer.zoomed or layer.detected is None), t
            layer.votes = {kind: _FADING * votes for kind, votes in layer.votes.items() if votes > 0.01}
            if new.kind is not None:
                layer.votes[new.kind] = layer.votes.get(new.kind, 0) + new.belief

    def _merge(
        self, news: Sequence[Sighting], known: Sequence[Layer], expected: Sequence[Layer]
    ) -> dict[Layer, Sighting]:
        """Each sighting corrects one of the `known` or starts a layer. The `expected` lose if missed."""
        owners = _owners(news, known)
        found = {owners.get(index) or Layer(new.shape, new.belief): new for index, new in enumerate(news)}
        for layer, new in found.items():
            new.shape.velocity = layer.shape.velocity
            layer.by_figure &= new.shape is layer.shape
            layer.shape, layer.given, layer.misses = new.shape, new.given, 0
            layer.belief = max(new.belief, _FADING * layer.belief)
        kept = []
        for layer in (layer for layer in self.layers if layer not in found):
            if layer in expected:
                layer.misses, layer.belief = layer.misses + 1, _FADING * layer.belief
                if layer.shape.likeness < _CHANGED:
                    continue
            covered = sum(layer.shape.shared(new.shape) for new in news) > _INSIDE * layer.shape.area
            replaced = covered and layer in known and layer.detected is None
            if layer in self.held or not (replaced or layer.misses > _MISSES):
                kept.append(layer)
        self.layers = [*found, *kept]
        return found


def _outdoes(a: Sighting | Layer, b: Sighting | Layer) -> bool:
    """Both are of one thing, and `a` is much the surer."""
    return not b.given and a.belief > b.belief + _BENEFIT and a.shape.overlap(b.shape) > SAME


def _deferring(detections: Sequence[Sighting], layers: Sequence[Layer]) -> list[Sighting]:
    """A doubtful box on a sure figure only lends it a kind, and only one box does."""
    figures, kept, named = [layer for layer in layers if layer.by_figure], [], set()
    for new in detections:
        figure = next((layer for layer in figures if _outdoes(layer, new)), None)
        if figure is None:
            kept.append(new)
        elif figure not in named:
            named.add(figure)
            kept.append(Sighting(figure.shape, figure.belief, new.kind))
    return kept


def _owners(news: Sequence[Sighting], known: Sequence[Layer]) -> dict[int, Layer]:
    """By the sighting's index; the best overlap first, and a like kind before another."""
    claims = [
        (overlap + 0.2 * (layer.kind == new.kind), layer, index)
        for index, new in enumerate(news)
        for layer in known
        if (overlap := new.shape.overlap(layer.shape)) > SAME
    ]
    owners: dict[int, Layer] = {}
    for _, layer, index in sorted(claims, key=lambda claim: -claim[0]):
        if index not in owners and layer not in owners.values():
            owners[index] = layer
    return owners


def _is_within(shape: Shape, window: Box, lab: Array) -> bool:
    left, top, right, bottom = shape.box()
    x, y = (left + right) / 2 / lab.shape[1], (top + bottom) / 2 / lab.shape[0]
    return bool(window[0] <= x <= window[2] and window[1] <= y <= window[3])
