"""The objects of each frame: all that was seen goes to the tracker, and its tracks are ranked."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Protocol

import cv2
import numpy as np

from rtattn.compute.device import Device
from rtattn.core.arrays import Map
from rtattn.core.geometry.viewpoint import MountedCamera, Viewpoint
from rtattn.core.images import letterbox
from rtattn.core.kinds import GROUND_KINDS
from rtattn.core.records import WHOLE_FRAME, Detections, Features, FrameInfo, Outline, Segments
from rtattn.core.settings import Settings
from rtattn.saliency.flow import along_flow
from rtattn.segmentation.embeddings import Embedder
from rtattn.selection.control import Control
from rtattn.selection.detector_schedule import DetectorAnswer, DetectorSchedule
from rtattn.selection.people import loose_heads
from rtattn.selection.perception import Perception, allowed_pixels
from rtattn.selection.ranking import Ranker
from rtattn.selection.selectors import Selector
from rtattn.tracking.between_keyframes import BetweenKeyframes, Layout
from rtattn.tracking.crowds import is_crowd
from rtattn.tracking.duplicates import figures_of
from rtattn.tracking.looks import Looks
from rtattn.tracking.observation import Source
from rtattn.tracking.painting import paint
from rtattn.tracking.probing import Prober
from rtattn.tracking.propagating import MaskPropagation
from rtattn.tracking.room import Room
from rtattn.tracking.templates import Templates
from rtattn.tracking.track import Track
from rtattn.tracking.tracker import Tracker

_PANNING = 15.0  # grid pixels a second, which is a tenth of the picture
_NOTHING_SALIENT = 0.05  # a saliency map that peaks below this is noise, and draws no attention


class Keeper(Protocol):
    """What stores a head's room from run to run; see memory/room_keeper.py."""

    def locate(self, tracker: Tracker, segments: Segments, t: float) -> None: ...

    def save(
        self, tracker: Tracker, segments: Segments, notable: Mapping[Track, float], t: float
    ) -> None: ...

    def close(self, tracker: Tracker) -> None: ...


