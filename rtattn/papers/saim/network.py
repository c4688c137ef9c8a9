"""SAIM's three networks, descending one energy (Heinke, Backhaus, Sun and Humphreys).

The focus of attention is a grid of 7x7 points. A selection unit y[l, p] routes the features under grid point
l into the contents network when the grid is centred on pixel p. With z for a unit's logit:

    selection  z' = rest - z - a1 (sum over p of y - 1) - a2 (other units on the same pixel)      (Eq. 6, 7)
                    + n (Gaussian mean of y over other l at this p) - c |contents - features|^2  (Eq. 9, 5)
    contents   c' = sum over p of y (features - c) + b sum over k of y_k (template k - c)         (Eq. 4, 12)
    knowledge  16 z' = -z - a (sum of y_k - 1) - d mean |c - template k|^2                           (Eq. 11)
"""

import math
from typing import NamedTuple

import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import Map, Maps, Matrix, Points, Table, Tensor, Vector
from rtattn.papers.logistic import logistic

SIDE = 7  # grid points across the focus
STEP = 0.1  # of the selection network's time constant, which is the unit of time
LONGEST = 15.0  # of time, after which an act of selection is given up
RECOGNISED = 0.8  # the activity of a template unit that counts as naming its object
_AGREED = 0.7  # the share of the grid's points that must select one place

# The paper gives no constants. These were chosen on the generated scenes of its experiment.
_A1 = 1000.0  # Eq. 6: each grid point selects one place
_A2 = 10.0  # Eq. 7: each pixel goes to one grid point
_N = 400.0  # Eq. 9: neighbouring grid points select neighbouring pixels
_SIGMA = 4.0  # Eq. 10: that neighbourhood, in grid points
_C = 60.0  # Eq. 5: a grid point selects features like its contents
_B = 4.0  # Eq. 12: the templates' pull on the contents
_A = 200.0  # Eq. 11: one template wins
_D = 80.0  # Eq. 11: the template that matches the contents best wins
_KNOWLEDGE_TIME = 16.0  # slower than selection, or it would decide before anything is selected
_THETA = 0.85  # a template unit's activity from which its background points empty their part of the focus

_NEVER = -1e3  # logits: the bias of the places in the margin
_LARGEST_LOGIT = 30  # of a template unit, beyond which it is saturated
_NEWTON_STEPS = 30  # at most, in solving for the inhibition
_NEWTON_TOLERANCE = 0.01  # of a grid point's total activity
_NEWTON_STRIDE = 2  # logits in one step; a longer one overshoots where the sigmoid is flat
_REST, _ONE_PLACE, _ONE_POINT, _NEIGHBOURS, _MATCHING = range(5)  # places in `weights`
_TOTAL, _INHIBITION = range(2)  # rows of `sums`, which has a column for each grid point


class Selection(NamedTuple):
    """The pixel on which most of the grid's points would centre it."""

    row: int
    column: int
    agreement: float  # from 0 to 1


