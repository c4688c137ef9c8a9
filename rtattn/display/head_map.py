"""An inset that shows a head's world: its reach, its present view, and the objects that it knows of."""

import math

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.display.palette import FOCUS, INK, PAPER, PATH
from rtattn.records import Bearings, Pose

_WIDTH, _HEIGHT, _MARGIN = 190, 110, 8  # pixels at most


def draw_head_map(canvas: Array, bearings: Bearings) -> None:
    height, width = canvas.shape[:2]
    for colour, thickness in ((INK, 3), (PAPER, 1)):
        cv2.drawMarker(
            canvas, (width // 2, height // 2), colour, cv2.MARKER_CROSS, 36, thickness, cv2.LINE_AA
        )
    half_view = np.array(bearings.field_of_view) / 2
    low, high = np.clip(bearings.limits, -2 * math.pi, 2 * math.pi) + np.array([-half_view, half_view])
    scale = float(min((_WIDTH, _HEIGHT) / (high - low)))
    across, down = np.ceil((high - low) * scale).astype(int).tolist()
    inset = canvas[-down - _MARGIN : -_MARGIN, -across - _MARGIN : -_MARGIN]
    inset //= 3

    def place(pose: Pose | Array) -> tuple[int, int]:
        return round((high[0] - pose[0]) * scale), round((pose[1] - low[1]) * scale)  # positive pan is left

    cv2.rectangle(inset, place(bearings.pose - half_view), place(bearings.pose + half_view), PAPER, 1)
    aim = bearings.aim
    for number, pose in bearings.known.items():
        cv2.circle(
            inset, place(pose), 3, FOCUS if aim and aim.target == number else PATH, cv2.FILLED, cv2.LINE_AA
        )
    if aim and aim.target is None:
        cv2.drawMarker(inset, place(aim.pose), FOCUS, cv2.MARKER_TILTED_CROSS, 8, 1, cv2.LINE_AA)
