"""What a camera does to the picture of a still scene."""

import cv2
import numpy as np
from scenes import ground, noisy


def clutter(width=640):
    rng, image = np.random.default_rng(1), ground(width=width, depth=12)
    for _ in range(width // 25):
        corner = rng.integers(0, (width - 60, 420))
        cv2.rectangle(
            image,
            corner.tolist(),
            (corner + rng.integers(20, 60, 2)).tolist(),
            rng.integers(30, 200, 3).tolist(),
            -1,
        )
    return image


WORLD = clutter(900)
VIEW = WORLD[:, :640]


def recompressed(t):
    quality = [cv2.IMWRITE_JPEG_QUALITY, (25, 60, 35)[round(30 * t) % 3]]
    return cv2.imdecode(cv2.imencode(".jpg", noisy(VIEW, round(30 * t)), quality)[1], cv2.IMREAD_COLOR)


NUISANCES = {
    "pan": lambda t: WORLD[:, round(200 * t) : round(200 * t) + 640],
    "slow pan": lambda t: cv2.warpAffine(WORLD, np.array([[1, 0, -15 * t], [0, 1, 0]]), (640, 480)),
    "roll and zoom": lambda t: cv2.warpAffine(
        WORLD, cv2.getRotationMatrix2D((320, 240), 8 * t, 1 + 0.3 * t), (640, 480)
    ),
    "exposure step": lambda t: cv2.convertScaleAbs(VIEW, alpha=1.5 if t > 0.5 else 1),
    "lights dimmed": lambda t: cv2.convertScaleAbs(VIEW, alpha=0.5 if t > 0.5 else 1),
    "brightness step": lambda t: cv2.convertScaleAbs(VIEW, beta=40 if t > 0.5 else 0),
    "exposure hunting": lambda t: cv2.convertScaleAbs(VIEW, alpha=1 + 0.25 * np.sin(9 * t)),
    "sensor noise": lambda t: noisy(VIEW, round(30 * t) + 1000, 12),
    "compression": recompressed,
}
