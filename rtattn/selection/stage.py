"""The selection stage: features and segments in, objects and the focus out."""

from dataclasses import replace

import numpy as np

from rtattn.compute.device import Device
from rtattn.core.arrays import Array
from rtattn.core.errors import RtattnError
from rtattn.core.images import letterbox
from rtattn.core.images.resolution import resized
from rtattn.core.records import WHOLE_FRAME, Bearings, Features, FrameInfo, Glance, Scene, Segments
from rtattn.core.settings import Settings
from rtattn.head.geometry.sight import Sights
from rtattn.saliency.flow import along_flow
from rtattn.selection import scene
from rtattn.selection.between_keyframes import BetweenKeyframes
from rtattn.selection.control import Control
from rtattn.selection.finding.finder import Finder, find_channel
from rtattn.selection.glance_schedule import Answer, GlanceSchedule
from rtattn.selection.grouping.grouping import Grouping, group_as_papers
from rtattn.selection.grouping.things import group_things
from rtattn.selection.layers.layer_keeper import LayerKeeper
from rtattn.selection.room.steering import Steering
from rtattn.selection.selectors import Percept, make_selector
from rtattn.selection.tracking.track import Track
from rtattn.selection.tracking.tracker import Tracker

_PATH_LENGTH = 8
_SOUGHT = 0.5  # times the weight of `find`: how many times what is looked for outranks all else
_NOTHING = 0.05  # a saliency map that peaks below this draws no attention


