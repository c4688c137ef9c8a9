"""A lattice of driven, chaotic Wilson-Cowan oscillators that selects one object after another.

    x' = -x + G(x - 2.5 y + A cos t - 0.2) + k (sum over coupled neighbours of their x less this one's)
    y' = -b y + G(0.6 x - 0.15) + k (the same for y)            G(v) = 1 / (1 + e^(-v / 0.025))     (Eq. 1, 2)

Oscillators that fire raise the b of those in step with them and lower that of the rest (Eq. 4). An object
whose b reaches its maximum fires periodically: it is attended, and then habituates.
"""

import math

import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import Map, Maps, Mask, Table, Vector
from rtattn.papers.logistic import logistic

STEP = 2 * math.pi / 192  # Euler's method is stable below 2 / 12k
_X_FROM_Y = 2.5  # Eq. 1: how strongly y inhibits x
_X_THRESHOLD = 0.2  # Eq. 1
_Y_FROM_X = 0.6  # Eq. 1: how strongly x excites y
_Y_THRESHOLD = 0.15  # Eq. 1
_SIGMOID_WIDTH = 0.025  # of G, in Eq. 1
_COUPLING = 4.0  # k
_AMPLITUDES = (1.25, 1.5)  # A for inputs of 0 and 1: the range that still fires at B_MIN
B_MIN = 0.009  # b at which an oscillator is chaotic and seldom fires
B_START = 0.02  # b before the competition, still chaotic
B_MAX = 0.1  # b at which it fires periodically
_ALPHA = 0.001  # Eq. 4: the rate at which b changes
_A1 = -4.0  # Eq. 4: the weight of the distance from a firing oscillator
_A2 = 1.0  # Eq. 4: the reward for being in step with it
FIRING = 0.25  # x; lower, and Eq. 4's signal to silent oscillators would not be negative
TRANSIENT = 200.0  # time for the segments to fall into step, before the competition starts
HOLD = 400.0  # time from an object's reaching B_MAX to its habituation
DARK = 0.1  # an input below this is ground
_STARTING_Y = (0.4, 0.5)  # the range of a random start, so that separate objects are out of step
_STEPS_AN_INSTANT = 8  # between two applications of Eq. 4
_BINS = 64  # of x, for the sums of Eq. 4
_HIGHEST_X = 0.64  # the top of the last bin, which makes each 0.01 wide
_NEIGHBOURS = ((0, -1), (-1, -1), (-1, 0), (-1, 1))  # down and across; the other four link to this one


