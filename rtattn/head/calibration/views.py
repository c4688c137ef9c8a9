"""The views gathered so far: which are new, and what they cover."""

import cv2
import numpy as np

from rtattn.core.arrays import BgrImage, Points
from rtattn.head.calibration.boards import View

_ROWS, _COLUMNS = 6, 8  # of the coverage map: few enough for a user to fill by hand
_UNCOVERED_TINT = np.array([0, 0, 70], np.uint8)  # BGR
_CORNER_COLOUR = (120, 255, 60)  # BGR


class Views:
    def __init__(self, width: int, height: int) -> None:
        self.size, self.kept = (width, height), list[View]()
        self.covered = np.zeros((_ROWS, _COLUMNS), bool)

    def twin_of(self, view: View, within: float) -> View | None:
        return next((other for other in self.kept if self.gap(view, other) < within), None)

    def gap(self, a: View, b: View) -> float:
        """How far the board's outline is from one view to the other, as a share of the picture's diagonal."""
        first, second = (_extremes(view.corners) for view in (a, b))
        return float(np.linalg.norm(first - second, axis=1).max() / np.hypot(*self.size))

    def add(self, view: View) -> None:
        self.kept.append(view)
        columns, rows = (view.corners / self.size * (_COLUMNS, _ROWS)).astype(int).T
        self.covered[rows.clip(0, _ROWS - 1), columns.clip(0, _COLUMNS - 1)] = True

    def as_text(self) -> str:
        return "\n".join("  " + " ".join(".#"[cell] for cell in row) for row in self.covered.tolist())

    def drawn_on(self, image: BgrImage, view: View | None) -> BgrImage:
        """The picture, dim and red where no corner has been yet, with the present corners marked."""
        uncovered = cv2.resize((~self.covered).view(np.uint8), self.size, interpolation=cv2.INTER_NEAREST)
        picture = np.where(uncovered[..., None], image // 2 + _UNCOVERED_TINT, image)
        for corner in [] if view is None else view.corners.round().astype(int).tolist():
            cv2.circle(picture, corner, max(self.size[0] // 160, 2), _CORNER_COLOUR, cv2.FILLED, cv2.LINE_AA)
        return picture


def _extremes(corners: Points) -> Points:
    """The four outermost corners, which do not depend on how the board's corners were numbered."""
    sums, differences = corners.sum(axis=1), corners[:, 0] - corners[:, 1]
    extremes: Points = corners[[sums.argmin(), sums.argmax(), differences.argmin(), differences.argmax()]]
    return extremes
