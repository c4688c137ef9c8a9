"""Made-up inputs that a node runs through a spare stage, so that no real frame waits for a kernel to load."""

import cv2
import numpy as np

from rtattn.records import Features, Frame, Groups, Segments, Step


def rehearsal_frames() -> list[Frame]:
    """Two frames of a camera that pans over a texture."""
    texture = cv2.resize(np.random.default_rng(0).integers(0, 256, (12, 18, 3), np.uint8), (144, 96))
    return [Frame(t, 128, 96, texture[:, left : left + 128].copy()) for t, left in ((0.0, 0), (0.1, 4))]


def rehearsal_products(channel: str) -> list[tuple[Frame, Features, Segments]]:
    """Two frames of one salient square."""
    square = np.pad(np.ones((16, 16), np.float32), ((16, 16), (24, 24)))
    labels = square.astype(np.int32)
    segments = Segments(
        Groups(labels, np.bincount(labels.ravel()).astype(np.int32)),
        np.zeros((48, 64, 3), np.uint8),
        100 * square,
    )
    unmoved = Step(0.1, cv2.merge(list(np.indices(square.shape, np.float32)[::-1])), np.eye(2, 3))
    return [
        (frame, Features({channel: square}, step, square, np.zeros((0, 5), np.float32), False), segments)
        for frame, step in zip(rehearsal_frames(), (None, unmoved), strict=True)
    ]
