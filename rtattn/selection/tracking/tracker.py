"""Keeping an object's id while it and the camera move, and while it is hidden."""

import cv2
import numpy as np

from rtattn.compute.device import Device
from rtattn.core.arrays import Labels, LabImage, Mask, Table, Vector
from rtattn.core.records import Box, Features, Step
from rtattn.saliency.flow import along_flow
from rtattn.selection.grouping.grouping import MOST_OBJECTS, Grouping
from rtattn.selection.grouping.regions import RegionMeter, Regions, overlaps
from rtattn.selection.layers.layer import CONFIDENT, Layer
from rtattn.selection.tracking.continuity import restore_dropped
from rtattn.selection.tracking.estimation import correct, predict
from rtattn.selection.tracking.fixation_point import fixation_point
from rtattn.selection.tracking.matching import match
from rtattn.selection.tracking.track import Bounds, Track

_MOST_TRACKS = 3 * MOST_OBJECTS  # in sight and hidden, which bounds the work of matching
_NEGLIGIBLE_SALIENCY = 0.03  # of the most salient object's; a fainter region gets no track
_FRAGMENT_SALIENCY = 0.6  # the share of its saliency with which a piece that broke off an object starts
_LEAD_MARGIN = 0.6  # of the first object's saliency, by which another must beat it, so that it is steady
_LEAD_AGE = 1.0  # seconds over which a new object earns that margin

# How long a hidden object is remembered. One that was seen only briefly must leave no ghost.
_SHORTEST_MEMORY = 0.2  # seconds, for what was seen in one frame
_MEMORY_BY_LIFETIME = 8  # seconds more for each second that it was seen, up to `selection.memory`
_KIND_MEMORY = 2.5  # times that setting for a thing with a kind, since its appearance vouches for it


class Tracker:
    def __init__(self, memory: float, device: Device, first_id: int) -> None:
        self._meter = RegionMeter(device)
        self._memory, self.next_id = memory, first_id
        self.tracks: list[Track] = []  # those in sight first, most salient first
        self.labels: Labels = np.zeros((0, 0), np.uint8)  # label n is tracks[n - 1]

    def visible(self) -> list[Track]:
        return [track for track in self.tracks if track.label]

    def update(
        self,
        grouping: Grouping,
        lab: LabImage,
        features: Features,
        t: float,
        allowed: Mask | None,
        followed: int | None,
    ) -> None:
        """A new scene forgets every object, and ids are never used twice. No object is outside `allowed`."""
        labels, step, restored = grouping.labels, features.step, set()
        if step is None:
            self.tracks, predicted = [], np.zeros(labels.shape, np.uint8)
        else:
            predicted = self._predict(step, t, followed)
            if allowed is not None:
                predicted *= allowed
            restored = restore_dropped(grouping, lab, predicted, self.visible(), features.moving, t, followed)
        regions = self._meter.measure(labels, lab, grouping.saliency, grouping.point_scores)
        saliency = grouping.saliencies(regions)
        shared = overlaps(predicted, labels, (MOST_OBJECTS + 1, len(saliency)))
        found = self._labels_to_track(grouping, saliency, shared, followed, bool(step and step.turned))
        matches = self._associate(grouping, regions, found, shared, t)
        earlier, present = self.visible(), {}
        for label in found.tolist():
            if track := matches.get(label):
                correct(track, regions, label, float(saliency[label]), t, track in restored)
            else:
                track = self._start(regions, label, float(saliency[label]), grouping.layers.get(label), t)
                if step is not None:
                    _mark_origin(track, earlier, shared[:, label])
            _take_region(track, grouping, regions, label, features.faces, t, track in restored)
            present[track] = label
        taken = {track.layer for track in present}
        for track in self.tracks:
            if track not in present and track.layer in taken:
                track.layer = None
        self._relabel(labels, present, len(saliency))

    def hold_still(self, t: float) -> None:
        """For a frame in which nothing has changed."""
        for track in self.visible():
            if track.grouped_at == track.seen_at:
                track.grouped_at = t
            track.seen_at = t

    def coast(self, step: Step, t: float, followed: int | None) -> None:
        """Carry every object through a frame in which nothing can be seen."""
        labels, present = self._predict(step, t, followed), {}
        for track in self.tracks:
            track.unobservable_at = t - track.time_missing(t - step.dt)
        for track in self.visible():
            x, y, width, height = cv2.boundingRect((labels == track.label).view(np.uint8))
            if x <= track.point[0] <= x + width - 1 and y <= track.point[1] <= y + height - 1:
                track.bounds, present[track] = (x, y, x + width, y + height), track.label
        self._relabel(labels, present, MOST_OBJECTS + 1)

    def _predict(self, step: Step, t: float, followed: int | None) -> Labels:
        """Forget what has been missing too long and move the rest on. Returns the labels along the flow."""
        kept = [track for track in self.tracks if track.id == followed or self._is_remembered(track, t)]
        self.tracks = kept[:_MOST_TRACKS]
        predict(self.tracks, step, t, self._memory)
        return along_flow(self.labels, step, cv2.INTER_NEAREST)

    def _is_remembered(self, track: Track, t: float) -> bool:
        if track.label or (track.layer and track.is_bound and track.layer.present):
            return True
        longest = self._memory * (_KIND_MEMORY if track.kind else 1)
        return track.time_missing(t) <= min(longest, _SHORTEST_MEMORY + _MEMORY_BY_LIFETIME * track.lifetime)

    def _labels_to_track(
        self, grouping: Grouping, saliency: Vector, shared: Table, followed: int | None, on_a_head: bool
    ) -> Vector:
        """Those that must be kept and then the most salient, in the order of their saliency."""
        kept = [grouping.labels[place] for place in grouping.keep_at]
        kept += [
            shared[track.label].argmax() for track in self.tracks if track.id == followed and track.label
        ]
        kept += [
            label
            for label in self._persistent(grouping, on_a_head)
            if label < len(saliency) and saliency[label]
        ]
        priority = saliency.copy()
        priority[kept] += 1
        priority[0] = 0
        found = np.argsort(-priority, kind="stable")[:MOST_OBJECTS]
        found = found[priority[found] > _NEGLIGIBLE_SALIENCY]
        return found[np.argsort(-saliency[found], kind="stable")]

    def _persistent(self, grouping: Grouping, on_a_head: bool) -> list[int]:
        """The labels of things that stay objects however faint: someone who stops, and a room's contents."""
        mobile = {track.layer for track in self.tracks if track.kind and track.mobile}
        return [
            label
            for label, layer in grouping.layers.items()
            if layer in mobile or layer.pinned or (on_a_head and layer.kind and layer.confidence > CONFIDENT)
        ]

    def _associate(
        self, grouping: Grouping, regions: Regions, found: Vector, shared: Table, t: float
    ) -> dict[int, Track]:
        """The known track of each label: by its layer if that has an identity, or else by matching."""
        owners = {track.layer: track for track in self.tracks if track.is_bound}
        by_layer = {
            label: track for label in found.tolist() if (track := owners.get(grouping.layers.get(label)))
        }
        identified = {label for label, layer in grouping.layers.items() if layer.has_identity and layer.id}
        unknown = [label for label in found.tolist() if label not in by_layer and label not in identified]
        unbound = [track for track in self.tracks if not track.is_bound]
        return by_layer | match(unbound, regions, np.array(unknown, found.dtype), shared, t, self._memory)

    def _start(self, regions: Regions, label: int, saliency: float, layer: Layer | None, t: float) -> Track:
        if layer and layer.has_identity and layer.id:  # its track was forgotten, but its layer was not
            number = layer.id
        else:
            number, self.next_id = self.next_id, self.next_id + 1
        centre, colour = tuple(regions.centre[label].tolist()), tuple(regions.colour[label].tolist())
        return Track(number, t, t, centre, centre, colour, float(regions.area[label]), saliency, novel=False)

    def _relabel(self, labels: Labels, present: dict[Track, int], count: int) -> None:
        """Number the `present` tracks by saliency from 1. They come with their labels, all below `count`."""
        leader = next(iter(self.visible()), None)
        lead = 1 + _LEAD_MARGIN * min(leader.lifetime / _LEAD_AGE, 1) if leader else 1
        hidden = [track for track in self.tracks if track not in present]
        for track in hidden:
            track.label = 0
        ranked = sorted(present, key=lambda track: -track.saliency * (lead if track is leader else 1))
        renumbered = np.zeros(count, np.uint8)
        for rank, track in enumerate(ranked, 1):
            track.label = renumbered[present[track]] = rank
        self.tracks, self.labels = ranked + hidden, renumbered.take(labels)


