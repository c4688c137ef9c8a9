"""The things in view, each a shape that is carried along until a look confirms, corrects or drops it.

Looks come from the figure network, which knows no kinds, and from the detector, which names them.
"""

import math
from collections.abc import Sequence
from itertools import combinations

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.records import WHOLE_FRAME, Box, Step
from rtattn.selection.layers import precedence
from rtattn.selection.layers.association import overlapped, recognised, returned
from rtattn.selection.layers.layer import FADING, INSIDE, SURE, UNCHANGED, Layer, Sighting
from rtattn.selection.layers.shape import Shape

_VANISHED = 0.3  # likeness under which a shape is dropped at once
_MISSES = 2  # looks in a row that a thing outlasts
_FOLLOWING_ERROR = 0.4  # sizes of a thing: twice a sighting's, since each frame's error carries into the next
_BEHIND = 0.25  # of a shape's area under another, from which its colours no longer show where it is
_JUST_LOST = 2.0  # seconds
_NEAR = 4.0  # sizes, which two walkers close in a second
_PARTIAL = 0.1  # the clearness of a sighting that overlaps another of its kind, or the edge of the picture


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
        self.roaming: set[Layer] = set()  # those of them that may turn up anywhere
        self._in_video = False

    def follow(self, lab: Array | None, step: Step) -> None:
        self._in_video = True
        (a, b, c), (d, e, f) = cv2.invertAffineTransform(step.camera).tolist()
        for layer in (*self.layers, *self.lost):
            x, y = layer.kalman.place
            layer.kalman.place = (a * x + b * y + c, d * x + e * y + f)
            layer.kalman.advance(step.dt)
        behind = self._behind()
        for layer in self.layers:
            layer.shape.follow(lab, step)
            if lab is not None and layer in behind:
                layer.shape.put(layer.kalman.place, lab)
            elif lab is not None and layer.shape.likeness > UNCHANGED:
                layer.kalman.correct(layer.shape.centre(), _FOLLOWING_ERROR)
        self.keep([layer for layer in self.layers if layer.shape.likeness > _VANISHED or layer in behind])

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
            and (a.moves or b.moves)
            and math.dist(a.kalman.place, b.kalman.place) < _NEAR * max(a.kalman.size, b.kalman.size)
            for a, b in combinations(named, 2)
        )

    def crossing(self) -> set[Layer]:
        """Those that touch while they pass each other. By appearance alone they would be taken for one."""
        sure = [layer for layer in self.layers if layer.belief > SURE]
        return {a for a, b in touching(sure) if a.shape.passes(b.shape)}

    def take_figures(self, figures: Sequence[Sighting], t: float) -> None:
        crossing, named = self.crossing(), [layer for layer in self.layers if layer.is_trusted(t)]
        figures = [figure for figure in figures if not precedence.is_group(figure.shape, named)]
        firm = [layer for layer in self.layers if layer in crossing or precedence.resists(layer, figures, t)]
        others = [layer for layer in self.layers if layer not in firm]
        news = [figure for figure in figures if not precedence.is_explained(figure.shape, firm)]
        for layer in self._merge(news, overlapped(news, others), others, others):
            layer.by_figure = True

    def take_detections(self, detections: Sequence[Sighting], t: float, window: Box, lab: Array) -> None:
        """`window` is where the detector looked, in shares of the frame."""
        zoomed = window != WHOLE_FRAME
        news = [new for new in detections if new.shape.likeness > _VANISHED]
        news = precedence.deferring(precedence.parted(news, self.layers), self.layers)
        owners = recognised(news, [layer for layer in (*self.layers, *self.lost) if layer.kind], self.roaming)
        back = returned(owners, self.lost, self.roaming)
        self.keep([layer for layer in self.layers if layer not in map(owners.get, back)])
        owners |= back
        unnamed = [layer for layer in self.layers if not layer.kind]
        owners |= overlapped([new for new in news if new not in owners], unnamed)
        # In video there will be other chances, so a doubtful box may confirm a thing but starts none.
        news = [new for new in news if new in owners or new.belief > SURE or not self._in_video]
        expected = [
            layer
            for layer in self.layers
            if layer.detected is not None
            and layer.zoomed == zoomed
            and (not zoomed or _is_within(layer.shape, window, lab))
        ]
        found = self._merge(news, owners, self.layers, expected)
        for layer, new in found.items():
            layer.zoomed, layer.detected = zoomed and (layer.zoomed or layer.detected is None), t
            layer.named = min(layer.named, t)
            layer.vote(new.kind, new.belief)
        for layer in expected:
            if layer.altered and not layer.shape.is_cut(lab.shape):  # what had the kind was taken from it
                layer.votes, layer.detected, layer.id = {}, None, layer.id if layer.settled else None
        crowded = {a for a, b in self._alike_and_touching() if a.shape.shared(b.shape)}
        for layer in found:
            layer.learn(_PARTIAL if layer in crowded or layer.shape.was_cut else 1.0)

    def _alike_and_touching(self) -> list[tuple[Layer, Layer]]:
        return [(a, b) for a, b in touching([each for each in self.layers if each.kind]) if a.kind == b.kind]

    def _behind(self) -> set[Layer]:
        """Those that a surer one of their kind hides in part. Its colours would drag them along."""
        return {
            far
            for far, near in self._alike_and_touching()
            if (far.misses, -far.belief) > (near.misses, -near.belief)
            and far.shape.shared(near.shape) > _BEHIND * far.shape.area
            and not far.stands
        }

    def _merge(
        self,
        news: Sequence[Sighting],
        owners: dict[Sighting, Layer],
        known: Sequence[Layer],
        expected: Sequence[Layer],
    ) -> dict[Layer, Sighting]:
        """Each sighting corrects its owner or starts a layer.

        Those `expected` lose if missed, and a figure among the `known` gives way to what covers it.
        """
        found = {owners.get(new) or Layer(new.shape, new.belief): new for new in news}
        for layer, new in found.items():
            layer.misses = 0
            if not layer.stands or precedence.improves(new, layer):
                layer.by_figure &= new.shape is layer.shape
                layer.reshape(new.shape)
                layer.given, layer.belief = new.given, max(new.belief, FADING * layer.belief)
        kept = []
        for layer in (layer for layer in self.layers if layer not in found):
            if layer in expected and not layer.stands:
                layer.misses, layer.belief = layer.misses + 1, FADING * layer.belief
                if layer.shape.likeness < UNCHANGED:
                    continue
            covered = sum(layer.shape.shared(new.shape) for new in news) > INSIDE * layer.shape.area
            replaced = covered and layer in known and layer.detected is None
            if layer in self.held or layer.stands or not (replaced or layer.misses > _MISSES):
                kept.append(layer)
        self.keep([*found, *kept])
        return found


def _is_within(shape: Shape, window: Box, lab: Array) -> bool:
    x, y = shape.centre()
    return bool(window[0] <= x / lab.shape[1] <= window[2] and window[1] <= y / lab.shape[0] <= window[3])