class Lattice:
    def __init__(self, rows: int, columns: int) -> None:
        self._shape, self._width = (rows, columns), columns + 1  # an idle column keeps the rows apart
        size = (rows + 2) * self._width + 2
        self._x, self._y, self._b, self._input, self._amplitude = np.zeros((5, size), np.float32)
        self._links, self._scratch = np.zeros((4, size), np.float32), np.zeros((2, size), np.float32)
        self._plastic = np.ones(size, np.float32)  # 0 where Eq. 4 does not change b
        self.x, self.b = self._cells(self._x), self._cells(self._b)
        self._b[:] = B_START
        self._cells(self._y)[:] = np.random.default_rng(0).uniform(*_STARTING_Y, self._shape)
        self.habituated = np.full(self._shape, -math.inf)  # when, or -inf
        self.attended: Mask | None = None
        self._steps, self._habituates_at, self.resets = 0, 0.0, 0

    @property
    def time(self) -> float:
        return self._steps * STEP

    def set_input(self, values: Map, appearance: Maps, tolerance: float) -> None:
        """`values` (0..1) drive the oscillators.

        Neighbours are coupled only if their `appearance`, summed over its planes, is within `tolerance`.
        """
        lit, (rows, columns) = values > DARK, self._shape
        marked = np.where(lit[..., None], appearance.reshape(rows, columns, -1), np.nan)
        padded = np.pad(marked, ((1, 1), (1, 1), (0, 0)), constant_values=np.nan)
        for links, (dy, dx) in zip(self._links, _NEIGHBOURS, strict=True):
            neighbour = padded[1 + dy : 1 + dy + rows, 1 + dx : 1 + dx + columns]
            self._cells(links)[:] = _COUPLING * (np.abs(marked - neighbour).sum(axis=2) <= tolerance)
        linked = self._links.max(axis=0) > 0
        for links, (dy, dx) in zip(self._links, _NEIGHBOURS, strict=True):
            linked |= np.roll(links, dy * self._width + dx) > 0
        lit = self._cells(linked)  # a lone oscillator is noise
        self._cells(self._input)[:] = values * lit
        self._cells(self._amplitude)[:] = np.interp(values, (0, 1), _AMPLITUDES) * lit

    def run(self, duration: float) -> bool:
        """Up to `duration`. True, and sooner, if another object has become the attended one."""
        end = self._steps + round(duration / STEP)
        while self._steps < end:
            if self.attended is not None and self.time >= self._habituates_at:
                self._habituate(self.attended)
            pause = math.inf if self.attended is None else self._habituates_at
            if self.time < TRANSIENT:
                pause = TRANSIENT
            steps = math.ceil(min(end - self._steps, (pause - self.time) / STEP))
            self._cells(self._plastic)[:] = (self.habituated == -math.inf) * (self.time >= TRANSIENT)
            if self.attended is not None:
                self._cells(self._plastic)[self.attended] = 0
            state = (self._x, self._y, self._b, self._amplitude, self._links, self._width)
            self._steps, winner = _compete(
                *state, self._steps, steps, self._scratch, self._input, self._plastic, self.attended is None
            )
            if winner >= 0:
                group = np.zeros(self._x.size, bool)
                _flood_fill(self._links, self._width, winner, group, np.empty(group.size, np.int64))
                self.attended, self._habituates_at = self._cells(group), self.time + HOLD
                self.b[self.attended] = B_MAX
                return True
        return False

    def _habituate(self, group: Mask) -> None:
        self.b[group], self.habituated[group], self.attended = B_MIN, self.time, None
        if not ((self._cells(self._input) > 0) & (self.habituated == -math.inf)).any():
            self.habituated[:], self.b[:] = -math.inf, B_START
            self.resets += 1

    def _cells(self, flat: Vector) -> Map:
        edge = self._width + 1
        return flat[edge : edge + self._shape[0] * self._width].reshape(-1, self._width)[:, :-1]


def uncoupled(b: Vector, settling: int, periods: int, samples: int) -> Table:
    """x (samples x periods, len(b)) of lone oscillators at the middle amplitude, after `settling` periods."""
    bs = np.pad(b, 2).astype(np.float32)
    x, y, amplitude = (np.full_like(bs, value) for value in (0, np.mean(_STARTING_Y), np.mean(_AMPLITUDES)))
    links = np.zeros((4, bs.size), np.float32)
    scratch = np.zeros((2, bs.size), np.float32)
    stride = round(math.tau / STEP / samples)
    trace = []
    for sample in range((settling + periods) * samples):
        _integrate(x, y, bs, amplitude, links, 1, sample * stride, stride, scratch)
        if sample >= settling * samples:
            trace.append(x[2:-2].copy())
    return np.array(trace)