class SelectionStage:
    def __init__(self, settings: Settings, control: Control, device: Device, first_id: int = 1) -> None:
        self.control, self._settings = control, settings
        self._keeper = LayerKeeper(control, settings.gaze.memory)
        self._coverage: Array | None = None
        self._finder = Finder()
        self.glances = GlanceSchedule(settings.detector)
        self._inbetween: BetweenKeyframes | None = None
        self._last: Scene | None = None  # of the last frame that showed something
        self._tracked_at = 0.0
        self._tracker = Tracker(settings.selection.memory, device, first_id)
        self._selector = make_selector(control.selection)
        self._sights = Sights(settings.camera)
        self._steering: Steering | None = None  # while frames come with a pose
        self._saliency = np.zeros((0, 0), np.float32)
        self._visits: dict[Track, int] = {}  # the number of the last shift onto each, oldest first
        self._shifts = 0
        self.channels: dict[str, Array] = {}  # of the last frame that was seen
        self._announced: str | None = None  # what the focus was last reported to be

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
            return scene.darkened(self._last) if frame.dark else replace(self._last, shifted=False)
        followed, bearings, self._selector.settings = self.control.followed, None, self.control.selection
        commanded = self.control.has_changed()
        if features.step and self._inbetween and frame.role == "between" and not commanded:
            layout = self._inbetween.moved(segments.lab, frame.t)
        else:
            self._take_in(frame, features, segments, commanded)
            layout = self._layout()
        if self._steering is None:
            focus, shifted = self._selector.update(self._tracker.visible(), frame.t, followed)
        else:
            focus, shifted, bearings = self._steering.select(features, segments.lab, frame.t, followed)
            if focus and segments.image is not None:
                self._keeper.settle(focus, self._tracker.labels)
        # What is looked for may be recognised only once it is attended, and that must still reach the events.
        found = (focus.name or (focus.kind if self.control.seeks(focus.kind) else None)) if focus else None
        if focus is not None and (shifted := shifted or found not in (None, self._announced)):
            self._shifts, self._announced = self._shifts + 1, found
            self._visits.pop(focus, None)
            self._visits[focus] = self._shifts
        recent = list(self._visits.items())[-_PATH_LENGTH:]
        known = self._known()
        self._visits = {track: number for track, number in recent if track in known}
        self._last = self._scene(frame, layout, focus, shifted, bearings)
        return self._last

    def _take_in(self, frame: FrameInfo, features: Features, segments: Segments, commanded: bool) -> None:
        """Group and track, unless neither the picture nor anything else that they depend on has changed."""
        answer, t = self.glances.advance(features, segments), frame.t
        news = commanded or self.control.needs_every_frame or answer or segments.late_figures is not None
        if (
            features.step
            and frame.role == "still"
            and not (news or self._steering or self._selector.runs_a_network)
        ):
            self._tracker.rest(t)
        else:
            if features.step:  # what is hidden has moved on through the frames that were passed over
                features = replace(features, step=replace(features.step, dt=t - self._tracked_at))
            sight = None if frame.pose is None else self._sights.of(frame, frame.pose, segments.lab.shape)
            self._keeper.update(frame, features, segments, answer, self._known(), sight)
            if sight:
                self._steering = self._steering or Steering(
                    self._settings, self.control, self.glances, self._tracker, self._selector, sight, t
                )
                self._steering.turn(sight, t, self.control.followed)
            self._track(frame, features, segments)
            self._tracked_at = t
            visible = self._tracker.visible()
            self._inbetween = BetweenKeyframes(
                self._tracker.labels, self._coverage, visible, segments.lab, features.step, t
            )
        self.glances.consider(self._tracker.visible(), t, segments.lab.shape, self._keeper.is_in_doubt)

    def _layout(self) -> scene.Layout:
        return scene.Layout(self._tracker.labels, self._coverage, {})

    def scan(
        self, frame: FrameInfo, features: Features, segments: Segments, shifts: int, glance: Glance | None
    ) -> tuple[Scene, list[int]]:
        """For a still, on a stage of its own: the scene, and the indices of its items in scan order."""
        answer = None if glance is None else Answer(glance, WHOLE_FRAME, segments.lab, [])
        self._keeper.update(frame, features, segments, answer, [])
        self._track(frame, features, segments, shifts)
        path = self._selector.tour(self._tracker.visible(), shifts)
        self._visits = {track: number for number, track in enumerate(path, 1)}
        return self._scene(frame, self._layout(), path[0] if path else None, bool(path), None), [
            track.label - 1 for track in path
        ]

    def perceive(
        self, frame: FrameInfo, features: Features, segments: Segments, allowed: Array | None
    ) -> Percept:
        shape, channels, finds = segments.lab.shape[:2], features.channels, []
        if self.control.search_targets and (
            finds := self._finder.update(
                self.control.search_targets.values(), segments.lab, features.step, frame.t
            )
        ):
            channels = channels | {"find": find_channel(finds)}
        if (sought := self._keeper.sought_map(shape)) is not None:
            channels = channels | {"find": np.maximum(resized(channels.get("find", sought), shape), sought)}
        self.channels = {
            name: letterbox.padded(m, frame) for name, m in channels.items()
        } | self.control.own_maps
        weighted = {} if features.blank else self.control.weighted(channels)
        for name in self.control.own_maps.keys() & weighted.keys():
            weighted[name] = letterbox.unpadded(weighted[name], frame, shape)
        self._saliency = saliency = self.control.saliency(weighted, shape, allowed)
        if (rule := self._settings.segmentation.objects) == "figures":
            kinds = self.control.kind_weights
            grouping = group_things(self._keeper.layers, kinds, saliency, weighted, features, segments)
        else:
            grouping = group_as_papers(rule, saliency, weighted, features, segments)
        wanted = [label for label, layer in grouping.layers.items() if self.control.seeks(layer.kind)]
        for find in reversed(finds):
            if find.named:
                wanted.append(grouping.add(find.region, channels["find"] if "find" in weighted else 0.0))
                grouping.wanted.append(divmod(int((channels["find"] * find.region).argmax()), shape[1]))
        if wanted and rule == "figures" and "find" in weighted:
            grouping.foremost = dict.fromkeys(wanted, _SOUGHT * self.control.weights["find"])
        fresh = features.step is None
        return Percept(
            frame.t, fresh, saliency, segments.lab, grouping, finds, weighted, features.feature_maps
        )

    def _known(self) -> list[Track]:
        return self._steering.known() if self._steering else self._tracker.tracks

    def _track(
        self, frame: FrameInfo, features: Features, segments: Segments, shifts: int | None = None
    ) -> None:
        """`shifts` is given for a still."""
        followed = self.control.followed if shifts is None else None
        if features.saccade and features.step is not None:
            self._finder, self._coverage = Finder(), None
            self._saliency = along_flow(self._saliency, features.step)
            self._tracker.coast(features.step, frame.t, followed)
            return
        shape = segments.lab.shape[:2]
        allowed = letterbox.allowed_part(
            self.control.allowed(frame, letterbox.padded_shape(shape, frame)), frame, shape
        )
        percept = self.perceive(frame, features, segments, allowed)
        if shifts is None:
            self._selector.prepare(percept)
        else:
            self._selector.plan(percept, shifts)
        if percept.saliency.max() < _NOTHING:
            allowed = np.zeros(percept.saliency.shape, bool)
        if allowed is not None:
            _leave_out(percept.grouping, allowed)
        held = self._selector.held if followed is None else followed
        self._tracker.update(percept.grouping, segments.lab, features, frame.t, allowed, held)
        labels, visible = self._tracker.labels, self._tracker.visible()
        self._coverage = scene.coverage(labels, percept.grouping.coverage)
        self._selector.bind(labels, visible)
        for track in visible:
            track.why = _strongest(percept.channels, *divmod(track.peak, labels.shape[1]), labels.shape)
            track.name = None
        for find in reversed(percept.finds):
            if find.named and (label := np.bincount(labels[find.region]).argmax()):
                visible[label - 1].name = find.target.template.name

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
            scene.path(self._visits, focus, layout, picture, shape),
            list(self.control.ignored),
            bearings,
            layout.coverage,
        )
        return letterbox.outer_scene(seen, frame)


def _leave_out(grouping: Grouping, allowed: Array) -> None:
    """Drop the ignored pixels, and with them any object that lies mostly among them."""
    labels = grouping.labels
    outside = np.bincount(labels.ravel(), allowed.ravel()) > 0.5 * np.bincount(labels.ravel())
    labels *= allowed & outside[labels]


def _strongest(weighted: dict[str, Array], row: int, column: int, shape: tuple[int, ...]) -> str:
    """The channel with the most to say at a place on the grid."""
    y, x = (row + 0.5) / shape[0], (column + 0.5) / shape[1]
    values = {name: m.item(int(y * m.shape[0]), int(x * m.shape[1])) for name, m in weighted.items()}
    return max(values, key=values.__getitem__, default="")
