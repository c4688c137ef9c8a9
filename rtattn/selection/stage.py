"""The selection stage: features and segments in, objects and the focus out."""

import math

import numpy as np

from rtattn.arrays import Array
from rtattn.compute.device import Device
from rtattn.errors import RtattnError
from rtattn.geometry.sight import Sights
from rtattn.records import Bearings, Features, FrameInfo, Item, Mark, Scene, Segments
from rtattn.saliency.flow import along_flow
from rtattn.segmentation.grouping import Grouper, Grouping
from rtattn.selection.control import Control
from rtattn.selection.selector import Selector
from rtattn.selection.steering import Steering
from rtattn.selection.track import Point, Track
from rtattn.selection.tracking import Tracker
from rtattn.settings import Settings

_PATH_LENGTH = 8


class SelectionStage:
    def __init__(self, settings: Settings, control: Control, device: Device) -> None:
        self.control = control
        self._grouper = Grouper(settings.segmentation.objects)
        self._tracker = Tracker(settings.selection.memory, device)
        self._selector = Selector(settings.selection)
        self._visits: dict[Track, int] = {}  # the number of the last shift onto each, oldest first
        self._shifts = 0
        self._settings, self._saliency = settings, np.zeros((0, 0), np.float32)
        self._sights = Sights(settings.camera)
        self._steering: Steering | None = None  # while frames come with a pose

    def follow(self, object_id: int) -> None:
        if all(track.id != object_id for track in self._known()):
            known = ", ".join(str(track.id) for track in self._tracker.visible()) or "none"
            raise RtattnError(f"there is no object {object_id!r} to follow: the ids in view are {known}")
        self.control.followed = object_id

    def update(self, frame: FrameInfo, features: Features, segments: Segments) -> Scene:
        if features.step is None:
            self.control.followed = None
            self._steering = None
        followed, bearings = self.control.followed, None
        if frame.pose is None:
            self._track(frame, features, segments, followed)
            focus, shifted = self._selector.update(self._tracker.visible(), frame.t, followed)
        else:
            sight = self._sights.of(frame, frame.pose, segments.lab.shape)
            steering = self._steering or Steering(
                self._settings, self._tracker, self._selector, sight, frame.t
            )
            self._steering = steering
            steering.turn(sight, frame.t, followed)
            self._track(frame, features, segments, followed)
            focus, shifted, bearings = steering.select(features, segments.lab, frame.t, followed)
        if focus is not None and shifted:
            self._shifts += 1
            self._visits.pop(focus, None)
            self._visits[focus] = self._shifts
        recent = list(self._visits.items())[-_PATH_LENGTH:]
        known = self._known()
        self._visits = {track: number for track, number in recent if track in known}
        return self._scene(frame, focus, shifted, bearings)

    def scan(
        self, frame: FrameInfo, features: Features, segments: Segments, shifts: int
    ) -> tuple[Scene, list[int]]:
        """For a still, on a stage of its own: the scene, and the indices of its items in scan order."""
        self._track(frame, features, segments, None)
        path = self._selector.tour(self._tracker.visible(), shifts)
        self._visits = {track: number for number, track in enumerate(path, 1)}
        scene = self._scene(frame, path[0] if path else None, bool(path), None)
        return scene, [track.label - 1 for track in path]

    def _known(self) -> list[Track]:
        return self._steering.known() if self._steering else self._tracker.tracks

    def _track(self, frame: FrameInfo, features: Features, segments: Segments, followed: int | None) -> None:
        if features.saccade and features.step is not None:
            self._grouper = Grouper(self._settings.segmentation.objects)
            self._saliency = along_flow(self._saliency, features.step)
            self._tracker.coast(features.step, frame.t, followed)
            return
        rows, columns = shape = segments.legion.labels.shape
        weighted = {} if features.blank else self.control.weighted(features.channels)
        allowed = self.control.allowed(frame, shape)
        self._saliency = saliency = self.control.saliency(weighted, shape, allowed)
        grouping = self._grouper.update(saliency, features, segments)
        if saliency.max() < 0.05:
            allowed = np.zeros(shape, bool)  # nothing draws attention
        if allowed is not None:
            _leave_out(grouping, allowed)
        self._tracker.update(grouping, segments.lab, features, frame.t, allowed, followed)
        for track in self._tracker.visible():
            y, x = divmod(track.peak, columns)
            track.why = _strongest(weighted, (x + 0.5) / columns, (y + 0.5) / rows)

    def _scene(
        self, frame: FrameInfo, focus: Track | None, shifted: bool, bearings: Bearings | None
    ) -> Scene:
        visible, (rows, columns) = self._tracker.visible(), self._saliency.shape
        across, down = frame.width / columns, frame.height / rows

        def in_input(point: Point) -> Point:
            return _input_position(point[0], across), _input_position(point[1], down)

        items = []
        for track in visible:
            left, top, right, bottom = track.bounds
            x, y = int(left * across), int(top * down)
            box = (
                x,
                y,
                min(math.ceil(right * across), frame.width) - x,
                min(math.ceil(bottom * down), frame.height) - y,
            )
            share = track.saliency / max(visible[0].saliency, 1e-12)
            inhibition = self._selector.inhibition(track, frame.t)
            items.append(Item(track.id, *in_input(track.point), box, share, inhibition, track.why))
        path = [
            Mark(
                number,
                *in_input(track.point),
                0.0 if track is focus or track.released == -math.inf else frame.t - track.released,
            )
            for track, number in self._visits.items()
            if track.label
        ]
        index = focus.label - 1 if focus else None
        return Scene(
            frame.width,
            frame.height,
            self._saliency,
            self._tracker.labels,
            items,
            index,
            shifted,
            path,
            list(self.control.ignored),
            bearings,
        )


def _input_position(position: float, scale: float) -> float:
    """Whole numbers are pixel centres on both sides. An input coarser than the grid gets the pixel itself."""
    centre = (position + 0.5) * scale
    return round(centre - 0.5, 2) if scale >= 1 else float(int(centre))


def _leave_out(grouping: Grouping, allowed: Array) -> None:
    """Drop the ignored pixels, and with them any object that lies mostly among them."""
    labels = grouping.labels
    outside = np.bincount(labels.ravel(), allowed.ravel()) > 0.5 * np.bincount(labels.ravel())
    labels *= allowed & outside[labels]


def _strongest(weighted: dict[str, Array], x: float, y: float) -> str:
    """The channel with the most to say at a place given as fractions of the frame."""
    values = {name: m.item(int(y * m.shape[0]), int(x * m.shape[1])) for name, m in weighted.items()}
    return max(values, key=values.__getitem__, default="")
