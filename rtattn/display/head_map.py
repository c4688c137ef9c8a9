"""An inset that shows a head's world: its reach, its present view, and the objects that it knows of."""

import math

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.records import Bearings, Pose, Scene, called
from rtattn.display.palette import FOCUS, INK, PAPER, PATH

_WIDTH, _HEIGHT, _MARGIN = 250, 130, 8  # pixels at most
_FONT, _FONT_SIZE, _LINE = cv2.FONT_HERSHEY_SIMPLEX, 0.33, 11  # a line's height is in pixels


def extent(bearings: Bearings) -> Array:
    """The lowest and the highest pan and tilt that the head can see."""
    half_view = np.array(bearings.field_of_view) / 2
    corners: Array = np.clip(bearings.limits, -math.tau, math.tau) + np.array([-half_view, half_view])
    return corners


def kinds_by_id(scene: Scene) -> dict[int, str | None]:
    """Of the objects in view, the most salient first, and then of the remembered ones."""
    remembered = scene.bearings.remembered if scene.bearings else []
    in_view = {item.id: called(item) for item in scene.items}
    return in_view | {thing.id: thing.kind for thing in remembered}


def draw_cross(canvas: Array) -> None:
    """Where the head points."""
    height, width = canvas.shape[:2]
    for colour, thickness in ((INK, 3), (PAPER, 1)):
        cv2.drawMarker(
            canvas, (width // 2, height // 2), colour, cv2.MARKER_CROSS, 36, thickness, cv2.LINE_AA
        )


def draw_head_map(canvas: Array, scene: Scene) -> None:
    if (bearings := scene.bearings) is None:
        return
    half_view = np.array(bearings.field_of_view) / 2
    low, high = extent(bearings)
    scale = float(min((_WIDTH, _HEIGHT) / (high - low)))
    across, down = np.ceil((high - low) * scale).astype(int).tolist()
    inset = canvas[-down - _MARGIN : -_MARGIN, -across - _MARGIN : -_MARGIN]
    inset //= 3

    def place(pose: Pose | Array) -> tuple[int, int]:
        return round((high[0] - pose[0]) * scale), round((pose[1] - low[1]) * scale)  # positive pan is left

    cv2.rectangle(inset, place(bearings.pose - half_view), place(bearings.pose + half_view), PAPER, 1)
    aim, kinds = bearings.aim, kinds_by_id(scene)
    for number, pose in bearings.known.items():
        aimed = aim is not None and aim.target == number
        radius = 3 if aimed or kinds.get(number) else 1
        cv2.circle(inset, place(pose), radius, FOCUS if aimed else PATH, cv2.FILLED, cv2.LINE_AA)
    if aim and aim.target is None:
        cv2.drawMarker(inset, place(aim.pose), FOCUS, cv2.MARKER_TILTED_CROSS, 8, 1, cv2.LINE_AA)
    _label(
        inset, [(kind, place(pose)) for number, pose in bearings.known.items() if (kind := kinds.get(number))]
    )
    if bearings.not_found:
        text = f"not found: {', '.join(bearings.not_found)}"
        cv2.putText(inset, text, (3, _LINE), _FONT, _FONT_SIZE, PATH, 1, cv2.LINE_AA)


def _label(inset: Array, labels: list[tuple[str, tuple[int, int]]]) -> None:
    """Over each dot, unless an earlier label is in the way."""
    taken: list[tuple[int, int, int]] = []
    for text, (x, y) in labels:
        width = cv2.getTextSize(text, _FONT, _FONT_SIZE, 1)[0][0]
        x, y = max(min(x - width // 2, inset.shape[1] - width), 0), max(y - 6, _LINE)
        if not any(abs(y - base) < _LINE and left - width < x < right for left, right, base in taken):
            taken.append((x, x + width, y))
            cv2.putText(inset, text, (x, y), _FONT, _FONT_SIZE, PAPER, 1, cv2.LINE_AA)
