"""Who speaks, from the picture alone: a mouth that changes more than the rest of its face."""

import cv2
import numpy as np

from rtattn.arrays import Array

# A face is sampled on this lattice, in face heights from the point between its eyes and its nose.
_DOWN, _ACROSS = np.mgrid[-0.5:0.57:32j, -0.4:0.4:24j].astype(np.float32)
_LEAST_CHANGE = 0.3  # grey levels: what rounding alone leaves between two frames


def _window(down: float, width: float, height: float) -> Array:
    weights = np.exp(-0.5 * ((_ACROSS / width) ** 2 + ((_DOWN - down) / height) ** 2)).ravel()
    normalised: Array = weights / weights.sum()
    return normalised


_FACE, _EYES, _MOUTH = _window(0.05, 0.22, 0.35), _window(-0.03, 0.15, 0.13), _window(0.29, 0.13, 0.09)
_RIDGE = 1e-4 * np.eye(6, dtype=np.float32)  # a face with no contrast has no motion to solve for


def lip_movement(before: Array, was: Array, now: Array, face: Array) -> float:
    """The change around the mouth over that around the eyes, once the head's own motion is taken out.

    Noise and a turn of the head change both alike. A listener gives about 0.5, and a speaker over 1.
    `was` and `face` are rows of x, y, width and height on the grid, in the grey images `before` and `now`.
    """
    old, new = _patch(before, was), _patch(now, face)
    mean, change = 0.5 * (old + new), (new - old).ravel()
    dx, dy = (cv2.Sobel(mean, -1, *order, ksize=1, scale=0.5) for order in ((1, 0), (0, 1)))
    # One Lucas-Kanade step for an affine motion and a change of light. It lacks the vertical stretch,
    # which would explain a dropping jaw away.
    causes = np.array([dx, dy, dx * _ACROSS, dx * _DOWN, dy * _ACROSS, np.ones_like(dx)]).reshape(6, -1)
    weighted = causes * _FACE
    amounts = np.linalg.solve(weighted @ causes.T + _RIDGE, weighted @ change)
    left = np.abs(change - amounts @ causes)
    return float(left @ _MOUTH / (left @ _EYES + _LEAST_CHANGE))


def _patch(grey: Array, face: Array) -> Array:
    x, y, _, height = (2 * face[:4]).tolist()
    columns, rows = x + 0.5 + height * _ACROSS, y + 0.5 + height * _DOWN
    patch = cv2.remap(grey, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return cv2.GaussianBlur(patch.astype(np.float32), (3, 3), 0)
