"""When and where the detector is asked to look.

Whoever runs the selection stage does this before each frame's `update`:

    if request := schedule.ask(frame):   have the detector look at this frame, in the background
    if schedule.is_due(frame):           wait for its answer, and `deliver` it

That makes the result depend on source time alone. Live, nobody waits: an answer is delivered when it comes.
"""

import math
from typing import NamedTuple

from rtattn.core.arrays import LabImage
from rtattn.core.records import (
    WHOLE_FRAME,
    Box,
    Detections,
    DetectorRequest,
    Features,
    FrameInfo,
    Segments,
    Step,
)
from rtattn.core.settings.schema import DetectorSettings
from rtattn.selection.tracking.track import Bounds, Track

# The time between detector runs, in units of `detector.interval`. Each trades delay against processor time.
_STILL_INTERVALS = 10  # in a scene in which nothing changes
_CALM_INTERVALS = 3  # while things move, but none is in doubt
_URGENT_INTERVALS = 0.25  # after a cut, a saccade or an onset
_ZOOM_INTERVALS = 3  # between zooms while things move, so that most detector runs see all of them

_STRONG_ONSET = 0.5  # of the onset channel, from which a detector run is urgent
_MOST_LATER_FRAMES = 150  # an answer that takes longer is too old to use
_NEW_AGE = 1.0  # seconds for which a salient object of no kind keeps the scene in doubt
_SALIENT = 0.4  # of the most salient object; a fainter one is not worth an extra detector run
_ZOOM_WINDOW = 0.4  # of the frame's width and height: trades magnification against context
_ZOOM_AGAIN = 5.0  # seconds before the same object is worth another zoom


class LaterFrame(NamedTuple):
    lab: LabImage | None  # None in a saccade
    step: Step


class DetectorAnswer(NamedTuple):
    """A detector run, with all that is needed to carry its outlines to the present frame."""

    detections: Detections
    window: Box
    lab: LabImage  # the frame that was looked at
    later_frames: list[LaterFrame]


class DetectorSchedule:
    def __init__(self, settings: DetectorSettings) -> None:
        self._settings, self.lag = settings, settings.lag
        self.zooms = True  # the detector may be shown a part of the frame
        self.awaited: DetectorRequest | None = None
        self._count, self._due = 0, math.inf
        self._whole_at = self._zoomed_at = -math.inf  # when each was last asked for
        self._urgent = False  # there was a cut, a saccade or an onset since the last whole detector run
        self._changed = False  # the picture has changed since then
        self._blind = False  # the last frame showed nothing
        self._had_onset = False  # in the last frame
        self._in_doubt = False  # about which object is which, or what a new one is
        self._next_zoom: tuple[Track, Box] | None = None
        self._asking = False  # about the frame that comes next
        self._looked_at: LabImage | None = None  # unless a cut has voided the request
        self._later_frames: list[LaterFrame] = []
        self._answer: tuple[Detections, Box] | None = None

    def ask(self, frame: FrameInfo) -> DetectorRequest | None:
        """A request for this frame, if one is wanted and none is awaited."""
        t = frame.t
        if self.awaited or self._answer or self._blind or not frame.is_tracked:
            return None
        interval = self._settings.interval * frame.slowdown
        if t - max(self._whole_at, self._zoomed_at) + 1e-6 < interval * self._intervals_to_wait():
            return None
        may_zoom = not self._changed or t - self._zoomed_at + 1e-6 >= _ZOOM_INTERVALS * interval
        if self._next_zoom and may_zoom and not self._urgent:
            track, window = self._next_zoom
            track.zoomed_at = self._zoomed_at = t
        elif self._urgent or self._changed or t - self._whole_at + 1e-6 >= _STILL_INTERVALS * interval:
            window, self._whole_at, self._urgent, self._changed = WHOLE_FRAME, t, False, False
        else:
            return None
        # The first is waited for, so that the first shift has its kind.
        self._due = t + self.lag - 1e-6 if self._count else t
        self._count, self._asking, self._next_zoom = self._count + 1, True, None
        self.awaited = DetectorRequest(self._count, window)
        return self.awaited

    def _intervals_to_wait(self) -> float:
        if self._urgent:
            return _URGENT_INTERVALS
        return _CALM_INTERVALS if self._changed and not self._in_doubt else 1

    def is_due(self, frame: FrameInfo) -> bool:
        return self.awaited is not None and frame.t >= self._due and frame.is_tracked

    def deliver(self, detections: Detections) -> None:
        """It counts from the next `update`. One that is not the awaited one is passed over."""
        if self.awaited is not None and detections.number == self.awaited.number:
            self._answer, self.awaited = (detections, self.awaited.window), None

    def abandon(self) -> None:
        """The awaited answer will not come."""
        self.awaited, self._looked_at, self._asking, self._changed = None, None, False, True

    def advance(self, features: Features, segments: Segments) -> DetectorAnswer | None:
        """Take note of a frame, and hand over the answer that was delivered for it, if it is of any use."""
        step, lab = features.step, None if features.saccade else segments.lab
        asked, self._asking = self._asking and lab is not None, False
        if asked:
            self._looked_at, self._later_frames = lab, []
        elif step is None or len(self._later_frames) == _MOST_LATER_FRAMES:
            self._looked_at, self._later_frames = None, []
        elif self._looked_at is not None:
            self._later_frames.append(LaterFrame(lab, step))
        onset = "onset" in features.channels and bool(features.channels["onset"].max() > _STRONG_ONSET)
        self._urgent |= (step is None or features.saccade or (onset and not self._had_onset)) and not asked
        self._changed |= segments.changed and not asked
        self._blind, self._had_onset = features.saccade or features.blank, onset
        if self._answer is None:
            return None
        answer = (
            None
            if self._looked_at is None
            else DetectorAnswer(*self._answer, self._looked_at, self._later_frames)
        )
        self._answer, self._looked_at, self._later_frames = None, None, []
        return answer

    def consider(self, visible: list[Track], t: float, shape: tuple[int, ...], in_doubt: bool = True) -> None:
        """After tracking: is something salient and of no kind, perhaps only because it is small?"""
        self._next_zoom = None
        newcomers = (track for track in visible if track.kind is None and t - track.born_at < _NEW_AGE)
        self._in_doubt = in_doubt or any(track.saliency > _SALIENT for track in newcomers)
        for track in visible if self.zooms else ():
            if track.saliency < _SALIENT * visible[0].saliency:
                return
            stale = track.kind is None or (track.layer and track.layer.zoom_only and self._changed)
            if stale and t - track.zoomed_at > _ZOOM_AGAIN and (window := _zoom_window(track.bounds, shape)):
                self._next_zoom = (track, window)
                return


def _zoom_window(bounds: Bounds, shape: tuple[int, ...]) -> Box | None:
    """A window around these bounds on a grid. None if they are large enough for a whole detector run."""
    left, top, right, bottom = (edge / side for edge, side in zip(bounds, 2 * shape[1::-1], strict=True))
    if max(right - left, bottom - top) > _ZOOM_WINDOW / 2:
        return None
    x, y = (
        min(max((low + high - _ZOOM_WINDOW) / 2, 0), 1 - _ZOOM_WINDOW)
        for low, high in ((left, right), (top, bottom))
    )
    return x, y, x + _ZOOM_WINDOW, y + _ZOOM_WINDOW
