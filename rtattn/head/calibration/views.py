"""The views gathered so far: which are new, and what they cover."""

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.head.calibration.boards import View

_CELLS = (6, 8)  # rows and columns


class Views:
    def __init__(self, width: int, height: int) -> None:
        self.size, self.kept = (width, height), list[View]()
        self.covered = np.zeros(_CELLS, bool)

    def twin_of(self, view: View, within: float) -> View | None:
        return next((other for other in self.kept if self.gap(view, other) < within), None)

    def gap(self, a: View, b: View) -> float:
        """How far the board's outline is from one view to the other, as a share of the picture's diagonal."""
        first, second = (_extremes(view.corners) for view in (a, b))
        return float(np.linalg.norm(first - second, axis=1).max() / np.hypot(*self.size))

    def add(self, view: View) -> None:
        self.kept.append(view)
        columns, rows = (view.corners / self.size * _CELLS[::-1]).astype(int).T
        self.covered[rows.clip(0, _CELLS[0] - 1), columns.clip(0, _CELLS[1] - 1)] = True

    def as_text(self) -> str:
        return "\n".join("  " + " ".join(".#"[cell] for cell in row) for row in self.covered.tolist())

    def drawn_on(self, image: Array, view: View | None) -> Array:
        """The picture, dim and red where no corner has been yet, with the present corners marked."""
        bare = cv2.resize((~self.covered).view(np.uint8), self.size, interpolation=cv2.INTER_NEAREST)
        picture = np.where(bare[..., None], image // 2 + np.array([0, 0, 70], np.uint8), image)
        for corner in [] if view is None else view.corners.round().astype(int).tolist():
            cv2.circle(picture, corner, max(self.size[0] // 160, 2), (120, 255, 60), cv2.FILLED, cv2.LINE_AA)
        return picture


def _extremes(corners: Array) -> Array:
    """The four outermost corners, which do not depend on how the board's corners were numbered."""
    sums, differences = corners.sum(axis=1), corners[:, 0] - corners[:, 1]
    extremes: Array = corners[[sums.argmin(), sums.argmax(), differences.argmin(), differences.argmax()]]
    return extremes
