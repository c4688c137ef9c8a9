"""The selection stage: features and segments in, objects and the focus out."""

from dataclasses import replace

import numpy as np

from rtattn.compute.device import Device
from rtattn.core.arrays import Map, Mask, SoftMask
from rtattn.core.errors import RtattnError
from rtattn.core.geometry.viewpoint import MountedCamera
from rtattn.core.images import letterbox
from rtattn.core.records import WHOLE_FRAME, Bearings, Detections, Features, FrameInfo, Scene, Segments
from rtattn.core.settings import Settings
from rtattn.saliency.flow import along_flow
from rtattn.selection import scene
from rtattn.selection.between_keyframes import BetweenKeyframes
from rtattn.selection.control import Control
from rtattn.selection.detector_schedule import DetectorAnswer, DetectorSchedule
from rtattn.selection.layers.layer_keeper import LayerKeeper
from rtattn.selection.perception import Perception, allowed_pixels, explain
from rtattn.selection.selectors import Percept, make_selector
from rtattn.selection.shift_history import ShiftHistory
from rtattn.selection.steering import Steering
from rtattn.selection.tracking.track import Track
from rtattn.selection.tracking.tracker import Tracker

_NOTHING_SALIENT = 0.05  # a saliency map that peaks below this is noise, and draws no attention


