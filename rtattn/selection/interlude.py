"""Frames that show nothing new, being repeats or dark. Selection rests, so every object outlasts them."""

from dataclasses import replace

import numpy as np

from rtattn.records import Features, FrameInfo, Scene, Segments
from rtattn.selection.glances import Answer


class Interlude:
    def __init__(self) -> None:
        self.last: Scene | None = None  # of the last frame that showed something
        self._answer: Answer | None = None

    def scene(self, frame: FrameInfo, features: Features, answer: Answer | None) -> Scene | None:
        """What to report for a frame that selection rests on, whose answer is kept. None for any other."""
        if self.last is None or features.step is None or not (frame.repeat or frame.dark):
            self._answer = None if answer else self._answer
            return None
        self._answer = answer or self._answer
        if frame.repeat:
            return replace(self.last, shifted=False)
        saliency, labels = np.zeros_like(self.last.saliency), np.zeros_like(self.last.labels)
        return Scene(frame.width, frame.height, saliency, labels, [], None, False, [], self.last.ignored)

    def kept_answer(self, features: Features, segments: Segments) -> Answer | None:
        """One that came while selection rested, brought up to this frame."""
        answer, self._answer = self._answer, None
        if answer is None or features.step is None:
            return None
        return answer._replace(trail=[*answer.trail, (segments.lab, features.step)])
