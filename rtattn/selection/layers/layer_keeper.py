"""Keeping the layers up to date from each frame, from the figure network's looks and from glances."""

import numpy as np

from rtattn.core.arrays import Labels, LabImage, Map
from rtattn.core.geometry.viewpoint import Viewpoint
from rtattn.core.kinds import GROUND_KINDS
from rtattn.core.records import Features, FrameInfo, Segments
from rtattn.selection.control import Control
from rtattn.selection.detector_schedule import DetectorAnswer
from rtattn.selection.layers.layer import CONFIDENT, Layer, observations
from rtattn.selection.layers.layers import Layers
from rtattn.selection.layers.retracing import retrace
from rtattn.selection.layers.shape import shape_at
from rtattn.selection.room.room_memory import RoomMemory
from rtattn.selection.tracking.track import Track

_MOST_RETRACED = 2  # outlines in a key frame, since each costs a run of the outline network
_RETRACED_RANKS = 4  # only so many of the most salient objects have their outlines kept fresh between looks


class LayerKeeper:
    def __init__(self, control: Control, room_memory: float) -> None:
        """Under a head, things that have gone from their place are looked for for `room_memory` seconds."""
        self._control, self._layers, self._room_memory = control, Layers(), room_memory
        self._room: RoomMemory | None = None
        self._last_lab: LabImage | None = None

    @property
    def layers(self) -> list[Layer]:
        return self._layers.layers

    @property
    def is_in_doubt(self) -> bool:
        return self._layers.is_in_doubt()

    def update(
        self,
        frame: FrameInfo,
        features: Features,
        segments: Segments,
        answer: DetectorAnswer | None,
        known: list[Track],
        viewpoint: Viewpoint | None = None,
    ) -> None:
        """`known` are the last frame's objects, most salient first, and then those out of sight."""
        t, lab, step = frame.t, None if features.saccade else segments.lab, features.step
        if step is None:
            self._layers, self._room, known = Layers(), None, []
        if viewpoint and self._room is None:
            self._room = RoomMemory(viewpoint, self._room_memory)
        if step is not None:
            self._list_held_and_lost(known, t)
            if self._last_lab is not None and segments.late_figures is not None:
                self._layers.take_figures(observations(segments.late_figures, self._last_lab), t)
            if self._room and viewpoint:
                self._room.turn(self._layers, viewpoint, features.saccade)
            self._layers.follow(lab, step)
        self._last_lab = lab
        if lab is None:
            return
        if self._room:
            self._room.recall(self._layers, known, lab, t)
            self._list_held_and_lost(known, t)
        if segments.figures is not None:
            self._layers.take_figures(observations(segments.figures, lab), t)
        if answer:
            self._take_glance(answer, t)
        if step is not None and segments.image is not None:
            clear = {layer for layer in self.layers if not layer.is_static} - self._layers.crossing()
            most_salient = (track.layer for track in known[:_RETRACED_RANKS] if track.label)
            most = int(_MOST_RETRACED / frame.slowdown)
            retrace([layer for layer in most_salient if layer in clear], most, segments.image, lab)
        if self._room:
            self._room.drop_duplicates(self._layers, known)
            self._room.remember(self._layers, known, lab, t)

    def pin(self, focus: Track, labels: Labels) -> None:
        """What a head rests on is remembered as it is seen now, even if no network has outlined it."""
        if self._room is None or self._room.turning or self._last_lab is None:
            return
        if focus.layer is None and not focus.mobile:
            left, top, right, bottom = focus.bounds
            box = np.s_[top:bottom, left:right]
            patch = (labels[box] == focus.label) * np.uint8(255)
            if shape := shape_at(patch, left, top, self._last_lab[box].copy()):
                shape.was_truncated = shape.is_truncated(labels.shape)
                focus.layer = Layer(shape, min(focus.gain, CONFIDENT))
        if focus.layer and not (focus.layer.pinned or focus.layer.is_moving):
            focus.layer.pinned = True
            self._layers.keep(list(dict.fromkeys([*self.layers, focus.layer])))

    def _list_held_and_lost(self, known: list[Track], t: float) -> None:
        """Tell the layers which must be kept, and which lost ones a glance may find again."""
        layers, room = self._layers, self._room
        owned = [(track, track.layer) for track in known if track.layer]
        followed = {layer for track, layer in owned if track.id == self._control.followed}
        layers.held = followed | {layer for track, layer in owned if track.label and track.has_travelled(t)}
        # What is missing may be an earlier view of what is followed, and must not be found in its place.
        sought = {layer.kind for layer in followed if not layer.present}
        missing = [layer for layer in room.missing if layer.kind not in sought] if room else []
        layers.anywhere = {layer for layer in (*followed, *missing) if not layer.present}
        layers.lost = [
            layer
            for layer in dict.fromkeys([*(layer for _, layer in owned), *missing])
            if layer.kind
            and not layer.present
            and not (room and room.is_elsewhere(layer) and layer not in followed)
        ]

    def sought_map(self, shape: tuple[int, ...]) -> Map | None:
        """1 on the things of a kind that is looked for; None if there are none."""
        sought = [layer for layer in self.layers if self._control.seeks(layer.kind)]
        if not sought:
            return None
        labels, coverage = np.zeros(shape, np.int32), np.zeros(shape, np.uint8)
        for layer in sought:
            layer.shape.paint(1, labels, coverage)
        return coverage * np.float32(1 / 255)

    def _take_glance(self, answer: DetectorAnswer, t: float) -> None:
        weights = self._control.kind_weights
        ground = {kind for kind in GROUND_KINDS if not weights[kind]}
        things = (
            outline for outline in answer.detections.outlines if str(outline.kind).lower() not in ground
        )
        found = observations(things, answer.lab)
        for lab, step in answer.later_frames:
            for observation in found:
                observation.shape.follow(lab, step)
        self._layers.take_detections(found, t, answer.window, answer.lab)