class SelectionStage:
    def __init__(self, settings: Settings, control: Control, device: Device, first_id: int = 1) -> None:
        self.control, self._settings = control, settings
        self._keeper = LayerKeeper(control, settings.gaze.memory)
        self._coverage: SoftMask | None = None
        self._perception = Perception(control, self._keeper, settings.segmentation.objects)
        self.schedule = DetectorSchedule(settings.detector)
        self._between_keyframes: BetweenKeyframes | None = None
        self._last: Scene | None = None  # of the last frame that showed something
        self._tracked_at = 0.0
        self._tracker = Tracker(settings.selection.memory, device, first_id)
        self._selector = make_selector(control.selection)
        self._mounted_camera = MountedCamera(settings.camera)
        self._steering: Steering | None = None  # while frames come with a pose
        self._saliency = np.zeros((0, 0), np.float32)
        self._history = ShiftHistory()

    @property
    def channels(self) -> dict[str, Map]:
        """Of the last frame that was seen."""
        return self._perception.channels

    @property
    def next_id(self) -> int:
        return self._tracker.next_id

    def follow(self, object_id: int) -> None:
        if all(track.id != object_id for track in self._known()):
            known = ", ".join(str(track.id) for track in self._tracker.visible()[:8]) or "none"
            raise RtattnError(f"there is no object {object_id!r} to follow: the main ids in view are {known}")
        self.control.followed = object_id

    def update(self, frame: FrameInfo, features: Features, segments: Segments) -> Scene:
        if self._tracker.labels.shape != segments.lab.shape[:2]:  # the scene began without this stage
            features = replace(features, step=None, saccade=False)
        if features.step is None:
            self.control.followed = self._steering = None
        elif self._last and (frame.repeat or frame.dark):
            return scene.held(self._last, frame)
        self._selector.settings = self.control.selection
        followed, bearings = self.control.followed, None
        commanded = self.control.has_changed()
        if features.step and self._between_keyframes and frame.role == "between" and not commanded:
            layout = self._between_keyframes.moved(segments.lab, frame.t)
            if self._steering and frame.pose:  # or what is out of view would count as missing
                viewpoint = self._mounted_camera.at(frame, frame.pose, segments.lab.shape)
                self._steering.turn(viewpoint, frame.t, followed)
        else:
            self._update_objects(frame, features, segments, commanded)
            layout = self._layout()
        if self._steering is None:
            focus, shifted = self._selector.update(self._tracker.visible(), frame.t, followed)
        else:
            focus, shifted, bearings = self._steering.select(features, segments.lab, frame.t, followed)
            if focus and segments.image is not None:
                self._keeper.pin(focus, self._tracker.labels)
        if focus is not None:
            found_as = focus.name or (focus.kind if self.control.seeks(focus.kind) else None)
            shifted = self._history.record(focus, shifted, found_as)
        self._history.trim(self._known())
        self._last = self._scene(frame, layout, focus, shifted, bearings)
        return self._last

    def _update_objects(
        self, frame: FrameInfo, features: Features, segments: Segments, commanded: bool
    ) -> None:
        """Group and track, unless neither the picture nor anything else that they depend on has changed."""
        answer, t = self.schedule.advance(features, segments), frame.t
        has_news = commanded or self.control.needs_every_frame or answer or segments.late_figures is not None
        if (
            features.step
            and frame.role == "still"
            and not (has_news or self._steering or self._selector.runs_a_network)
        ):
            self._tracker.hold_still(t)
        else:
            if features.step:  # what is hidden has moved on through the frames that were passed over
                features = replace(features, step=replace(features.step, dt=t - self._tracked_at))
            viewpoint = (
                None if frame.pose is None else self._mounted_camera.at(frame, frame.pose, segments.lab.shape)
            )
            self._keeper.update(frame, features, segments, answer, self._known(), viewpoint)
            if viewpoint:
                self._steering = self._steering or Steering(
                    self._settings, self.control, self.schedule, self._tracker, self._selector, viewpoint, t
                )
                self._steering.turn(viewpoint, t, self.control.followed)
            self._track(frame, features, segments)
            self._tracked_at = t
            visible = self._tracker.visible()
            self._between_keyframes = BetweenKeyframes(
                self._tracker.labels, self._coverage, visible, segments.lab, features.step, t
            )
        self.schedule.consider(self._tracker.visible(), t, segments.lab.shape, self._keeper.is_in_doubt)

    def _layout(self) -> scene.Layout:
        return scene.Layout(self._tracker.labels, self._coverage, {})

    def scan(
        self,
        frame: FrameInfo,
        features: Features,
        segments: Segments,
        shifts: int,
        detections: Detections | None,
    ) -> tuple[Scene, list[int]]:
        """For a still, on a stage of its own: the scene, and the indices of its objects in scan order."""
        answer = None if detections is None else DetectorAnswer(detections, WHOLE_FRAME, segments.lab, [])
        self._keeper.update(frame, features, segments, answer, [])
        self._track(frame, features, segments, shifts)
        path = self._selector.tour(self._tracker.visible(), shifts)
        self._history.visits = {track: number for number, track in enumerate(path, 1)}
        still = self._scene(frame, self._layout(), path[0] if path else None, bool(path), None)
        return still, [track.label - 1 for track in path]

    def perceive(
        self, frame: FrameInfo, features: Features, segments: Segments, allowed: Mask | None
    ) -> Percept:
        percept = self._perception.update(frame, features, segments, allowed)
        self._saliency = percept.saliency
        return percept

    def _known(self) -> list[Track]:
        return self._steering.known() if self._steering else self._tracker.tracks

    def _track(
        self, frame: FrameInfo, features: Features, segments: Segments, shifts: int | None = None
    ) -> None:
        """Group the frame and track its regions. `shifts` is given for a still."""
        followed = self.control.followed if shifts is None else None
        if features.saccade and features.step is not None:
            self._perception.forget_finds()
            self._coverage = None
            self._saliency = along_flow(self._saliency, features.step)
            self._tracker.coast(features.step, frame.t, followed)
            return
        allowed = allowed_pixels(self.control.ignored, frame, segments.lab.shape[:2])
        percept = self.perceive(frame, features, segments, allowed)
        if shifts is None:
            self._selector.prepare(percept)
        else:
            self._selector.plan(percept, shifts)
        if percept.saliency.max() < _NOTHING_SALIENT:
            allowed = np.zeros(percept.saliency.shape, bool)
        if allowed is not None:
            percept.grouping.leave_out(allowed)
        held = self._selector.held if followed is None else followed
        self._tracker.update(percept.grouping, segments.lab, features, frame.t, allowed, held)
        labels, visible = self._tracker.labels, self._tracker.visible()
        self._coverage = scene.coverage(labels, percept.grouping.coverage)
        self._selector.bind(labels, visible)
        explain(visible, labels, percept)

    def _scene(
        self,
        frame: FrameInfo,
        layout: scene.Layout,
        focus: Track | None,
        shifted: bool,
        bearings: Bearings | None,
    ) -> Scene:
        shape, picture = self._saliency.shape, letterbox.inner(frame)
        seen = Scene(
            picture.width,
            picture.height,
            self._saliency,
            layout.labels,
            scene.items(self._tracker.visible(), layout, picture, shape, self._selector.inhibition),
            focus.label - 1 if focus else None,
            shifted,
            scene.path(self._history.visits, focus, layout, picture, shape),
            list(self.control.ignored),
            bearings,
            layout.coverage,
        )
        return letterbox.outer_scene(seen, frame)
