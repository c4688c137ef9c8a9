"""The scene between two key frames: the last one's objects, each moved to where its colours now are."""

import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import Labels, LabImage, Points, SoftMask, Table, Vector
from rtattn.core.records import Point, Step
from rtattn.selection.layers.alignment import SAMPLE_COLUMNS, aligned
from rtattn.selection.scene import Layout, Placement
from rtattn.selection.tracking.track import Track

_MOST_SAMPLES = 48  # pixels of an object that are compared: trades precision against time


class BetweenKeyframes:
    def __init__(
        self,
        labels: Labels,
        coverage: SoftMask | None,
        visible: list[Track],
        lab: LabImage,
        step: Step | None,
        t: float,
    ) -> None:
        """The arguments describe a key frame, whose label n is visible[n - 1]."""
        self._labels, self._coverage, self._visible = labels, coverage, visible
        self._lab, self._step = lab, step
        self._key_at = self._t = t
        self._samples: Table | None = None  # a table for each label, taken when first needed
        self._counts = np.zeros(len(visible) + 1, np.int64)  # of each label's samples
        self._shifts, self._velocities = np.zeros((2, len(visible) + 1, 2))  # x and y, by label

    def moved(self, lab: LabImage, t: float) -> Layout:
        if self._samples is None:
            self._samples = self._sample()
        guesses = self._shifts + self._velocities * (t - self._t)
        _align_all(self._samples, self._counts, lab, guesses, self._shifts)
        self._velocities, self._t = self._shifts / max(t - self._key_at, 1e-3), t
        rounded = np.rint(self._shifts).astype(np.int64)
        labels, coverage = self._labels, self._coverage
        if rounded.any():
            labels, soft = np.zeros_like(labels), np.zeros_like(labels)
            _move(self._labels, self._labels if coverage is None else coverage, rounded, labels, soft)
            coverage = None if coverage is None else soft
        placements = {
            track: _shifted(track, (dx, dy), (columns, rows), labels)
            for track, (dx, dy), (columns, rows) in zip(
                self._visible, self._shifts[1:].tolist(), rounded[1:].tolist(), strict=True
            )
        }
        return Layout(labels, coverage, placements)

    def _sample(self) -> Table:
        """Take the samples, and each object's first velocity from the flow at them."""
        samples = np.zeros((len(self._counts), _MOST_SAMPLES, SAMPLE_COLUMNS), np.float32)
        areas = np.bincount(self._labels.ravel(), minlength=len(self._counts))
        _take_samples(self._labels, self._lab, areas, samples, self._counts)
        if (step := self._step) and step.dt > 0:
            places = samples[..., :2].astype(np.intp)
            flow = places - step.origin[places[..., 1], places[..., 0]]
            taken = np.arange(_MOST_SAMPLES) < self._counts[:, None]
            self._velocities = (flow * taken[..., None]).sum(axis=1) / (
                np.maximum(self._counts, 1)[:, None] * step.dt
            )
        return samples


def _shifted(track: Track, shift: Point, rounded: tuple[int, int], labels: Labels) -> Placement:
    (left, top, right, bottom), (dx, dy), (rows, columns) = track.bounds, rounded, labels.shape
    left, top = min(max(left + dx, 0), columns - 1), min(max(top + dy, 0), rows - 1)
    right, bottom = min(max(right + dx, left + 1), columns), min(max(bottom + dy, top + 1), rows)
    x = min(max(track.point[0] + shift[0], left), right - 1)
    y = min(max(track.point[1] + shift[1], top), bottom - 1)
    return Placement((x, y), (left, top, right, bottom))


@kernel
def _take_samples(labels: Labels, lab: LabImage, areas: Vector, samples: Table, counts: Vector) -> None:
    """Spread samples evenly over each label, as rows of x, y, L, a and b."""
    passed = np.zeros(len(areas), np.int64)
    for y in range(labels.shape[0]):
        for x in range(labels.shape[1]):
            label = labels[y, x]
            if label:
                if passed[label] * samples.shape[1] >= counts[label] * areas[label]:
                    row = samples[label, counts[label]]
                    row[0], row[1], row[2], row[3], row[4] = x, y, lab[y, x, 0], lab[y, x, 1], lab[y, x, 2]
                    counts[label] += 1
                passed[label] += 1


@kernel
def _align_all(samples: Table, counts: Vector, lab: LabImage, guesses: Points, shifts: Points) -> None:
    for n in range(1, len(counts)):
        shifts[n, 0], shifts[n, 1], _ = aligned(
            samples[n, : counts[n]], lab, guesses[n, 0], guesses[n, 1], shifts[n, 0], shifts[n, 1], 0.0, 0.0
        )


@kernel
def _move(
    labels: Labels, coverage: SoftMask, shifts: Points, moved: Labels, moved_coverage: SoftMask
) -> None:
    """The more salient object wins a pixel. The soft rim outside an object goes with it."""
    height, width = labels.shape
    for y in range(height):
        for x in range(width):
            if not (labels[y, x] or coverage[y, x]):
                continue
            owner = (
                labels[y, x]
                if labels[y, x]
                else max(
                    labels[max(y - 1, 0), x],
                    labels[min(y + 1, height - 1), x],
                    labels[y, max(x - 1, 0)],
                    labels[y, min(x + 1, width - 1)],
                )
            )
            row, column = y + shifts[owner, 1], x + shifts[owner, 0]
            if owner and 0 <= row < height and 0 <= column < width:
                moved_coverage[row, column] = max(moved_coverage[row, column], coverage[y, x])
                if labels[y, x] and not 0 < moved[row, column] < owner:
                    moved[row, column] = owner
