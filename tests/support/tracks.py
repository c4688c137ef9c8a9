"""A tracker driven by made-up outlines on a grid of 160x120."""

import cv2
import numpy as np

from rtattn.core.records import Outline, Step
from rtattn.tracking.looks import Looks
from rtattn.tracking.masks import mask_of_outline
from rtattn.tracking.observation import Source
from rtattn.tracking.track import State, Track
from rtattn.tracking.tracker import Tracker

PIXELS = np.ascontiguousarray(np.indices((120, 160), np.float32)[::-1].transpose(1, 2, 0))
LOOKS = np.eye(64, dtype=np.float32)  # embeddings of things that are nothing alike


def outline(left, top, side, kind=None, score=0.9, look=0, **more):
    """A square. As a detector's mask, so that its box is its bounds."""
    span = (left / 160, top / 120, (left + side) / 160, (top + side) / 120)
    mask = np.full((64, 64), 255, np.uint8)
    return Outline(span, mask, score, kind, embedding=LOOKS[look], **({"given": kind is not None} | more))


def picture(*squares):
    """A square of its own pattern at each (left, top, side, look)."""
    lab = np.full((120, 160, 3), 40, np.uint8)
    for left, top, side, look in squares:
        pattern = cv2.resize(
            np.random.default_rng(look).integers(100, 256, (4, 4, 3), np.uint8), (side, side)
        )
        shift = np.array([[1.0, 0, left], [0, 1, top]])
        cv2.warpAffine(pattern, shift, (160, 120), lab, borderMode=cv2.BORDER_TRANSPARENT)
    return lab


def step_by(dx, dt=0.1):
    return Step(dt, PIXELS - np.float32((dx, 0)), np.eye(2, 3))


def track(number, saliency, x=0.0, side=10):
    """One that has been shown for ten seconds."""
    made = Track(mask_of_outline(outline(x, 55, side), picture()), Source.FIGURE, 0.9, -10.0, id=number)
    made.label, made.saliency, made.seen_at, made.bounds = number, saliency, 0.0, made.mask.box()
    return made


class Scene:
    def __init__(self, lab):
        self.tracker, self.lab, self.t = Tracker(2.0, 1), lab, 0.0
        self.tracker.restart(lab, 0.0)
        self.looks = Looks(self.tracker)

    def advance(self, lab=None, moving=None):
        self.lab, self.t = self.lab if lab is None else lab, self.t + 0.1
        self.tracker.predict(step_by(0), self.lab, moving, self.t)
        self.looks.advance(step_by(0))
        return self.show()

    def look(self, source, *outlines):
        self.looks.begin(source, self.lab, self.t)
        return self.answer(source, *outlines)

    def answer(self, source, *outlines):
        self.looks.answer(source, outlines)
        self.looks.take()
        return self.show()

    def show(self):
        self.tracker.show([each for each in self.tracker.tracks if each.state is State.VISIBLE])
        return self.tracker.shown()