@kernel
def _integrate(
    x: Vector,
    y: Vector,
    b: Vector,
    amplitude: Vector,
    links: Table,
    width: int,
    first: int,
    steps: int,
    scratch: Table,
) -> None:
    """Flat lattices with a border of `width` + 1 idle oscillators at each end.

    links[n, i] is k between i and its neighbour to the left, up-left, up or up-right, or 0 if they are cut.
    """
    edge, dt = width + 1, np.float32(STEP)
    size = x.size - 2 * edge
    for step in range(first, first + steps):
        drive = np.float32(math.cos(step * STEP))
        for v, flow in ((x, scratch[0]), (y, scratch[1])):
            here = v[edge:]
            for i in range(size):
                flow[i] = 0
            for n in range(4):
                gap = 1 if n == 0 else width + 2 - n
                before = v[edge - gap :]
                after = v[edge + gap :]
                back = links[n, edge:]
                ahead = links[n, edge + gap :]
                for i in range(size):
                    flow[i] += back[i] * (before[i] - here[i]) + ahead[i] * (after[i] - here[i])
        xs = x[edge:]
        ys = y[edge:]
        bs = b[edge:]
        amplitudes = amplitude[edge:]
        dx = scratch[0]
        dy = scratch[1]
        for i in range(size):
            excited = logistic(
                np.float32(1 / _SIGMOID_WIDTH)
                * (xs[i] - np.float32(_X_FROM_Y) * ys[i] + amplitudes[i] * drive - np.float32(_X_THRESHOLD))
            )
            inhibited = logistic(
                np.float32(_Y_FROM_X / _SIGMOID_WIDTH) * xs[i] - np.float32(_Y_THRESHOLD / _SIGMOID_WIDTH)
            )
            xs[i] += dt * (excited - xs[i] + dx[i])
            ys[i] += dt * (inhibited - bs[i] * ys[i] + dy[i])


@kernel
def _compete(
    x: Vector,
    y: Vector,
    b: Vector,
    amplitude: Vector,
    links: Table,
    width: int,
    first: int,
    steps: int,
    scratch: Table,
    weight: Vector,
    plastic: Vector,
    open_to_winners: bool,
) -> tuple[int, int]:
    """The step reached, and an oscillator whose b has come to B_MAX, or -1.

    Eq. 4 is b += alpha / M x the sum over the M firing oscillators of weight x (a1 |their x - this x| + a2).
    Running sums over bins of x give that sum for every oscillator at once.
    """
    weights, moments, step = np.empty(_BINS + 1), np.empty(_BINS + 1), first
    while step < first + steps:
        count = min(_STEPS_AN_INSTANT - step % _STEPS_AN_INSTANT, first + steps - step)
        _integrate(x, y, b, amplitude, links, width, step, count, scratch)
        step += count
        firing = 0
        for i in range(x.size):
            firing += x[i] > FIRING
        if step % _STEPS_AN_INSTANT or not firing:
            continue
        for k in range(_BINS + 1):
            weights[k] = moments[k] = 0
        for i in range(x.size):
            if x[i] > FIRING:
                k = min(int(x[i] * (_BINS / _HIGHEST_X)), _BINS - 1) + 1
                weights[k] += weight[i]
                moments[k] += weight[i] * x[i]
        for k in range(_BINS):
            weights[k + 1] += weights[k]
            moments[k + 1] += moments[k]
        winner, highest = -1, B_MAX
        for i in range(x.size):
            if plastic[i] and weight[i]:
                k = min(max(int(x[i] * (_BINS / _HIGHEST_X) + 0.5), 0), _BINS)
                distance = x[i] * (2 * weights[k] - weights[_BINS]) + moments[_BINS] - 2 * moments[k]
                value = b[i] + _ALPHA / firing * (_A1 * distance + _A2 * weights[_BINS])
                if value >= highest:
                    winner, highest = i, value
                b[i] = min(max(value, B_MIN), B_MAX)
        if winner >= 0 and open_to_winners:
            return step, winner
    return step, -1


@kernel
def _flood_fill(links: Table, width: int, seed: int, group: Vector, queue: Vector) -> None:
    """Mark in `group` every oscillator that is coupled to the seed, directly or through others."""
    queue[0], group[seed], done, size = seed, True, 0, 1
    while done < size:
        i = queue[done]
        done += 1
        for n in range(4):
            gap = 1 if n == 0 else width + 2 - n
            for j, link in ((i - gap, links[n, i]), (i + gap, links[n, i + gap])):
                if link and not group[j]:
                    queue[size], group[j] = j, True
                    size += 1
