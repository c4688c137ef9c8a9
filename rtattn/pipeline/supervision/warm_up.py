"""Made-up inputs that a node runs through its stage, so that no real frame waits for a kernel to load."""

from dataclasses import replace

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.records import Features, Frame, FrameInfo, Glance, Groups, Outline, Role, Segments, Step

_FIGURE = Outline((0.0, 0.25, 0.25, 0.5), np.full((8, 8), 255, np.uint8), 1.0)
REHEARSED_GLANCE = Glance(0, [replace(_FIGURE, kind="person")])


def rehearsal_frames() -> list[Frame]:
    """Two frames of a camera that pans over a texture, at the commonest working size.

    No real frame has their input size of 0, so the first one starts a new scene.
    """
    texture = cv2.resize(np.random.default_rng(0).integers(0, 256, (12, 18, 3), np.uint8), (336, 240))
    return [Frame(t, 0, 0, texture[:, left : left + 320].copy()) for t, left in ((0.0, 0), (0.1, 4))]


def rehearsal_products(channel: str) -> list[tuple[FrameInfo, Features, Segments]]:
    """Frames of a salient square, and of a figure beside it that changes enough to be outlined again."""
    square = np.pad(np.ones((16, 16), np.float32), ((16, 16), (24, 24)))
    labels = square.astype(np.int32)
    groups = Groups(labels, np.bincount(labels.ravel()).astype(np.int32))
    before, after = np.zeros((2, 48, 64, 3), np.uint8)
    after[::3] = 200
    unmoved = Step(0.1, cv2.merge(list(np.indices(square.shape, np.float32)[::-1])), np.eye(2, 3))
    frames: list[tuple[float, Role, Step | None, Array, list[Outline] | None]] = [
        (0.0, "key", None, before, [_FIGURE] * 2),
        (0.1, "key", unmoved, after, None),
        (0.15, "between", unmoved, np.roll(after, 1, axis=0), None),
    ]
    return [
        (
            FrameInfo(t, 128, 96, role=role),
            Features({channel: square}, step, square, np.zeros((0, 6), np.float32), False),
            Segments(groups, lab, figures, image=np.zeros((96, 128, 3), np.uint8)),
        )
        for t, role, step, lab, figures in frames
    ]
