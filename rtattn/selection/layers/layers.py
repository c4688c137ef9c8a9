"""The things in view, each a shape that is carried along until a look confirms, corrects or drops it.

Looks come from the figure network, which knows no kinds, and from the detector, which names them.
"""

import math
from collections.abc import Sequence
from itertools import combinations

import cv2
import numpy as np

from rtattn.core.arrays import LabImage
from rtattn.core.records import WHOLE_FRAME, Box, Step
from rtattn.selection.layers import precedence
from rtattn.selection.layers.association import match_by_evidence, match_by_overlap, match_returned
from rtattn.selection.layers.layer import (
    CONFIDENT,
    DECAY,
    PART_SHARE,
    TRACKED_SIMILARITY,
    Layer,
    Observation,
    OutlineSource,
)
from rtattn.selection.layers.shape import Shape

_VANISHED_SIMILARITY = 0.3  # under which a shape is no longer on its thing, and is dropped at once
_MOST_MISSES = 2  # looks in a row that a thing outlasts: trades ghosts against broken tracks
_FOLLOWING_ERROR = 0.4  # sizes: twice an observation's, since each frame's error carries into the next
_OCCLUDED_SHARE = 0.25  # of a shape's area under another, from which its colours no longer show where it is
_JUST_LOST = 2.0  # seconds for which a lost thing is worth more frequent glances
_NEAR = 4.0  # sizes, which two walkers close in a second
_PARTIAL_QUALITY = 0.1  # of an observation that overlaps another of its kind, or the edge of the picture


def touching(layers: Sequence[Layer]) -> list[tuple[Layer, Layer]]:
    """The pairs whose boxes meet, each in both orders."""
    if len(layers) < 2:
        return []
    boxes = np.array([layer.shape.box() for layer in layers])
    reaches = (boxes[:, None, :2] < boxes[:, 2:] + 1).all(axis=2)
    return [(layers[a], layers[b]) for a, b in np.argwhere(reaches & reaches.T).tolist() if a != b]


