"""When and where the detector is asked to look.

Whoever runs the selection stage does this before each frame's `update`:

    if request := glances.ask(frame):   have the detector look at this frame, in the background
    if glances.is_due(frame):          wait for its answer, and `deliver` it

That makes the result depend on source time alone. Live, nobody waits: an answer is delivered when it comes.
"""

import math
from typing import NamedTuple

from rtattn.core.arrays import Array
from rtattn.core.records import WHOLE_FRAME, Box, Features, FrameInfo, Glance, GlanceRequest, Segments, Step
from rtattn.core.settings.schema import DetectorSettings
from rtattn.selection.tracking.track import Track

_STILL_INTERVALS = 10  # between glances at a scene in which nothing changes
_CALM = 3  # intervals between glances while things move, but none is in doubt
_SOONEST = 0.25  # of the interval, between glances however much happens
_STARTLING = 0.5  # of the onset channel
_LONGEST_TRAIL = 150  # frames; an answer that takes longer is too old to use
_NEW = 1.0  # seconds of age
_ZOOM = 0.4  # of the frame's width and height
_WORTH_A_ZOOM = 0.4  # of the most salient object
_ZOOM_INTERVALS = 3  # between zooms while things move, so that most glances see all of them
_ZOOM_AGAIN = 5.0  # seconds before the same object is worth another


class Answer(NamedTuple):
    glance: Glance
    window: Box
    lab: Array  # the frame that was looked at
    trail: list[tuple[Array | None, Step]]  # each later frame (None in a saccade), and the step to it


class GlanceSchedule:
    def __init__(self, settings: DetectorSettings) -> None:
        self._settings, self.lag = settings, settings.lag
        self.zooms = True  # the detector may be shown a part of the frame
        self.awaited: GlanceRequest | None = None
        self._count, self._due = 0, math.inf
        self._whole_at = self._zoomed_at = -math.inf  # when each was last asked for
        self._urgent = self._changed = self._blind = self._startled = self._in_doubt = False
        self._unexplained: tuple[Track, Box] | None = None
        self._asking = False  # about the frame that comes next
        self._looked_at: Array | None = None  # unless a cut has voided the request
        self._trail: list[tuple[Array | None, Step]] = []
        self._answer: tuple[Glance, Box] | None = None

    def ask(self, frame: FrameInfo) -> GlanceRequest | None:
        """A request for this frame, if one is wanted and none is awaited."""
        t = frame.t
        interval, since = (
            self._settings.interval * frame.slowdown,
            t - max(self._whole_at, self._zoomed_at) + 1e-6,
        )
        if (
            self.awaited
            or self._answer
            or self._blind
            or not frame.is_tracked
            or since
            < interval * (_SOONEST if self._urgent else 1 if self._in_doubt or not self._changed else _CALM)
        ):
            return None
        may_zoom = not self._changed or t - self._zoomed_at + 1e-6 >= _ZOOM_INTERVALS * interval
        if self._unexplained and may_zoom and not self._urgent:
            track, window = self._unexplained
            track.zoomed = self._zoomed_at = t
        elif self._urgent or self._changed or t - self._whole_at + 1e-6 >= _STILL_INTERVALS * interval:
            window, self._whole_at, self._urgent, self._changed = WHOLE_FRAME, t, False, False
        else:
            return None
        # The first is waited for, so that the first shift has its kind.
        self._due = t + self.lag - 1e-6 if self._count else t
        self._count, self._asking, self._unexplained = self._count + 1, True, None
        self.awaited = GlanceRequest(self._count, window)
        return self.awaited

    def is_due(self, frame: FrameInfo) -> bool:
        return self.awaited is not None and frame.t >= self._due and frame.is_tracked

    def deliver(self, glance: Glance) -> None:
        """It counts from the next `update`. One that is not the awaited one is passed over."""
        if self.awaited is not None and glance.number == self.awaited.number:
            self._answer, self.awaited = (glance, self.awaited.window), None

    def abandon(self) -> None:
        """The awaited answer will not come."""
        self.awaited, self._looked_at, self._asking, self._changed = None, None, False, True

    def advance(self, features: Features, segments: Segments) -> Answer | None:
        """Take note of a frame, and hand over the answer that was delivered for it, if it is of any use."""
        step, lab = features.step, None if features.saccade else segments.lab
        asked, self._asking = self._asking and lab is not None, False
        if asked:
            self._looked_at, self._trail = lab, []
        elif step is None or len(self._trail) == _LONGEST_TRAIL:
            self._looked_at, self._trail = None, []
        elif self._looked_at is not None:
            self._trail.append((lab, step))
        startled = "onset" in features.channels and bool(features.channels["onset"].max() > _STARTLING)
        self._urgent |= (step is None or features.saccade or (startled and not self._startled)) and not asked
        self._changed |= segments.changed and not asked
        self._blind, self._startled = features.saccade or features.blank, startled
        if self._answer is None:
            return None
        answer = None if self._looked_at is None else Answer(*self._answer, self._looked_at, self._trail)
        self._answer, self._looked_at, self._trail = None, None, []
        return answer

    def consider(self, visible: list[Track], t: float, shape: tuple[int, ...], in_doubt: bool = True) -> None:
        """After tracking: is something salient and of no kind, perhaps only because it is small?"""
        self._unexplained = None
        newcomers = (track for track in visible if track.kind is None and t - track.born < _NEW)
        self._in_doubt = in_doubt or any(track.saliency > _WORTH_A_ZOOM for track in newcomers)
        for track in visible if self.zooms else ():
            if track.saliency < _WORTH_A_ZOOM * visible[0].saliency:
                return
            stale = track.kind is None or (track.layer and track.layer.zoomed and self._changed)
            if stale and t - track.zoomed > _ZOOM_AGAIN and (window := zoom_on(track.bounds, shape)):
                self._unexplained = (track, window)
                return


def zoom_on(bounds: tuple[int, int, int, int], shape: tuple[int, ...]) -> Box | None:
    """A window around these bounds on a grid. None if they are large enough for a whole glance."""
    left, top, right, bottom = (edge / side for edge, side in zip(bounds, 2 * shape[1::-1], strict=True))
    if max(right - left, bottom - top) > _ZOOM / 2:
        return None
    x, y = (min(max((low + high - _ZOOM) / 2, 0), 1 - _ZOOM) for low, high in ((left, right), (top, bottom)))
    return x, y, x + _ZOOM, y + _ZOOM
