"""The objects of a frame: which regions are worth tracking, and all that are shown in order of saliency."""

import cv2
import numpy as np

from rtattn.compute.device import Device
from rtattn.core.arrays import Labels, LabImage, Mask, SoftMask, Vector
from rtattn.core.kinds import is_person
from rtattn.core.records import Features
from rtattn.core.smoothing import share_of_gap
from rtattn.segmentation.embeddings import Embedder
from rtattn.segmentation.grouping.grouping import MOST_OBJECTS, SMALLEST_AREA, Grouping
from rtattn.segmentation.grouping.regions import RegionMeter, Regions, overlaps
from rtattn.selection import scene
from rtattn.selection.fixation_point import fixation_point
from rtattn.selection.perception import explain
from rtattn.selection.selectors import Percept
from rtattn.tracking.masks import SAME_IOU
from rtattn.tracking.observation import Source, embedding_of, of_region
from rtattn.tracking.painting import Painting
from rtattn.tracking.precedence import is_part
from rtattn.tracking.track import State, Track
from rtattn.tracking.tracker import Tracker

_NEGLIGIBLE_SALIENCY = 0.03  # of the most salient object's; a fainter one is not shown
_SALIENCY_TIME = 0.15  # seconds, the time constant of an object's saliency: trades steadiness against lag
_FRAGMENT_SALIENCY = 0.6  # the share of its saliency with which a piece that broke off an object starts
_LEAD_MARGIN = 0.6  # of the first object's saliency, by which another must beat it, so that it is steady
_LEAD_AGE = 1.0  # seconds over which a new object earns that margin


