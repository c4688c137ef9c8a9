"""Give things their kinds with a detector of your own. This one knows only red things and blue things.

    python examples/own_detector.py photo.jpg    # with no photo, it draws one

The same `Attention` takes video through `update`, and then calls the detector a few times a second.
"""

import sys

import cv2
import numpy as np

import rtattn

HUES = {"red thing": 0, "blue thing": 110}  # OpenCV's hue, which runs round from 0 to 180
HUE_TOLERANCE = 10
MIN_SATURATION = 150  # of 255; paler pixels have no clear colour
MIN_AREA = 200  # pixels; smaller patches are specks


def detect(image: np.ndarray) -> list[tuple[int, int, int, int, float, str]]:
    """From a BGR image to rows of (x, y, width, height, score, kind). Call your own model here."""
    hue, saturation, _ = cv2.split(cv2.cvtColor(image, cv2.COLOR_BGR2HSV))
    rows = []
    for kind, wanted in HUES.items():
        distance = abs((hue.astype(int) - wanted + 90) % 180 - 90)
        mask = (distance <= HUE_TOLERANCE) & (saturation >= MIN_SATURATION)
        patches, _ = cv2.findContours(mask.astype("uint8"), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        rows += [
            (*cv2.boundingRect(patch), 1.0, kind) for patch in patches if cv2.contourArea(patch) > MIN_AREA
        ]
    return rows


def three_balls() -> np.ndarray:
    image = np.full((480, 640, 3), 110, np.uint8)
    cv2.circle(image, (160, 140), 45, (30, 30, 230), cv2.FILLED)  # red
    cv2.circle(image, (480, 160), 45, (30, 220, 230), cv2.FILLED)  # yellow, which the detector does not know
    cv2.circle(image, (320, 350), 45, (230, 90, 30), cv2.FILLED)  # blue
    return image


photo = cv2.imread(sys.argv[1]) if len(sys.argv) > 1 else three_balls()
if photo is None:
    raise SystemExit(f"Cannot read {sys.argv[1]}: name a picture.")

attention = rtattn.Attention(detector=detect)
attention.look_for("blue thing")
for thing in attention.scan(photo, shifts=3).path:
    print(f"{thing.kind or 'something else'} at {thing.x:.0f}, {thing.y:.0f}")
