"""A rough and cheap estimate of how the camera moved, which no change of light disturbs."""

from functools import cached_property

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.images.resolution import halved

ALIKE = 0.4  # the least likeness of two frames of one scene
_PLACES = np.stack(np.meshgrid(np.linspace(0.12, 0.88, 5), np.linspace(0.15, 0.85, 4)), axis=-1).reshape(
    -1, 2
)
_STEPS = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 6, 0.03)
_BETTER = 0.85  # of the difference between two frames
_STILL = 0.15  # grid pixels


class Glimmer:
    """A frame's brightness on the grid."""

    def __init__(self, grey: Array) -> None:
        self.grey = grey

    @cached_property
    def detail(self) -> Array:
        """Local contrast as a ratio, around 128, without what whole rows or columns have in common."""
        logs: Array = cv2.log(halved(self.grey).astype(np.float32) + 2)
        logs -= cv2.blur(logs, (9, 9))
        logs -= cv2.reduce(logs, 1, cv2.REDUCE_AVG)
        logs -= cv2.reduce(logs, 0, cv2.REDUCE_AVG)
        return cv2.addWeighted(logs, 200, logs, 0, 128, dtype=cv2.CV_8U)


def camera_motion(now: Glimmer, before: Glimmer) -> Array | None:
    """Where a grid pixel was in the frame before, as an affine map. None if it stayed, or nobody can tell."""
    points = (_PLACES * now.detail.shape[::-1]).astype(np.float32)
    origins, found, _ = cv2.calcOpticalFlowPyrLK(  # type: ignore[call-overload,unused-ignore]
        now.detail, before.detail, points, None, winSize=(9, 9), maxLevel=2, criteria=_STEPS
    )
    points, origins = (2 * places[found.ravel() > 0] + 0.5 for places in (points, origins))
    if (
        len(points) < len(_PLACES) / 3
        or np.count_nonzero(np.abs(origins - points).max(axis=1) > _STILL) < len(points) / 2
    ):
        return None
    camera: Array | None = cv2.estimateAffinePartial2D(points, origins, method=cv2.LMEDS, refineIters=1)[0]
    return camera


def view_travelled(now: Glimmer, before: Glimmer) -> bool:
    """Noise alone makes the camera seem to move, but not so that the frames fit better."""
    if (camera := camera_motion(now, before)) is None:
        return False
    new, old = (cv2.blur(glimmer.grey, (3, 3)) for glimmer in (now, before))
    aligned = moved(old, camera, cv2.BORDER_REPLICATE)
    return cv2.norm(new, aligned, cv2.NORM_L1) < _BETTER * cv2.norm(new, old, cv2.NORM_L1)


def moved(values: Array, camera: Array | None, border: int = cv2.BORDER_CONSTANT) -> Array:
    if camera is None:
        return values
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(values, camera, values.shape[1::-1], flags=flags, borderMode=border)


def likeness(now: Glimmer, before: Glimmer, camera: Array | None) -> float:
    """The correlation of their detail: near 1 for one scene in any light, and near 0 across a cut."""
    then = moved(before.detail, None if camera is None else camera * (1, 1, 0.5), cv2.BORDER_REPLICATE)
    return float(cv2.matchTemplate(now.detail, then, cv2.TM_CCOEFF_NORMED)[0, 0]) if np.ptp(then) else 0.0