class ObjectFinder:
    def __init__(
        self,
        settings: Settings,
        control: Control,
        schedule: DetectorSchedule,
        selector: Selector,
        device: Device,
        first_id: int,
        keeper: Keeper | None,
    ) -> None:
        self._keeper = keeper
        self._settings, self._control, self._schedule, self._selector = settings, control, schedule, selector
        self.tracker = Tracker(settings.selection.memory, first_id)
        self._looks, self._ranker = (
            Looks(self.tracker),
            Ranker(self.tracker, device, Embedder(settings.device)),
        )
        self._perception = Perception(control, settings.segmentation.objects)
        self._mounted_camera = MountedCamera(settings.camera)
        self._propagation, self._prober = MaskPropagation(settings.device), Prober(settings.device)
        self._outlines = settings.segmentation.objects == "figures"  # and not a paper's objects
        self._between: BetweenKeyframes | None = None
        self._templates = Templates(self.tracker)
        self._last: tuple[FrameInfo, Segments] | None = None
        self._tracked_at = 0.0
        self._ground: list[Outline] = []  # the tables and beds of the detector's last answer
        self.saliency: Map = np.zeros((0, 0), np.float32)

    @property
    def channels(self) -> dict[str, Map]:
        return self._perception.channels

    def update(
        self,
        frame: FrameInfo,
        features: Features,
        segments: Segments,
        helper: Executor | None,
        has_news: bool,
    ) -> tuple[Layout, bool]:
        """Where the objects are, and whether they were tracked anew and not just moved or left."""
        control, step, t = self._control, features.step, frame.t
        commanded, viewpoint = control.has_changed(), None
        if frame.pose:
            viewpoint = self._mounted_camera.at(frame, frame.pose, segments.lab.shape)
        if self._last and self._last[1].lab.shape == segments.lab.shape:
            self._take_region(*self._last)
        if self._templates.drawn and (
            self._templates.drawn.track.id != control.followed
            or segments.lab.shape[:2] != self.saliency.shape
        ):
            self._templates.release()
        self._last, drawn = (frame, segments), self._templates.drawn
        if drawn and not features.saccade and frame.role != "still":
            drawn.search(segments.image, t, viewpoint)
            commanded |= bool(drawn.bounds) != bool(drawn.track.label)
        if step and self._between and frame.role == "between" and not (commanded or has_news):
            known = {drawn.track: drawn.bounds} if drawn and drawn.bounds else {}
            return self._between.moved(segments.lab, t, known), False
        asked, answer = self._schedule.advance(features, segments)
        has_news = bool(has_news or commanded or control.needs_every_frame or answer or segments.figures)
        tracked = not step or frame.role != "still" or has_news or self._selector.runs_a_network
        if tracked:
            self._track(frame, features, segments, viewpoint, asked, answer)
            if step and not features.saccade:
                self._propagation.update(self.tracker.tracks, segments.lab, frame.slowdown, helper)
            self._rank(frame, features, segments)
            if self._is_worth_probing(features):
                shown, labels = self.tracker.shown(), self._ranker.labels
                maps = [self.saliency, features.channels.get("form", self.saliency)]
                self._prober.update(self._looks, shown, labels, maps, frame, segments, helper)
            self._between, self._tracked_at = BetweenKeyframes(self._layout(), self.tracker.shown(), t), t
        else:
            self.tracker.hold_still(t)
            if asked:
                self._looks.begin(Source.DETECTOR, segments.lab, t)
        # While a drawn region has the focus, no other thing is worth an extra look.
        self._schedule.consider([] if self._templates.drawn else self.tracker.tracks, t, segments.lab.shape)
        return self._layout(), tracked

    def scan(
        self, frame: FrameInfo, features: Features, segments: Segments, shifts: int, found: Detections | None
    ) -> Layout:
        """Find and rank the objects of a still image. What the user follows in a video is left as it is."""
        self.tracker.restart(segments.lab, frame.t, is_still=True)
        self._ground = []
        answer = None if found is None else DetectorAnswer(found, WHOLE_FRAME)
        self._take_looks_at(frame, segments, True, answer)
        return self.rank_still(frame, features, segments, shifts)

    def rank_still(self, frame: FrameInfo, features: Features, segments: Segments, shifts: int) -> Layout:
        """Rank a still's objects, which may be done again when more is known of them."""
        self._rank(frame, features, segments, shifts)
        return self._layout()

    def _is_worth_probing(self, features: Features) -> bool:
        """Whether to outline salient peaks. Things are held up before a camera that is nearly still."""
        step, middle = features.step, np.array(self.saliency.shape[::-1]) / 2
        pans = step and np.abs(step.camera @ (*middle, 1) - middle).max() > _PANNING * step.dt
        busy = pans or self.tracker.room or self._templates.drawn or is_crowd(self.tracker.tracks)
        return self._outlines and not (busy or features.blank)

    def _layout(self) -> Layout:
        return Layout(self._ranker.labels, self._ranker.coverage, {})

    def _take_region(self, frame: FrameInfo, segments: Segments) -> None:
        """Begin to follow the region that the user has drawn in this frame, if there is one."""
        if (region := self._control.region) is None:
            return
        followed = self._templates.draw(letterbox.shares(region, frame), segments.image, segments.lab)
        self._control.region, self._control.followed = None, followed

    def _track(
        self,
        frame: FrameInfo,
        features: Features,
        segments: Segments,
        viewpoint: Viewpoint | None,
        asked: bool,
        answer: DetectorAnswer | None,
    ) -> None:
        """Bring the tracks to this frame, and match the networks' answers to them."""
        tracker, t, step = self.tracker, frame.t, features.step
        tracker.followed, tracker.sought = self._control.followed, self._control.words.meant_kinds()
        if step is None:
            tracker.restart(segments.lab, t)
            self._looks, self._ground = Looks(tracker), []
            self._control.followed = self._templates.drawn.track.id if self._templates.drawn else None
        else:
            self._propagation.collect()
            self._prober.collect(self._looks)
            # An answer about an earlier frame is matched there, which is most often where the tracks are.
            if segments.figures and segments.figures.t < t:
                self._looks.answer(Source.FIGURE, segments.figures.outlines)
            if answer and not asked:
                self._take_answer(answer)
            self._looks.take()
        if viewpoint and tracker.room is None:
            tracker.room = Room(
                viewpoint, segments.image, self._settings.gaze.memory, keeps_regions=self._outlines
            )
            tracker.room.is_lasting = self._keeper is not None
        if viewpoint and tracker.room:
            tracker.room.turn(tracker.tracks, viewpoint, segments.image, t)
        if step:
            step = replace(step, dt=t - self._tracked_at)  # with the frames that were passed over
            tracker.predict(step, None if features.saccade else segments.lab, features.moving, t)
            self._looks.advance(step)
        if tracker.room and not features.saccade:
            tracker.room.panorama.see(tracker.room.viewpoint, segments.lab, t)
            if self._keeper:
                self._keeper.locate(tracker, segments, t)
        if not features.saccade:
            self._templates.place_tracks(segments.image, segments.lab, t)
        self._take_looks_at(frame, segments, asked, answer if asked else None)
        if not features.saccade and frame.slowdown == 1 and not is_crowd(self.tracker.tracks):
            self._templates.hand_out(segments.image)
        self._take_region(frame, segments)

    def _take_looks_at(
        self, frame: FrameInfo, segments: Segments, asked: bool, answer: DetectorAnswer | None
    ) -> None:
        """Note the network passes that begin on this frame, and match the results that are ready."""
        figures = segments.figures if segments.figures and segments.figures.t == frame.t else None
        if segments.looking or figures:
            self._looks.begin(Source.FIGURE, segments.lab, frame.t)
        if figures:
            self._looks.answer(Source.FIGURE, figures.outlines)
        if asked:
            self._looks.begin(Source.DETECTOR, segments.lab, frame.t)
        if answer:
            self._take_answer(answer)
        self._looks.take()

    def _take_answer(self, answer: DetectorAnswer) -> None:
        weights = self._control.kind_weights
        ground = {kind for kind in GROUND_KINDS if not weights[kind]}
        found = answer.detections.outlines
        self._ground = [each for each in found if str(each.kind).lower() in ground]
        things = [each for each in found if str(each.kind).lower() not in ground]
        self._looks.answer(Source.DETECTOR, things, answer.window)

    def _rank(
        self, frame: FrameInfo, features: Features, segments: Segments, shifts: int | None = None
    ) -> None:
        """Group what the tracks leave free, and rank the objects. `shifts` is given for a still."""
        self._control.words.judge(
            self.tracker.tracks, patient=self._control.steers and bool(self.tracker.room)
        )
        if features.saccade and features.step is not None:
            self._perception.forget_finds()
            self.saliency = along_flow(self.saliency, features.step)
            self._ranker.coast(along_flow(self._ranker.labels, features.step, cv2.INTER_NEAREST))
            return
        shape, selector = segments.lab.shape[:2], self._selector
        self.tracker.end(loose_heads(self.tracker.tracks, features.faces))
        self.tracker.end(figures_of(self._ground, self.tracker.tracks, segments.lab))
        painting = paint(self.tracker.tracks, shape)
        allowed = allowed_pixels(self._control.ignored, frame, shape)
        percept = self._perception.update(frame, features, segments, painting, allowed)
        self.saliency = percept.saliency
        if shifts is None:
            selector.prepare(percept)
        else:
            selector.plan(percept, shifts)
        followed = self._control.followed if shifts is None else None
        if percept.saliency.max() < _NOTHING_SALIENT and not self._templates.drawn:
            allowed = np.zeros(shape, bool)
        self._ranker.update(percept, painting, features, allowed, followed or selector.held)
        selector.keep(self.tracker.tracks)
        selector.bind(self._ranker.labels, self.tracker.shown())