def _mark_origin(track: Track, earlier: list[Track], pixels_from: Vector) -> None:
    """A track that starts during a scene is novel, unless most of its pixels come from an earlier object."""
    track.novel = bool(pixels_from.max() <= 0.5 * track.area)
    if not track.novel:
        track.released_at = earlier[pixels_from.argmax() - 1].released_at
        track.saliency *= _FRAGMENT_SALIENCY


def _take_region(
    track: Track, grouping: Grouping, regions: Regions, label: int, faces: Table, t: float, restored: bool
) -> None:
    """Copy to a track what is not smoothed over time."""
    track.bounds, track.peak = tuple(regions.bounds[label].tolist()), int(regions.peak[label])
    best_index = int(regions.best_point[label])
    track.point = fixation_point(track, grouping.labels, label, grouping.point_scores, best_index, faces, t)
    track.seen_at, track.gone, track.gain = t, False, grouping.gains.get(label, 1.0)
    track.layer = layer = grouping.layers.get(label)
    if layer and layer.has_identity:
        layer.id = track.id
    if layer and layer.kind:
        track.bounds = _with_hidden_parts(track.bounds, layer.shape.box(), grouping.labels.shape)
    if not restored and not (layer and layer.misses):
        track.grouped_at, track.grouped_colour = t, tuple(regions.colour[label].tolist())


def _with_hidden_parts(seen: Bounds, whole: Box, grid: tuple[int, ...]) -> Bounds:
    (left, top, right, bottom), (rows, columns) = seen, grid
    whole_left, whole_top, whole_right, whole_bottom = map(round, whole)
    return (
        max(min(left, whole_left), 0),
        max(min(top, whole_top), 0),
        min(max(right, whole_right), columns),
        min(max(bottom, whole_bottom), rows),
    )
