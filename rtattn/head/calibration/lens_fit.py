"""A lens from views of a flat board (Zhang, "A flexible new technique for camera calibration")."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.errors import RtattnError
from rtattn.head.calibration.boards import View
from rtattn.head.geometry.lens import COEFFICIENTS, Lens

_FEWEST, _MOST = 4, 60  # views
_OUTLIER, _TRIFLE = 3.0, 0.5  # times the median view's error; pixels
_LEAST_SLANT = math.radians(10)  # of some board against the picture
_LEAST_SPREAD, _GOOD_SPREAD = math.radians(3), math.radians(15)  # between two of the boards
_WORST_ERROR = 0.003  # of the picture's diagonal
_MOST_DOUBT, _LITTLE_DOUBT = 0.05, 0.01  # of the focal length
_MORE = "tilt the board about 30 degrees in several directions, near and far, and into every corner"


@dataclass(frozen=True)
class LensFit:
    lens: Lens
    errors: Array  # of each view: root mean square pixels
    slant: float  # the widest angle between a board and the picture
    spread: float  # and between two boards
    doubt: float | None  # the standard deviation of fx, as a share of it

    @property
    def caveat(self) -> str | None:
        if self.spread < _GOOD_SPREAD or (self.doubt or 0) > _LITTLE_DOUBT:
            return f"These views are much alike, so the focal length is unsure. For a better one, {_MORE}."
        return None

    @property
    def error(self) -> float:
        return float(np.sqrt(np.mean(self.errors**2)))


def fit_lens(
    views: list[View], size: tuple[int, int], model: str, skip: Callable[[str, str], None]
) -> LensFit:
    """`skip` is told the name of each outlier and why it is left out."""
    if len(views) < _FEWEST:
        raise RtattnError(
            f"only {len(views)} different view{'s' * (len(views) != 1)} of the board, and {_FEWEST} are the "
            f"least: take 15 or more, and {_MORE}"
        )
    views = [views[round(index)] for index in np.linspace(0, len(views) - 1, min(len(views), _MOST))]
    fit = _fit(views, size, model)
    while len(views) > _FEWEST and fit.errors.max() > max(_OUTLIER * np.median(fit.errors), _TRIFLE):
        skip(
            views.pop(fit.errors.argmax()).name, f"an outlier, with an error of {fit.errors.max():.2f} pixels"
        )
        fit = _fit(views, size, model)
    unsure = fit.spread < _GOOD_SPREAD if fit.doubt is None else fit.doubt > _MOST_DOUBT
    if unsure or fit.slant < _LEAST_SLANT or fit.spread < _LEAST_SPREAD:
        raise RtattnError(f"the views are too alike to tell the focal length: {_MORE}")
    if fit.error > _WORST_ERROR * math.hypot(*size):
        raise RtattnError(
            f"no lens fits these views (the error is {fit.error:.1f} pixels): keep the board flat and still "
            "and the zoom and focus fixed, and for a fisheye add --model equidistant"
        )
    return fit


def _fit(views: list[View], size: tuple[int, int], model: str) -> LensFit:
    try:
        matrix, distortion, rotations, shifts, doubt = (_fisheye if model == "equidistant" else _pinhole)(
            views, size, model
        )
    except cv2.error:
        raise RtattnError(f"the {model} model cannot be fitted to these views: {_MORE}") from None
    (fx, _, cx), (_, fy, cy), _ = matrix.tolist()
    lens = Lens(*size, fx, fy, cx, cy, model, tuple(distortion.ravel()[: COEFFICIENTS[model]].tolist()))
    errors, normals = [], []
    for view, rotation, shift in zip(views, rotations, shifts, strict=True):
        axes = cv2.Rodrigues(np.asarray(rotation))[0]
        right, down, ahead = (view.points @ axes.T + np.ravel(shift)).T
        misses = lens.pixels(np.stack([ahead, -right, -down], axis=-1)) - view.corners
        errors.append(math.sqrt(np.nan_to_num(misses**2, nan=1e4).sum(axis=1).mean()))
        normals.append(axes[:, 2])
    slant, spread = (
        math.acos(min(np.abs(np.array(normals) @ np.transpose(others)).min(), 1))
        for others in ([(0, 0, 1)], normals)
    )
    return LensFit(lens, np.array(errors), slant, spread, None if doubt is None else doubt / abs(fx))


Solution = tuple[Array, Array, list[Array], list[Array], float | None]


def _pinhole(views: list[View], size: tuple[int, int], model: str) -> Solution:
    flags = cv2.CALIB_RATIONAL_MODEL if model == "rational_polynomial" else 0
    points, corners = [view.points for view in views], [view.corners for view in views]
    _, matrix, distortion, rotations, shifts, deviations, _, _ = cv2.calibrateCameraExtended(
        points, corners, size, np.eye(3), np.zeros(8 if flags else 5), flags=flags
    )
    return (
        matrix,
        distortion,
        list(rotations),
        list(shifts),
        float(np.nan_to_num(np.ravel(deviations)[0], nan=1e9)),
    )


def _fisheye(views: list[View], size: tuple[int, int], _: str) -> Solution:
    names = cv2.fisheye if hasattr(cv2.fisheye, "CALIB_FIX_SKEW") else cv2  # OpenCV 5 moved them
    flags = sum(getattr(names, f"CALIB_{name}") for name in ("FIX_SKEW", "RECOMPUTE_EXTRINSIC"))
    points, corners = (
        [getattr(view, name)[None].astype(float) for view in views] for name in ("points", "corners")
    )
    _error, matrix, distortion, rotations, shifts = cv2.fisheye.calibrate(
        points, corners, size, np.zeros((3, 3)), np.zeros((4, 1)), flags=flags
    )
    return matrix, distortion, list(rotations), list(shifts), None
