"""The layers under a head: set aside when it turns away, and compared with the picture on its return."""

import math

import numpy as np

from rtattn.core.arrays import LabImage
from rtattn.core.geometry.kinematics import separation
from rtattn.core.geometry.viewpoint import Viewpoint
from rtattn.selection.layers.kalman import KalmanFilter
from rtattn.selection.layers.layer import PART_SHARE, SAME_THING_IOU, STATIC_SIMILARITY, Layer
from rtattn.selection.layers.layers import Layers, touching
from rtattn.selection.room.anchors import Anchors
from rtattn.selection.tracking.track import Track

_TURNING_SHIFT = 0.3  # grid pixels a frame; less is the jitter of a head at rest
_STILL_THERE = 0.6  # a shape's similarity; low, since the angle and the exposure have changed
_WELL_IN_VIEW = 0.7  # of a shape; from this share, not finding it means that it has gone
_MOST_MISSING = 16  # things, which bounds the work of association


def has_turned(before: Viewpoint, now: Viewpoint) -> bool:
    return separation(now.pose, before.pose) * now.optics.lens.fx > _TURNING_SHIFT


class RoomMemory:
    def __init__(self, viewpoint: Viewpoint, memory: float) -> None:
        self._viewpoint, self._memory, self._anchors = viewpoint, memory, Anchors()
        self.turning = False
        self._out_of_view: set[Layer] = set()  # they were set aside, and have not been looked for since
        self.missing: dict[Layer, float] = {}  # things with a kind that have gone from their place, and when

    def turn(self, layers: Layers, viewpoint: Viewpoint, blind: bool) -> None:
        """Before the layers follow the frame. In a saccade, all are set aside."""
        last, self._viewpoint = self._viewpoint, viewpoint
        self.turning = blind or has_turned(last, viewpoint)
        if viewpoint.pose != last.pose and (moved := [*layers.layers, *layers.lost]):
            places = viewpoint.places(last.directions(np.array([layer.kalman.position for layer in moved])))
            for layer, (x, y) in zip(moved, places.tolist(), strict=True):
                layer.kalman.position = (x, y)
        if blind:
            self._out_of_view.update(layers.layers)
            layers.keep([])

    def recall(self, layers: Layers, known: list[Track], lab: LabImage, t: float) -> None:
        """Bring back what is where it was, and note what is not."""
        for track in known:
            layer = track.layer
            if layer is None or layer.present:
                continue
            if track.label and layer.shape.is_truncated(lab.shape):  # a slow turn has just lost it
                self._out_of_view.add(layer)
            # A pinned thing is looked for until it is forgotten, as someone may stand before it.
            if not (layer in self._out_of_view or (track.gone and layer.pinned)):
                continue
            if (redrawn := self._anchors.redrawn(layer, self._viewpoint, lab)) is None:
                continue
            shape, in_view = redrawn
            kalman = KalmanFilter(shape.centre(), layer.kalman.size, layer.kalman.velocity)
            shape.align(lab, np.multiply(kalman.velocity, t - track.seen_at) * layer.is_moving)
            if shape.similarity > _STILL_THERE:
                kalman.position, layer.shape, layer.kalman = shape.centre(), shape, kalman
                layer.changed_unseen |= shape.similarity < STATIC_SIMILARITY
                layers.keep([*layers.layers, layer])
                self._out_of_view.discard(layer)
            elif in_view > _WELL_IN_VIEW and not track.gone:
                kalman.predict((t - track.seen_at) * layer.is_moving)
                layer.kalman, track.gone = kalman, True
                self._out_of_view.discard(layer)
                if layer.kind:
                    self.missing[layer] = t

    def drop_duplicates(self, layers: Layers, known: list[Track]) -> None:
        """Another framing gives another outline, which must not become a second object."""
        duplicates = set[Layer]()
        for old, new in touching(layers.layers):
            is_older = not new.pinned or (old.id or math.inf) < (new.id or math.inf)
            if (
                old.is_static
                and is_older
                and old not in duplicates
                and not new.is_moving
                and _are_one(old, new)
            ):
                duplicates.add(new)
                if (
                    old.shape.was_truncated
                    and not new.shape.was_truncated
                    and new.shape.area > old.shape.area
                ):
                    old.reshape(new.shape)
                if new.kind and not old.kind:
                    old.votes, old.detected_at, old.zoom_only = new.votes, new.detected_at, new.zoom_only
        if duplicates:
            layers.keep([layer for layer in layers.layers if layer not in duplicates])
            for track in (track for track in known if track.layer in duplicates):
                track.layer, track.gone = None, True

    def remember(self, layers: Layers, known: list[Track], lab: LabImage, t: float) -> None:
        """Store the outlines as they are after the frame's looks and detector runs."""
        kept = {track.layer for track in known if track.layer}.union(layers.layers)
        self._anchors.keep(kept)
        self._anchors.update(layers.layers, self._viewpoint, lab)
        self._out_of_view = {layer for layer in self._out_of_view & kept if not layer.present}
        self.missing = {
            layer: since
            for layer, since in list(self.missing.items())[-_MOST_MISSING:]
            if not layer.present and t - since < self._memory
        }

    def is_elsewhere(self, layer: Layer) -> bool:
        """For all that is known, it is in its place out of view. So nothing in view can be it."""
        return layer in self._out_of_view and not layer.is_moving


def _are_one(old: Layer, new: Layer) -> bool:
    """A thing of another kind may lie within one, and so may a thing that was put there."""
    within = old.shape.intersection(new.shape) > PART_SHARE * min(old.shape.area, new.shape.area)
    alike = old.shape.iou(new.shape) > SAME_THING_IOU or (within and new.kind in (old.kind, None))
    return alike and not new.shape.is_new_on(old.shape)
