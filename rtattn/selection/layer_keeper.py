"""Keeping the layers up to date from each frame, from the figure network's looks and from glances."""

import numpy as np

from rtattn.arrays import Array
from rtattn.kinds import GROUND_KINDS
from rtattn.records import Features, Segments
from rtattn.segmentation.layers import Layer, Layers, sightings
from rtattn.segmentation.retracing import retrace
from rtattn.selection.control import Control
from rtattn.selection.glances import Answer
from rtattn.selection.track import Track

_FOREMOST = 4  # of the most salient objects, whose outlines are kept fresh between looks


class LayerKeeper:
    def __init__(self, control: Control) -> None:
        self._control, self._layers = control, Layers()
        self._last_lab: Array | None = None

    @property
    def layers(self) -> list[Layer]:
        return self._layers.layers

    def update(
        self, t: float, features: Features, segments: Segments, answer: Answer | None, visible: list[Track]
    ) -> None:
        """`visible` are the last frame's objects."""
        lab, step = None if features.saccade else segments.lab, features.step
        if step is None:
            self._layers = Layers()
        else:
            lasting = (
                track for track in visible if track.id == self._control.followed or track.has_travelled(t)
            )
            self._layers.held = {track.layer for track in lasting if track.layer}
            if self._last_lab is not None and segments.late_figures is not None:
                self._layers.take_figures(sightings(segments.late_figures, self._last_lab), t)
            self._layers.follow(lab, step)
        self._last_lab = lab
        if lab is not None and segments.figures is not None:
            self._layers.take_figures(sightings(segments.figures, lab), t)
        if answer:
            self._take(answer, t)
        if lab is not None and step is not None and segments.image is not None:
            clear = set(self.layers) - self._layers.crossing()
            foremost = (track.layer for track in visible[:_FOREMOST])
            retrace([layer for layer in foremost if layer in clear], segments.image, lab)

    def sought_map(self, shape: tuple[int, ...]) -> Array | None:
        """1 on the things of a kind that is looked for; None if there are none."""
        sought = [layer for layer in self.layers if self._control.seeks(layer.kind)]
        if not sought:
            return None
        labels, coverage = np.zeros(shape, np.int32), np.zeros(shape, np.uint8)
        for layer in sought:
            layer.shape.paint(1, labels, coverage)
        return coverage * np.float32(1 / 255)

    def _take(self, answer: Answer, t: float) -> None:
        weights = self._control.kind_weights
        ground = {kind for kind in GROUND_KINDS if not weights[kind]}
        things = (outline for outline in answer.glance.outlines if str(outline.kind).lower() not in ground)
        found = sightings(things, answer.lab)
        for lab, step in answer.trail:
            for sighting in found:
                sighting.shape.follow(lab, step)
        self._layers.take_detections(found, t, answer.window, answer.lab)
