"""SAIM's three networks, descending one energy (Heinke, Backhaus, Sun and Humphreys).

The focus of attention is a grid of 7x7 points. A selection unit y[l, p] routes the features under grid point
l into the contents network when the grid is centred on pixel p. With z for a unit's logit:

    selection  z' = rest - z - a1 (sum over p of y - 1) - a2 (other units on the same pixel)      (Eq. 6, 7)
                    + n (Gaussian mean of y over other l at this p) - c |contents - features|^2  (Eq. 9, 5)
    contents   c' = sum over p of y (features - c) + b sum over k of y_k (template k - c)         (Eq. 4, 12)
    knowledge  16 z' = -z - a (sum of y_k - 1) - d mean |c - template k|^2                           (Eq. 11)
"""

import math

import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import Array
from rtattn.papers.logistic import logistic

SIDE = 7
STEP, LONGEST = 0.1, 15.0
RECOGNISED, _AGREED = 0.8, 0.7
# The paper gives no constants. These were chosen on the generated scenes of its experiment.
_A1, _A2, _N, _C = 1000.0, 10.0, 400.0, 60.0
_B, _A, _D = 4.0, 200.0, 80.0
_KNOWLEDGE_TIME = 16.0  # slower than selection, or it would decide before anything is selected
_SIGMA = 4.0  # grid points
_THETA = 0.85  # from here on, a template's background points empty their part of the focus


def grid_offsets(spacing: float) -> Array:
    """(49, 2) whole pixels, as row and column, of the grid points from the grid's centre."""
    offsets: Array = np.rint((np.indices((SIDE, SIDE)).reshape(2, -1).T - SIDE // 2) * spacing).astype(
        np.int64
    )
    return offsets


class Saim:
    """One act of selection. `templates` is (k, 49, features), with zeros at background points."""

    def __init__(
        self, features: Array, spacing: float, templates: Array, expected: Array | None = None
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
        self._bias = np.full(places, -1e3, np.float32)  # the places in the margin never win
        self.show(features, np.zeros(self._shape))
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

    def show(self, features: Array, bias: Array) -> None:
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
            self.knowledge = 1 / (1 + np.exp(-np.clip(self._knowledge_z, -30, 30)))
        self.time += STEP

    def settle(self, duration: float = LONGEST) -> bool:
        """Step for up to `duration`.

        True, and sooner, once a place is selected and any template recognised.
        """
        for _ in range(round(duration / STEP)):
            self.step()
            if max(self.knowledge, default=1) > RECOGNISED and self.selection()[2] > _AGREED:
                return True
        return False

    def selection(self) -> tuple[int, int, float]:
        """The row and column that the grid leans to, and how fully (0..1) its points agree on it."""
        votes = self._cells(self._y.sum(axis=0) / max(self._y.sum(), 1e-9))
        row, column = divmod(int(votes.argmax()), self._shape[1])
        return row, column, float(votes[row, column])

    def selected_points(self) -> Array:
        """Which of the 49 grid points are routed into the focus."""
        chosen: Array = self._sums[0] > 0.5
        return chosen

    def mismatch(self, contents: Array | None = None) -> Array:
        """Of each template with what is routed into the focus, over its object points."""
        squares = np.square((self._routed if contents is None else contents) - self._templates).sum(axis=2)
        mean: Array = (squares * self._on_object).sum(axis=1) / self._on_object.sum(axis=1)
        return mean

    def _resting_contents(self) -> Array:
        pulls = _B * self.knowledge[:, None] * (self._on_object | (self.knowledge[:, None] > _THETA))
        routing = self._sums[0, :, None] + 1e-3
        total = routing * self._routed + (pulls[..., None] * self._templates).sum(axis=0)
        contents: Array = (total / (routing + pulls.sum(axis=0)[:, None])).astype(np.float32)
        return contents

    def _cells(self, flat: Array) -> Array:
        return flat.reshape(-1, self._width)[:, : self._shape[1]]


@kernel
def _select(
    z: Array,
    y: Array,
    features: Array,
    starts: Array,
    contents: Array,
    bias: Array,
    gaussian: Array,
    weights: Array,
    scratch: Array,
    sums: Array,
    routed: Array,
) -> None:
    """One step of the selection network. routed[l] becomes the mean of the features that point l routes."""
    rest = weights[0]
    one_place = weights[1]
    one_point = weights[2]
    neighbours = weights[3]
    matching = weights[4]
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
        total = _settle(logits, own, slope, one_place, sums[1, point : point + 1])
        sums[0, point] = total
        for n in range(len(features)):
            feature, weighted = features[n, starts[point] :], np.float32(0)
            for p in range(places):
                weighted += own[p] * feature[p]
            routed[point, n] = weighted / total


@kernel
def _settle(z: Array, y: Array, slope: Array, weight: float, inhibition: Array) -> float:
    """Step z. The inhibition u = weight x (sum of y - 1) is very stiff, so it is solved for."""
    u, total = inhibition[0], np.float32(1)
    for p in range(z.size):
        z[p] += np.float32(STEP) * slope[p]
    for _ in range(30):
        total, gain, shift = np.float32(0), np.float32(0), np.float32(STEP * u)
        for p in range(z.size):
            y[p] = logistic(z[p] - shift)
            total += y[p]
            gain += y[p] * (np.float32(1) - y[p])
        miss = weight * (total - 1) - u
        if abs(miss) < 0.01 * weight:
            break
        u += min(max(miss / (1 + STEP * weight * gain), -2 / STEP), 2 / STEP)  # Newton's method, bridled
    for p in range(z.size):
        z[p] -= np.float32(STEP * u)
    inhibition[0] = u
    return float(total)
