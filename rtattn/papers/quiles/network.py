"""The relaxation oscillators of Quiles et al., integrated pixel by pixel by Runge-Kutta.

    x' = 3x - x^3 + 2 - y + I + S + noise        y' = eps (alpha (1 + tanh(x / beta)) - y)         (Eq. 1)
    S = sum of W over active neighbours - Wz H(z - theta)        z' = phi (active oscillators - z)  (Eq. 2, 3)

and for selection, with the inhibition of return r and the slow inhibitor zs:

    I = V H(saliency - C zs) H(r - theta)        r' = -omega r while active                         (Eq. 5, 6)
    zs' = psi [saliency of what is active - zs]+ - mu eps zs                                        (Eq. 7)

This is slow, and serves as the check on the fast methods: segmentation/legion.py and singular_limit.py.
"""

import math
from dataclasses import dataclass

import numpy as np

from rtattn.compute.jit import helper, kernel
from rtattn.core.arrays import Array, BgrImage, Labels, Map, Maps, Mask, Table, Vector
from rtattn.papers.quiles.singular_limit import ALPHA, HIGH, INHIBITION, MU, OMEGA, THETA, TOTAL_WEIGHT, C

EPSILON = 0.02  # Eq. 1: how much slower y is than x
_BETA = 0.1  # Eq. 1: the width of the sigmoid
_NOISE = 0.02  # Eq. 1: the noise has minus this as its mean, and half of it as its deviation
_THETA_X = -0.5  # Eq. 2: the x from which an oscillator is active
_PHI = 3.0  # Eq. 3: the fast inhibitor's rate
_PSI = 1.0  # Eq. 7: the slow inhibitor's rate of rise
_STEP = 0.05  # of time, short enough for the jumps of x
_STEPS_A_SAMPLE = 20  # so that a sample is one unit of time
_SEGMENTING_TIME = 1800  # of which the first half is left for the segments to fall into step
_LOWEST_START = 0.3  # of a random y: just above the left knee
_START_SPREAD = 3.7  # of a random y, which spans the rest of the left branch
_SATURATED = 10 * _BETA  # the x beyond which the sigmoid is 1 to eight digits, and is not computed
_SEGMENTING_ALPHA = 12.0  # a shorter active phase leaves room for seven segments instead of three
_OFFSETS = tuple((dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx)
_DRIVE, _SALIENCY, _SHARE = range(3)  # rows of `inputs`: V, the segment's saliency, and that over its area
_Z, _ZS = -2, -1  # the end of a state vector, after every x, every y and every r


@dataclass(frozen=True)
class Traces:
    """One row a unit of time."""

    x: Maps  # (time, rows, columns)
    r: Maps
    z: Vector
    zs: Vector


def select(labels: Labels, saliency: Vector, duration: float, c: float = C) -> Traces:
    """`saliency[n]` belongs to the segment labelled n; 0 is the background."""
    linked = (_neighbours(labels, -1) == labels) & (labels > 0)
    values, sizes = saliency[labels], np.bincount(labels.ravel())[labels]
    start: Map = (1 - values) * 2 * ALPHA + HIGH  # Eq. 8
    return _simulate(linked, HIGH * (labels > 0), values, values / sizes, start, ALPHA, c, OMEGA, duration, 0)


def segment(image: BgrImage, coupling: float, leader: float) -> Labels:
    """Labels for a small BGR image, read from which oscillators are active together; 0 never oscillates."""
    gaps = np.abs(
        np.stack([_neighbours(plane, np.inf) - plane for plane in np.moveaxis(image * 1.0, 2, 0)])
    ).sum(axis=0)
    weights, zeros = 255 / (1 + gaps), np.zeros(image.shape[:2])  # Eq. 10
    drive, together = HIGH * (weights.sum(axis=0) >= leader), []
    # Two segments that once jump at the same instant stay in step, so two starts are compared.
    for seed in (1, 2):
        start = _LOWEST_START + _START_SPREAD * np.random.default_rng(seed).random(zeros.size).reshape(
            zeros.shape
        )
        traces = _simulate(
            weights > coupling, drive, zeros, zeros, start, _SEGMENTING_ALPHA, 0, 0, _SEGMENTING_TIME, seed
        )
        active = traces.x[_SEGMENTING_TIME // 2 :] > _THETA_X
        busy = active.any(axis=(1, 2))
        edges = np.flatnonzero(np.diff(busy)) + 1
        together += [burst.any(axis=0) for burst in np.split(active, edges)[1:-1]]
    signatures = np.stack(together).reshape(len(together), -1).T
    labels = np.unique(signatures, axis=0, return_inverse=True)[1].ravel() + 1
    return (labels * signatures.any(axis=1)).reshape(zeros.shape)


def _neighbours(values: Array, outside: float) -> Array:
    padded = np.pad(values, 1, constant_values=outside)
    rows, columns = values.shape
    return np.stack([padded[1 + dy : 1 + dy + rows, 1 + dx : 1 + dx + columns] for dy, dx in _OFFSETS])


def _simulate(
    linked: Mask,
    drive: Map,
    saliency: Map,
    share: Map,
    start: Map,
    alpha: float,
    c: float,
    omega: float,
    duration: float,
    seed: int,
) -> Traces:
    """Every oscillator's links add up to the same weight, which keeps a segment's edge in step."""
    size, shape = drive.size, drive.shape
    weights = (linked * TOTAL_WEIGHT / np.maximum(linked.sum(axis=0), 1)).reshape(8, -1).T.copy()
    neighbours = _neighbours(np.arange(size).reshape(shape), 0).reshape(8, -1).T.copy()
    left_branch = [np.roots([-1, 0, 3, 2 - y]).real.min() for y in start.ravel()]
    state = np.concatenate([left_branch, start.ravel(), np.ones(size), [0, 0]])
    inputs = np.stack([drive, saliency, share]).reshape(3, -1)
    rng = np.random.default_rng(seed)
    samples, scratch = np.empty((round(duration), state.size)), np.empty((5, state.size))
    for sample in samples:
        noise = rng.normal(-_NOISE, _NOISE / 2, size)  # a negative mean keeps the unstimulated at rest
        _runge_kutta(state, neighbours, weights, inputs, noise, alpha, c, omega, scratch)
        sample[:] = state
    x, _, r = (samples[:, n * size : (n + 1) * size].reshape(-1, *shape) for n in range(3))
    return Traces(x, r, samples[:, _Z], samples[:, _ZS])


@kernel
def _runge_kutta(
    state: Vector,
    neighbours: Table,
    weights: Table,
    inputs: Table,
    noise: Vector,
    alpha: float,
    c: float,
    omega: float,
    k: Table,
) -> None:
    midway = k[4]
    for _ in range(_STEPS_A_SAMPLE):
        for stage in range(4):
            for i in range(state.size):
                midway[i] = state[i] + (_STEP * (0.5 if stage < 3 else 1) * k[stage - 1, i] if stage else 0)
            _derivatives(midway, neighbours, weights, inputs, noise, alpha, c, omega, k[stage])
        for i in range(state.size):
            state[i] += _STEP / 6 * (k[0, i] + 2 * k[1, i] + 2 * k[2, i] + k[3, i])


@helper
def _derivatives(
    state: Vector,
    neighbours: Table,
    weights: Table,
    inputs: Table,
    noise: Vector,
    alpha: float,
    c: float,
    omega: float,
    out: Vector,
) -> None:
    size, z, zs = noise.size, state[_Z], state[_ZS]
    count = selected = 0.0
    for i in range(size):
        x, y, r = state[i], state[size + i], state[2 * size + i]
        active, total = x >= _THETA_X, noise[i] - INHIBITION * (z >= THETA)
        total += inputs[_DRIVE, i] * (inputs[_SALIENCY, i] >= c * zs) * (r >= THETA)
        for n in range(8):
            total += weights[i, n] * (state[neighbours[i, n]] >= _THETA_X)
        out[i] = 3 * x - x**3 + 2 - y + total
        sigmoid = math.tanh(x / _BETA) if abs(x) < _SATURATED else math.copysign(1.0, x)
        out[size + i] = EPSILON * (alpha * (1 + sigmoid) - y)
        out[2 * size + i] = -omega * EPSILON * r * active
        count, selected = count + active, selected + inputs[_SHARE, i] * active
    out[_Z] = _PHI * (count - z)
    out[_ZS] = _PSI * max(selected - zs, 0) - MU * EPSILON * zs
