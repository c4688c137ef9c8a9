"""Keeping an object's id while it and the camera move, and while it is hidden."""

import math

import cv2
import numpy as np

from rtattn.compute.device import Device
from rtattn.core.arrays import Array
from rtattn.core.records import Box, Features, Point, Step
from rtattn.core.smoothing import share_of_gap
from rtattn.saliency.flow import along_flow
from rtattn.selection.grouping.grouping import MOST_OBJECTS, Grouping
from rtattn.selection.grouping.regions import RegionMeter, Regions, overlaps
from rtattn.selection.layers.layer import SURE, Layer
from rtattn.selection.tracking.continuity import mend
from rtattn.selection.tracking.fixation_point import fixation_point
from rtattn.selection.tracking.matching import match
from rtattn.selection.tracking.track import Bounds, Track

_SALIENCY_MEMORY, _VELOCITY_MEMORY, _COLOUR_MEMORY, _AREA_MEMORY = 0.15, 0.2, 0.3, 0.7  # seconds
# The first place changes hands only by this margin, which an object earns over its first second.
_LEAD, _SETTLED = 0.6, 1.0
_RECOGNISABLE = 2.5  # times as long is a thing with a kind remembered, since its appearance vouches for it
_NEGLIGIBLE = 0.03  # of the most salient object


class Tracker:
    def __init__(self, memory: float, device: Device, first_id: int) -> None:
        self._meter = RegionMeter(device)
        self._memory, self.next_id = memory, first_id
        self.tracks: list[Track] = []  # those in sight first, most salient first
        self.labels = np.zeros((0, 0), np.uint8)  # label n is tracks[n - 1]

    def visible(self) -> list[Track]:
        return [track for track in self.tracks if track.label]

    def update(
        self,
        grouping: Grouping,
        lab: Array,
        features: Features,
        t: float,
        allowed: Array | None,
        followed: int | None,
    ) -> None:
        """A new scene forgets every object, and ids are never used twice. No object is outside `allowed`."""
        labels = grouping.labels
        faces = features.faces
        step = features.step
        helped = set()
        if step is None:
            self.tracks, carried = [], np.zeros(labels.shape, np.uint8)
        else:
            self._predict(step, t, followed)
            carried = along_flow(self.labels, step, cv2.INTER_NEAREST)
            if allowed is not None:
                carried *= allowed
            helped = mend(grouping, lab, carried, self.visible(), features.moving, t, followed)
        regions = self._meter.measure(labels, lab, grouping.drive, grouping.telling)
        saliency = grouping.saliencies(regions)
        shared = overlaps(carried, labels, (MOST_OBJECTS + 1, len(saliency)))
        wanted = [labels[place] for place in grouping.wanted]
        wanted += [
            shared[track.label].argmax() for track in self.tracks if track.id == followed and track.label
        ]
        lasting = self._lasting(grouping, bool(step and step.turned))
        wanted += [label for label in lasting if label < len(saliency) and saliency[label]]
        rank = saliency.copy()
        rank[wanted] += 1
        rank[0] = 0
        found = np.argsort(-rank, kind="stable")[:MOST_OBJECTS]
        found = found[rank[found] > _NEGLIGIBLE]
        found = found[np.argsort(-saliency[found], kind="stable")]
        matches = self._matches(grouping, regions, found, shared, t)
        earlier = self.visible()
        present = {}
        for label in found.tolist():
            if label not in matches:
                track = self._start(
                    regions, label, t, earlier, shared[:, label], step is not None, grouping.layers.get(label)
                )
                track.saliency = float(saliency[label]) * (1 if track.novel or step is None else 0.6)
            else:
                track = matches[label]
                _follow(track, regions, label, float(saliency[label]), t, track in helped)
            track.bounds = tuple(regions.bounds[label].tolist())
            track.peak = int(regions.peak[label])
            track.point = fixation_point(
                track, labels, label, grouping.telling, int(regions.spot[label]), faces, t
            )
            track.seen, present[track] = t, label
            track.layer, track.worth = grouping.layers.get(label), grouping.worth.get(label, 1.0)
            track.gone = False
            if track.layer and track.is_bound:
                track.layer.id = track.id
            if track.layer and track.kind:
                track.bounds = _with_hidden_parts(track.bounds, track.layer.shape.box(), labels.shape)
            if track not in helped and not (track.layer and track.layer.misses):
                track.alone, track.look = t, tuple(regions.colour[label].tolist())
        taken = {track.layer for track in present}
        for track in self.tracks:
            if track not in present and track.layer in taken:
                track.layer = None
        self._relabel(labels, present, len(saliency))

    def rest(self, t: float) -> None:
        """For a frame in which nothing has changed."""
        for track in self.visible():
            track.alone, track.seen = t if track.alone == track.seen else track.alone, t

    def coast(self, step: Step, t: float, followed: int | None) -> None:
        """Carry every object through a frame in which nothing can be seen."""
        self._predict(step, t, followed)
        labels, present = along_flow(self.labels, step, cv2.INTER_NEAREST), {}
        for track in self.tracks:
            track.excused = t - track.missed(t - step.dt)
        for track in self.visible():
            x, y, width, height = cv2.boundingRect((labels == track.label).view(np.uint8))
            if x <= track.point[0] <= x + width - 1 and y <= track.point[1] <= y + height - 1:
                track.bounds, present[track] = (x, y, x + width, y + height), track.label
        self._relabel(labels, present, MOST_OBJECTS + 1)

    def _lasting(self, grouping: Grouping, on_a_head: bool) -> list[int]:
        """The labels of things that stay objects however faint: someone who stops, and a room's contents."""
        travellers = {track.layer for track in self.tracks if track.kind and track.restless}
        return [
            label
            for label, layer in grouping.layers.items()
            if layer in travellers or layer.settled or (on_a_head and layer.kind and layer.belief > SURE)
        ]

    def _matches(
        self, grouping: Grouping, regions: Regions, found: Array, shared: Array, t: float
    ) -> dict[int, Track]:
        owners = {track.layer: track for track in self.tracks if track.is_bound}
        known = {
            label: track for label in found.tolist() if (track := owners.get(grouping.layers.get(label)))
        }
        free = [track for track in self.tracks if not track.is_bound]
        taken = {
            *known,
            *(label for label, layer in grouping.layers.items() if layer.is_lasting and layer.id),
        }
        unknown = np.array([label for label in found.tolist() if label not in taken], found.dtype)
        return known | match(free, regions, unknown, shared, t, self._memory)

    def _predict(self, step: Step, t: float, followed: int | None) -> None:
        # What was seen only briefly is remembered only briefly, so that flickers leave no ghosts.
        self.tracks = [
            track
            for track in self.tracks
            if track.label
            or track.id == followed
            or (track.layer and track.is_bound and track.layer.present)
            or track.missed(t)
            <= min(self._memory * (_RECOGNISABLE if track.kind else 1), 0.2 + 8 * (track.seen - track.born))
        ][: 3 * MOST_OBJECTS]
        (a, b, c), (d, e, f) = cv2.invertAffineTransform(step.camera).tolist()
        for track in self.tracks:
            coasting = step.dt if t - track.seen <= self._memory else 0.0
            dx, dy = track.velocity[0] * coasting, track.velocity[1] * coasting
            track.centre, track.point = (
                (a * x + b * y + c + dx, d * x + e * y + f + dy) for x, y in (track.centre, track.point)
            )

    def _start(
        self,
        regions: Regions,
        label: int,
        t: float,
        earlier: list[Track],
        shared: Array,
        midscene: bool,
        layer: Layer | None,
    ) -> Track:
        centre = tuple(regions.centre[label].tolist())
        area = float(regions.area[label])
        track = Track(
            self.next_id, t, t, centre, centre, tuple(regions.colour[label].tolist()), area, 0.0, midscene
        )
        if layer and layer.is_lasting and layer.id:  # it had been given up for gone
            track.id = layer.id
        else:
            self.next_id += 1
        if shared.max() > 0.5 * area:
            track.novel = False
            track.released = earlier[shared.argmax() - 1].released
        return track

    def _relabel(self, labels: Array, present: dict[Track, int], count: int) -> None:
        leader = next(iter(self.visible()), None)
        lead = 1 + _LEAD * min((leader.seen - leader.born) / _SETTLED, 1) if leader else 1
        hidden = [track for track in self.tracks if track not in present]
        for track in hidden:
            track.label = 0
        ranked = sorted(present, key=lambda track: -track.saliency * (lead if track is leader else 1))
        renumbered = np.zeros(count, np.uint8)
        for rank, track in enumerate(ranked, 1):
            track.label = renumbered[present[track]] = rank
        self.tracks, self.labels = ranked + hidden, renumbered.take(labels)