class Ranker:
    def __init__(self, tracker: Tracker, device: Device, embedder: Embedder) -> None:
        self._embedder = embedder
        self._tracker, self._meter = tracker, RegionMeter(device)
        self.labels: Labels = np.zeros((0, 0), np.uint8)  # label n is the tracker's track n - 1
        self.coverage: SoftMask | None = None
        self._sought: set[Track] = set()

    def update(
        self, percept: Percept, painting: Painting, features: Features, allowed: Mask | None, held: int | None
    ) -> None:
        """Track the frame's regions, rank all objects by saliency, and make the label map.

        No object is outside `allowed`. The one with the id `held` is shown however faint it is.
        """
        grouping, lab, t = percept.grouping, percept.lab, percept.t
        if allowed is not None:
            grouping.leave_out(allowed)
        regions = self._measure(grouping, lab)
        owners = self._owners(percept, regions, painting, held)
        if self._bridge(grouping, owners, allowed, held):
            regions = self._measure(grouping, lab)
        if grouping.sought_factor:  # a region is known only now to be a thing that is looked for
            grouping.sought.update(label for label, track in owners.items() if track.answers)
        saliency, earlier = grouping.saliencies(regions), self._tracker.shown()
        kept = {*(grouping.labels[place] for place in grouping.keep_at)}
        kept.update(label for label, track in owners.items() if track.id == held or _is_lasting(track))
        visible = [
            label
            for label, track in owners.items()
            if track.state is State.VISIBLE and not self._is_a_rim(track, label, regions, grouping)
        ]
        present = {owners[label]: label for label in _most_salient(saliency, visible, kept)}
        # What is looked for takes the lead at once, since a still picture may not be ranked again.
        sought, self._sought = self._sought, {track for track in present if track.answers}
        for track, label in present.items():
            track.point = fixation_point(track, label, grouping, regions, features.faces, t)
            track.bounds = _bounds(track, regions, label, lab.shape)
            dt, age = t - track.seen_at, t - track.born_at
            share = max(share_of_gap(dt, _SALIENCY_TIME), dt / (age + dt + 1e-9)) if track.id else 1.0
            share = share if sought == self._sought else 1.0
            track.saliency += share * (saliency.item(label) - track.saliency)
            if not (track.id or percept.fresh):
                self._mark_origin(track, earlier)
        leader = earlier[0] if earlier else None
        lead = 1 + _LEAD_MARGIN * min(leader.lifetime / _LEAD_AGE, 1) if leader else 1
        ranked = sorted(present, key=lambda track: -track.saliency * (lead if track is leader else 1))
        self._tracker.show(ranked)
        renumbered = np.zeros(len(saliency), np.uint8)
        renumbered[[present[track] for track in ranked]] = range(1, len(ranked) + 1)
        self.labels = renumbered.take(grouping.labels)
        self.coverage = scene.coverage(self.labels, painting.coverage if painting.tracks else None)
        explain(ranked, [regions.peak.item(present[track]) for track in ranked], self.labels, percept)

    def coast(self, labels: Labels) -> None:
        """Keep the objects through a frame that shows nothing.

        `labels` are the last, moved along the flow.
        """
        renumbered, kept = np.zeros(MOST_OBJECTS + 1, np.uint8), []
        for track in self._tracker.shown():
            x, y, width, height = cv2.boundingRect((labels == track.label).view(np.uint8))
            if (
                track.is_carried
                and x <= track.point[0] <= x + width - 1
                and y <= track.point[1] <= y + height - 1
            ):
                kept.append(track)
                track.bounds, renumbered[track.label] = (x, y, x + width, y + height), len(kept)
        self._tracker.show(kept)
        self.labels, self.coverage = renumbered.take(labels), None

    def _is_a_rim(self, track: Track, label: int, regions: Regions, grouping: Grouping) -> bool:
        """Whether a new track in a room shows only as a rim around known things, and so is no new thing."""
        if self._tracker.room is None or track.id or track.is_moving or label in grouping.sought:
            return False
        return label >= len(regions.area) or regions.area.item(label) <= SAME_IOU * track.mask.area

    def _measure(self, grouping: Grouping, lab: LabImage) -> Regions:
        return self._meter.measure(grouping.labels, lab, grouping.saliency, grouping.point_scores)

    def _owners(
        self, percept: Percept, regions: Regions, painting: Painting, held: int | None
    ) -> dict[int, Track]:
        """Return the track of each label. A painted track that a region has mostly covered may match it."""
        grouping, lab = percept.grouping, percept.lab
        labels, painted = grouping.labels, painting.tracks
        count = max(len(regions.area), len(painted) + 1)
        went_to = overlaps(painting.labels, labels, (len(painted) + 1, count))
        covered = went_to[:, len(painted) + 1 :].sum(axis=1) > went_to.diagonal()
        taken = {
            track for label, track in painted.items() if not covered[label] or track.source is Source.DRAWN
        }
        kept = {labels[place] for place in grouping.keep_at}
        kept.update(_label_under(track, labels) for track in self._tracker.shown() if track.id == held)
        free = _most_salient(grouping.saliencies(regions), list(range(len(painted) + 1, count)), kept)
        observed = [of_region(labels, label, regions, grouping.scores.get(label, 1.0), lab) for label in free]
        tracks = self._tracker.take_regions(
            observed, taken, lambda mask: embedding_of(mask, percept.image, self._embedder)
        )
        kept_masks = {
            label: track for label, track in painted.items() if track.is_carried and track not in tracks
        }
        for label, track in zip(free, tracks, strict=True):
            track.state = State.VISIBLE if label in kept else track.state
        return kept_masks | dict(zip(free, tracks, strict=True))

    def _bridge(
        self, grouping: Grouping, owners: dict[int, Track], allowed: Mask | None, held: int | None
    ) -> bool:
        """Put back the regions that grouping has dropped. Returns whether there were any."""
        count = len(owners)
        for track in self._tracker.bridged(set(owners.values()), held):
            drawn, coverage = np.zeros_like(grouping.labels), np.zeros(grouping.labels.shape, np.uint8)
            track.mask.paint(1, drawn, coverage)
            pixels = (drawn > 0) & (True if allowed is None else allowed)
            free = pixels & (grouping.labels == 0)
            if not (track.id == held or (track.mobile and track.is_unchanged)):
                pixels = free
            if np.count_nonzero(pixels) >= max(track.mask.area / 2, SMALLEST_AREA):
                owners[grouping.add(pixels, gain=track.score)] = track
        return len(owners) > count

    def _mark_origin(self, track: Track, earlier: list[Track]) -> None:
        """Mark a track that starts during a scene as a piece of an earlier one that it lies on, or as novel.

        One that a turn brought into view is not novel.
        """
        parent = max(earlier, key=lambda other: track.mask.intersection(other.mask), default=None)
        if parent and is_part(track.mask, parent.mask):
            track.parent, track.saliency = parent.id, _FRAGMENT_SALIENCY * track.saliency
        else:
            room = self._tracker.room
            track.novel = not (room and room.has_just_brought(track))


def _is_lasting(track: Track) -> bool:
    """Whether it stays an object however faint, as a person, a thing that moved or a room's contents do."""
    has_moved = track.mobile and (track.detected or track.source is Source.PROBE)
    is_near_person = is_person(track.kind) and not track.zoom_only
    return track.settled or track.has_template or track.is_wanted or has_moved or is_near_person


def _most_salient(saliency: Vector, labels: list[int], kept: set[int]) -> list[int]:
    """Return the labels worth showing: those that must be `kept`, and then the most salient."""
    values = saliency.tolist()
    priorities = {
        label: values[label] + (label in kept) for label in labels if label < len(values) and values[label]
    }
    notable = (label for label, priority in priorities.items() if priority > _NEGLIGIBLE_SALIENCY)
    return sorted(notable, key=lambda label: -priorities[label])[:MOST_OBJECTS]


def _label_under(track: Track, labels: Labels) -> int:
    x, y = np.clip(np.rint(track.point), 0, np.subtract(labels.shape[::-1], 1)).astype(int).tolist()
    return int(labels[y, x])


def _bounds(
    track: Track, regions: Regions, label: int, grid: tuple[int, ...]
) -> tuple[float, float, float, float]:
    """Return the object's box, clipped to the grid. A detector's or the user's includes hidden parts."""
    boxed = track.detected or track.has_template
    left, top, right, bottom = track.mask.box() if boxed else regions.bounds[label].tolist()
    return max(left, 0), max(top, 0), min(right, grid[1]), min(bottom, grid[0])
