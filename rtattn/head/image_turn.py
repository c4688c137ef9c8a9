"""How far the camera turned between two frames, from the pictures alone."""

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.head.geometry.sight import Optics

_FEWEST = 6  # points
_AGREEMENT = 1.0  # pixels


def image_turn(before: Array, after: Array, optics: Optics) -> Array | None:
    """The rotation vector, in the head's frame, between two grey pictures; None if too little can be told."""
    corners = cv2.goodFeaturesToTrack(before, 120, 0.002, before.shape[1] / 16)
    if corners is None or len(corners) < _FEWEST:
        return None
    moved, found, _ = cv2.calcOpticalFlowPyrLK(before, after, corners, None, winSize=(15, 15))  # type: ignore[call-overload,unused-ignore]
    back, returned, _ = cv2.calcOpticalFlowPyrLK(after, before, moved, None, winSize=(15, 15))  # type: ignore[call-overload,unused-ignore]
    sure = np.logical_and(found, returned).ravel() & (
        np.abs(back - corners).reshape(-1, 2).max(axis=1) < _AGREEMENT
    )
    if sure.sum() < max(_FEWEST, len(corners) / 5):
        return None
    old, new = (optics.lens.rays(points.reshape(-1, 2)[sure].astype(float)) for points in (corners, moved))
    # Things that move by themselves are left out, starting from the median shift.
    misses = np.linalg.norm(old - new - np.median(old - new, axis=0), axis=1)
    for _ in range(3):
        kept = misses <= max(1.5 * np.median(misses), 0.3 / optics.lens.fx)
        left, _, right = np.linalg.svd(old[kept].T @ new[kept])  # Kabsch
        rotation = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
        misses = np.linalg.norm(old - new @ rotation.T, axis=1)
    if np.median(misses) * optics.lens.fx > _AGREEMENT:
        return None
    turn: Array = optics.mount @ cv2.Rodrigues(rotation)[0].ravel()
    return turn