class Layers:
    def __init__(self) -> None:
        self.layers: list[Layer] = []
        self.held: set[Layer] = set()  # these last for as long as they look the same
        self.lost: list[Layer] = []  # of a kind, and hidden or gone: the detector may find them again
        self.anywhere: set[Layer] = set()  # those of them that may turn up anywhere
        self._in_video = False

    def follow(self, lab: LabImage | None, step: Step) -> None:
        """Carry every layer into the next frame. `lab` is None in a saccade."""
        self._in_video = True
        (a, b, c), (d, e, f) = cv2.invertAffineTransform(step.camera).tolist()
        for layer in (*self.layers, *self.lost):
            x, y = layer.kalman.position
            layer.kalman.position = (a * x + b * y + c, d * x + e * y + f)
            layer.kalman.predict(step.dt)
        occluded = self._occluded()
        for layer in self.layers:
            layer.shape.follow(lab, step)
            if lab is not None and layer in occluded:
                layer.shape.put(layer.kalman.position, lab)
            elif lab is not None and layer.shape.similarity > TRACKED_SIMILARITY:
                layer.kalman.correct(layer.shape.centre(), _FOLLOWING_ERROR)
        self.keep(
            [
                layer
                for layer in self.layers
                if layer.shape.similarity > _VANISHED_SIMILARITY or layer in occluded
            ]
        )

    def keep(self, kept: list[Layer]) -> None:
        """These are the layers from now on."""
        for layer in (*self.layers, *kept):
            layer.present = layer in kept
        self.lost = [layer for layer in (*self.lost, *self.layers) if layer.kind and not layer.present]
        self.layers = kept

    def is_in_doubt(self) -> bool:
        """A glance is needed soon: things of a kind come near each other, or a known one is just lost."""
        named = [layer for layer in self.layers if layer.kind and layer.views >= 1]
        return any(layer.is_familiar and layer.kalman.unseen < _JUST_LOST for layer in self.lost) or any(
            a.kind == b.kind
            and (a.is_moving or b.is_moving)
            and math.dist(a.kalman.position, b.kalman.position) < _NEAR * max(a.kalman.size, b.kalman.size)
            for a, b in combinations(named, 2)
        )

    def crossing(self) -> set[Layer]:
        """Those that touch while they pass each other. By appearance alone they would be taken for one."""
        confident = [layer for layer in self.layers if layer.confidence > CONFIDENT]
        return {a for a, b in touching(confident) if a.shape.passes(b.shape)}

    def take_figures(self, figures: Sequence[Observation], t: float) -> None:
        """Take a look of the figure network."""
        crossing, named = self.crossing(), [layer for layer in self.layers if layer.is_trusted(t)]
        figures = [figure for figure in figures if not precedence.is_group(figure.shape, named)]
        protected = [
            layer for layer in self.layers if layer in crossing or precedence.resists(layer, figures, t)
        ]
        others = [layer for layer in self.layers if layer not in protected]
        observed = [figure for figure in figures if not precedence.is_explained(figure.shape, protected)]
        for layer in self._merge(observed, match_by_overlap(observed, others), others, others):
            if layer.source is not OutlineSource.DETECTOR:  # a static layer may have kept its outline
                layer.source = OutlineSource.FIGURE

    def take_detections(
        self, detections: Sequence[Observation], t: float, window: Box, lab: LabImage
    ) -> None:
        """Take a glance. `window` is where the detector looked, in shares of the frame."""
        zoomed = window != WHOLE_FRAME
        observed = [new for new in detections if new.shape.similarity > _VANISHED_SIMILARITY]
        observed = precedence.defer_to_figures(precedence.split_groups(observed, self.layers), self.layers)
        owners = self._associate(observed)
        # In video there will be other chances, so a doubtful box may confirm a thing but starts none.
        observed = [
            new for new in observed if new in owners or new.confidence > CONFIDENT or not self._in_video
        ]
        expected = [
            layer
            for layer in self.layers
            if layer.detected_at is not None
            and layer.zoom_only == zoomed
            and (not zoomed or _is_within(layer.shape, window, lab))
        ]
        found = self._merge(observed, owners, self.layers, expected)
        for layer, new in found.items():
            layer.zoom_only, layer.detected_at = zoomed and (layer.zoom_only or layer.detected_at is None), t
            layer.first_detected_at = min(layer.first_detected_at, t)
            layer.vote(new.kind, new.confidence)
        for layer in expected:
            # What had the kind was taken away while the head looked elsewhere.
            if layer.changed_unseen and not layer.shape.is_truncated(lab.shape):
                layer.votes, layer.detected_at, layer.id = {}, None, layer.id if layer.pinned else None
        crowded = {a for a, b in self._alike_and_touching() if a.shape.intersection(b.shape)}
        for layer in found:
            layer.learn(_PARTIAL_QUALITY if layer in crowded or layer.shape.was_truncated else 1.0)

    def _associate(self, detections: Sequence[Observation]) -> dict[Observation, Layer]:
        """The layer that each is of: one with a kind, or else a figure. A lost thing replaces its double."""
        named = [layer for layer in (*self.layers, *self.lost) if layer.kind]
        owners = match_by_evidence(detections, named, self.anywhere)
        returned = match_returned(owners, self.lost, self.anywhere)
        self.keep([layer for layer in self.layers if layer not in map(owners.get, returned)])
        owners |= returned
        unnamed = [layer for layer in self.layers if not layer.kind]
        return owners | match_by_overlap([new for new in detections if new not in owners], unnamed)

    def _alike_and_touching(self) -> list[tuple[Layer, Layer]]:
        return [(a, b) for a, b in touching([each for each in self.layers if each.kind]) if a.kind == b.kind]

    def _occluded(self) -> set[Layer]:
        """Those that a surer one of their kind hides in part. Its colours would drag them along."""
        return {
            far
            for far, near in self._alike_and_touching()
            if (far.misses, -far.confidence) > (near.misses, -near.confidence)
            and far.shape.intersection(near.shape) > _OCCLUDED_SHARE * far.shape.area
            and not far.is_static
        }

    def _merge(
        self,
        observed: Sequence[Observation],
        owners: dict[Observation, Layer],
        known: Sequence[Layer],
        expected: Sequence[Layer],
    ) -> dict[Layer, Observation]:
        """Each observation corrects its owner or starts a layer.

        Those `expected` lose confidence if they are missed, and a figure among the `known` gives way to what
        covers it.
        """
        found = {owners.get(new) or Layer(new.shape, new.confidence): new for new in observed}
        for layer, new in found.items():
            layer.misses = 0
            if not layer.is_static or precedence.improves(new, layer):
                layer.take_outline(new)
        kept = []
        for layer in (layer for layer in self.layers if layer not in found):
            if layer in expected and not layer.is_static:
                layer.misses, layer.confidence = layer.misses + 1, DECAY * layer.confidence
                if layer.shape.similarity < TRACKED_SIMILARITY:
                    continue
            covered = (
                sum(layer.shape.intersection(new.shape) for new in observed) > PART_SHARE * layer.shape.area
            )
            replaced = covered and layer in known and layer.detected_at is None
            if layer in self.held or layer.is_static or not (replaced or layer.misses > _MOST_MISSES):
                kept.append(layer)
        self.keep([*found, *kept])
        return found


def _is_within(shape: Shape, window: Box, lab: LabImage) -> bool:
    (x, y), (left, top, right, bottom) = shape.centre(), window
    return bool(left <= x / lab.shape[1] <= right and top <= y / lab.shape[0] <= bottom)