def _with_hidden_parts(seen: Bounds, whole: Box, grid: tuple[int, ...]) -> Bounds:
    left, top = (max(min(seen[side], round(whole[side])), 0) for side in (0, 1))
    right, bottom = (min(max(seen[side], round(whole[side])), grid[3 - side]) for side in (2, 3))
    return left, top, right, bottom


def _follow(track: Track, regions: Regions, label: int, saliency: float, t: float, helped: bool) -> None:
    """Move a track's running means toward its region. Its centre is the prediction for this frame."""
    dt = t - track.seen
    if dt <= 0:
        return
    x, y = regions.centre[label].tolist()
    area = float(regions.area[label])
    miss: Point = (x - track.centre[0], y - track.centre[1])
    # A region that changes size shifts its centre without moving, and a sliver has the colour of its edges.
    whole = min(area, track.area) / max(area, track.area)
    if area > 4 * track.area:  # swallowed by something else, which has not made its journey
        track.journey = (0.0, 0.0)
    if not helped:
        gain = max(share_of_gap(dt, _VELOCITY_MEMORY), dt / (t - track.born)) * whole**4 / dt
        track.velocity = (track.velocity[0] + gain * miss[0], track.velocity[1] + gain * miss[1])
        track.journey = (track.journey[0] + track.velocity[0] * dt, track.journey[1] + track.velocity[1] * dt)
        track.restless |= math.hypot(*track.journey) > 1.5 * track.radius
        share = share_of_gap(dt, _COLOUR_MEMORY) * min(area / track.area, 1) ** 2
        track.colour = tuple(
            old + share * (new - old)
            for old, new in zip(track.colour, regions.colour[label].tolist(), strict=True)
        )
    track.point = (track.point[0] + whole**4 * miss[0], track.point[1] + whole**4 * miss[1])
    track.centre = (x, y)
    track.area += (area - track.area) * share_of_gap(
        dt, _AREA_MEMORY if area < track.area else _SALIENCY_MEMORY
    )
    track.saliency += (saliency - track.saliency) * max(
        share_of_gap(dt, _SALIENCY_MEMORY), dt / (t - track.born + dt)
    )