def grid_offsets(spacing: float) -> Points:
    """(49, 2) whole pixels, as row and column, of the grid points from the grid's centre."""
    offsets: Points = np.rint((np.indices((SIDE, SIDE)).reshape(2, -1).T - SIDE // 2) * spacing).astype(
        np.int64
    )
    return offsets


class Saim:
    """One act of selection. `templates` is (k, 49, features), with zeros at background points."""

    def __init__(
        self, features: Maps, spacing: float, templates: Tensor, expected: Vector | None = None
    ) -> None:
        """`expected` is each template unit's starting activity; by default they start alike."""
        self._shape = features.shape[:2]
        self.offsets = grid_offsets(spacing)
        self._templates = templates
        self._margin = margin = int(self.offsets.max())
        self._width = self._shape[1] + 2 * margin
        self._starts = (self.offsets + margin) @ (self._width, 1)
        self._on_object = templates.any(axis=2)
        places = self._shape[0] * self._width
        self._bias = np.full(places, _NEVER, np.float32)
        self.set_input(features, np.zeros(self._shape))
        self._rest = -math.log(math.prod(self._shape))
        self._z = np.tile(self._bias + np.float32(self._rest), (SIDE**2, 1))
        self._y = np.exp(self._z)
        self._scratch = np.empty((2, *self._z.shape), np.float32)
        self._routed = np.tile(features.mean(axis=(0, 1)), (SIDE**2, 1)).astype(np.float32)
        self._sums = np.ones((2, SIDE**2), np.float32)
        self.knowledge = np.full(len(templates), 1 / max(len(templates), 1)) if expected is None else expected
        self._knowledge_z = np.log(self.knowledge / np.maximum(1 - self.knowledge, 1e-3))
        self._contents = self._resting_contents()
        gaps = np.subtract.outer(np.arange(SIDE), np.arange(SIDE))
        self._gaussian = np.exp(-(gaps**2) / _SIGMA**2).astype(np.float32)  # Eq. 10
        self.time = 0.0

    def set_input(self, features: Maps, bias: Map) -> None:
        """(rows, columns, n) features above 0, and a push in logits for centring the grid on each pixel."""
        margin = self._margin
        padded = np.pad(features, ((margin, margin + 1), (margin, margin), (0, 0)), mode="edge")
        self._features = np.ascontiguousarray(padded.reshape(-1, features.shape[2]).T, np.float32)
        self._cells(self._bias)[:] = bias

    def step(self) -> None:
        weights = np.array([self._rest, _A1, _A2, _N, _C], np.float32)
        _select(
            self._z,
            self._y,
            self._features,
            self._starts,
            self._contents,
            self._bias,
            self._gaussian,
            weights,
            self._scratch,
            self._sums,
            self._routed,
        )
        self._contents += np.float32(1 - math.exp(-STEP * (1 + _B))) * (
            self._resting_contents() - self._contents
        )
        if len(self._templates):
            y, rate = self.knowledge, STEP / _KNOWLEDGE_TIME
            slope = -self._knowledge_z - _D * self.mismatch(self._contents)
            gains = rate * y * (1 - y)
            inhibition = _A * (y.sum() + gains @ slope - 1) / (1 + _A * gains.sum())  # at the step's end
            self._knowledge_z += rate * (slope - inhibition)
            self.knowledge = 1 / (1 + np.exp(-np.clip(self._knowledge_z, -_LARGEST_LOGIT, _LARGEST_LOGIT)))
        self.time += STEP

    def settle(self, duration: float = LONGEST) -> bool:
        """Step until a place is selected and any template recognised. False if `duration` runs out first."""
        for _ in range(round(duration / STEP)):
            self.step()
            if max(self.knowledge, default=1) > RECOGNISED and self.selection().agreement > _AGREED:
                return True
        return False

    def selection(self) -> Selection:
        votes = self._cells(self._y.sum(axis=0) / max(self._y.sum(), 1e-9))
        row, column = divmod(int(votes.argmax()), self._shape[1])
        return Selection(row, column, float(votes[row, column]))

    def selected_points(self) -> Vector:
        """Which of the 49 grid points are routed into the focus."""
        chosen: Vector = self._sums[_TOTAL] > 0.5
        return chosen

    def mismatch(self, contents: Table | None = None) -> Vector:
        """Each template's mean squared difference, over its object points, from what is in the focus."""
        squares = np.square((self._routed if contents is None else contents) - self._templates).sum(axis=2)
        mean: Vector = (squares * self._on_object).sum(axis=1) / self._on_object.sum(axis=1)
        return mean

    def _resting_contents(self) -> Table:
        pulls = _B * self.knowledge[:, None] * (self._on_object | (self.knowledge[:, None] > _THETA))
        routing = self._sums[_TOTAL, :, None] + 1e-3
        total = routing * self._routed + (pulls[..., None] * self._templates).sum(axis=0)
        contents: Table = (total / (routing + pulls.sum(axis=0)[:, None])).astype(np.float32)
        return contents

    def _cells(self, flat: Vector) -> Map:
        return flat.reshape(-1, self._width)[:, : self._shape[1]]


@kernel
def _select(
    z: Table,
    y: Table,
    features: Table,
    starts: Vector,
    contents: Table,
    bias: Vector,
    gaussian: Matrix,
    weights: Vector,
    scratch: Maps,
    sums: Table,
    routed: Table,
) -> None:
    """One step of the selection network. routed[l] becomes the mean of the features that point l routes."""
    rest = weights[_REST]
    one_place = weights[_ONE_PLACE]
    one_point = weights[_ONE_POINT]
    neighbours = weights[_NEIGHBOURS]
    matching = weights[_MATCHING]
    places, along, slopes = z.shape[1], scratch[0], scratch[1]
    taken = np.zeros(features.shape[1], np.float32)
    for point in range(SIDE * SIDE):
        row, column = divmod(point, SIDE)
        out, here, own = along[point], taken[starts[point] :], y[point]
        for p in range(places):
            out[p] = 0
            here[p] += own[p]
        for other in range(SIDE):
            source, g = y[row * SIDE + other], gaussian[column, other]
            for p in range(places):
                out[p] += g * source[p]
    for point in range(SIDE * SIDE):
        row, column = divmod(point, SIDE)
        slope, own, logits, here = slopes[point], y[point], z[point], taken[starts[point] :]
        share = neighbours / (gaussian[row].sum() * gaussian[column].sum() - np.float32(1))
        for p in range(places):
            slope[p] = rest + bias[p] - logits[p] - one_point * (here[p] - own[p]) - share * own[p]
        for other in range(SIDE):
            source, g = along[other * SIDE + column], share * gaussian[row, other]
            for p in range(places):
                slope[p] += g * source[p]
        for n in range(len(features)):
            feature, wanted = features[n, starts[point] :], contents[point, n]
            for p in range(places):
                slope[p] -= matching * (feature[p] - wanted) * (feature[p] - wanted)
        total = _step_logits(logits, own, slope, one_place, sums[_INHIBITION, point : point + 1])
        sums[_TOTAL, point] = total
        for n in range(len(features)):
            feature, weighted = features[n, starts[point] :], np.float32(0)
            for p in range(places):
                weighted += own[p] * feature[p]
            routed[point, n] = weighted / total


@kernel
def _step_logits(z: Vector, y: Vector, slope: Vector, weight: float, inhibition: Vector) -> float:
    """Step z. The inhibition u = weight x (sum of y - 1) is very stiff, so Newton's method finds it."""
    u, total = inhibition[0], np.float32(1)
    for p in range(z.size):
        z[p] += np.float32(STEP) * slope[p]
    for _ in range(_NEWTON_STEPS):
        total, gain, shift = np.float32(0), np.float32(0), np.float32(STEP * u)
        for p in range(z.size):
            y[p] = logistic(z[p] - shift)
            total += y[p]
            gain += y[p] * (np.float32(1) - y[p])
        residual = weight * (total - 1) - u
        if abs(residual) < _NEWTON_TOLERANCE * weight:
            break
        u += min(max(residual / (1 + STEP * weight * gain), -_NEWTON_STRIDE / STEP), _NEWTON_STRIDE / STEP)
    for p in range(z.size):
        z[p] -= np.float32(STEP * u)
    inhibition[0] = u
    return float(total)
