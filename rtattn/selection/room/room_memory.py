"""The layers under a head: put by when it turns away, and checked against the picture when it turns back."""

import math

import numpy as np

from rtattn.core.arrays import Array
from rtattn.head.geometry.kinematics import separation
from rtattn.head.geometry.sight import Sight
from rtattn.selection.layers.kalman import KalmanFilter
from rtattn.selection.layers.layer import AT_REST, INSIDE, SAME, Layer
from rtattn.selection.layers.layers import Layers, touching
from rtattn.selection.room.anchors import Anchors
from rtattn.selection.tracking.track import Track

_TURNING = 0.3  # grid pixels a frame
_STILL_THERE = 0.6  # a shape's likeness
_WELL_IN_VIEW = 0.7  # of a shape; from this share, not finding it means that it has gone
_MOST_MISSING = 16


class RoomMemory:
    def __init__(self, sight: Sight, memory: float) -> None:
        self._sight, self._memory, self._anchors = sight, memory, Anchors()
        self.turning = False
        self._out_of_view: set[Layer] = set()  # they were put by, and have not been looked for since
        self.missing: dict[Layer, float] = {}  # things with a kind that have gone from their place, and when

    def turn(self, layers: Layers, sight: Sight, blind: bool) -> None:
        """Before the layers follow the frame. In a saccade, all are put by."""
        last, self._sight = self._sight, sight
        self.turning = blind or separation(sight.pose, last.pose) * sight.optics.lens.fx > _TURNING
        if sight.pose != last.pose and (moved := [*layers.layers, *layers.lost]):
            places = sight.places(last.directions(np.array([layer.kalman.place for layer in moved])))
            for layer, (x, y) in zip(moved, places.tolist(), strict=True):
                layer.kalman.place = (x, y)
        if blind:
            self._out_of_view.update(layers.layers)
            layers.keep([])

    def recall(self, layers: Layers, known: list[Track], lab: Array, t: float) -> None:
        """Bring back what is where it was, and note what is not."""
        for track in known:
            layer = track.layer
            if layer is None or layer.present:
                continue
            if track.label and layer.shape.is_cut(lab.shape):  # a slow turn has just lost it
                self._out_of_view.add(layer)
            # A settled thing is looked for until it is forgotten, as someone may stand before it.
            if not (layer in self._out_of_view or (track.gone and layer.settled)):
                continue
            if (redrawn := self._anchors.redrawn(layer, self._sight, lab)) is None:
                continue
            shape, in_view = redrawn
            kalman = KalmanFilter(shape.centre(), layer.kalman.size, layer.kalman.velocity)
            shape.align(lab, np.multiply(kalman.velocity, t - track.seen) * layer.moves)
            if shape.likeness > _STILL_THERE:
                kalman.place, layer.shape, layer.kalman = shape.centre(), shape, kalman
                layer.altered |= shape.likeness < AT_REST
                layers.keep([*layers.layers, layer])
                self._out_of_view.discard(layer)
            elif in_view > _WELL_IN_VIEW and not track.gone:
                kalman.advance((t - track.seen) * layer.moves)
                layer.kalman, track.gone = kalman, True
                self._out_of_view.discard(layer)
                if layer.kind:
                    self.missing[layer] = t

    def drop_doubles(self, layers: Layers, known: list[Track]) -> None:
        """Another framing gives another outline, which must not become a second object."""
        doubles = set[Layer]()
        for old, new in touching(layers.layers):
            senior = not new.settled or (old.id or math.inf) < (new.id or math.inf)
            if old.stands and senior and old not in doubles and not new.moves and _are_one(old, new):
                doubles.add(new)
                if old.shape.was_cut and not new.shape.was_cut and new.shape.area > old.shape.area:
                    old.reshape(new.shape)
                if new.kind and not old.kind:
                    old.votes, old.detected, old.zoomed = new.votes, new.detected, new.zoomed
        if doubles:
            layers.keep([layer for layer in layers.layers if layer not in doubles])
            for track in (track for track in known if track.layer in doubles):
                track.layer, track.gone = None, True

    def note(self, layers: Layers, known: list[Track], lab: Array, t: float) -> None:
        """After the frame's looks and glances."""
        kept = {track.layer for track in known if track.layer}.union(layers.layers)
        self._anchors.keep(kept)
        self._anchors.note(layers.layers, self._sight, lab)
        self._out_of_view = {layer for layer in self._out_of_view & kept if not layer.present}
        self.missing = {
            layer: since
            for layer, since in list(self.missing.items())[-_MOST_MISSING:]
            if not layer.present and t - since < self._memory
        }

    def is_elsewhere(self, layer: Layer) -> bool:
        """For all that is known, it is in its place out of view. So nothing in view can be it."""
        return layer in self._out_of_view and not layer.moves


def _are_one(old: Layer, new: Layer) -> bool:
    """A thing of another kind may lie within one, and so may a thing that was put there."""
    within = old.shape.shared(new.shape) > INSIDE * min(old.shape.area, new.shape.area)
    alike = old.shape.overlap(new.shape) > SAME or (within and new.kind in (old.kind, None))
    return alike and not new.shape.is_new_on(old.shape)
