"""One map of whole things: the tracks' masks, and then whatever else moves, is a face or stands out.

Each step adds objects to the labels, and gives each a gain. That starts as the confidence that the object is
one whole thing, and is then raised for what it is or does. Labels have no gaps, so the last is `len(gains)`.
"""

from collections.abc import Mapping

import numpy as np

from rtattn.core.arrays import Labels, Map, Mask
from rtattn.core.records import Box, Features, Segments
from rtattn.segmentation.grouping.grouping import Grouping
from rtattn.segmentation.grouping.movers import add_movers, find_movers, motion_confidence, split_swarms
from rtattn.segmentation.grouping.peaks import add_peaks, near_free_edges
from rtattn.segmentation.grouping.pooling import colour_groups, pool
from rtattn.segmentation.grouping.regions import Ranking, overlaps
from rtattn.selection.people import give_faces_objects, people_and_their_things, rank_by_faces
from rtattn.selection.point_scores import score_points
from rtattn.tracking.observation import Source
from rtattn.tracking.painting import Painting
from rtattn.tracking.track import Track

_RANKING = Ranking(mean=0.3, peak=0.45, area=0.42)  # trades small, striking things against large, mild ones
_BASE_SALIENCY = 0.02  # of the map's maximum: a thing counts for this much where no channel responds

# The gains of things that no network outlined.
_CLEAR_GAIN = 0.5  # a face, a clear mover, or what pops out
_DOUBTFUL_GAIN = 0.18  # a mere peak, a faint mover, a shadow, or a scrap of a hidden thing

# Factors of a gain.
_NO_KIND_FACTOR = 0.75  # for a mask that no detector has named, which is less surely a thing
_SCENERY_LOSS = 0.3  # what a nameless mask that has never moved loses while something else clearly does
_PERSON_FACTOR = 2.0  # in video: things stay as they are, but people may act at any moment
_POP_OUT_FACTOR = 1.6  # for the one thing that a pop-out channel singles out
_MOTION_FACTOR = 2.0  # what moving as a whole adds, for each unit of the weighted motion channel

_GRADED_CHANNELS = ("form", "motion", "face", "find")  # any other is silent unless one thing pops out
_MOST_PEAKS = 6  # objects a frame that are made of peaks alone; more would mostly be clutter
_LOWEST_PEAK = 0.3  # of the map's maximum, likewise


def group_things(
    painting: Painting,
    kind_weights: Mapping[str, float],
    saliency: Map,
    weighted: Mapping[str, Map],
    features: Features,
    segments: Segments,
) -> Grouping:
    """Label the painted tracks, then movers, faces and free peaks, and give each object a gain.

    `saliency` is the sum of the `weighted` channels, on the grid. `kind_weights` has lower-case names.
    """
    in_video, colours = features.step is not None, colour_groups(segments.lab)
    channel_peaks = {name: float(values.max()) for name, values in weighted.items()}

    labels, painted = painting.labels.copy(), painting.tracks
    weights = {label: kind_weights.get(each.kind.lower(), 1) for label, each in painted.items() if each.kind}
    gains = {label: each.score * weights.get(label, _NO_KIND_FACTOR) for label, each in painted.items()}
    if in_video:
        people = people_and_their_things(list(painted.values()))
        gains |= {label: _PERSON_FACTOR * gains[label] for label, each in painted.items() if each in people}
        # A nameless mask that others mostly cover is a second outline of them, and only its rim shows.
        shown = np.bincount(labels.ravel(), minlength=len(painted) + 1).tolist()
        for label, each in painted.items():
            gains[label] *= 1 if each.kind or each.settled else min(shown[label] / each.mask.area, 1)

    confidence = motion_confidence(features.moving)
    if not any(each.settled for each in painted.values()):  # under a head, turns pass for motion
        for label, each in painted.items():
            is_scenery = not (each.kind or each.mobile or each.is_moving)
            gains[label] *= 1 - _SCENERY_LOSS * confidence * is_scenery
    shadows = set()
    if (movers := find_movers(segments.legion, colours, features.moving)) is not None:
        movers = split_swarms(movers, segments.lab)
        doubtful = [
            label
            for label, track in painted.items()
            if not track.settled
            and not (track.is_sure or track.detected or track.has_template or track.source is Source.PROBE)
        ]
        causes, scraps = add_movers(labels, movers, len(gains), doubtful), _labels_in(labels, painting.hidden)
        for label, cause in causes.items():
            if (cause and _may_cast_motion(painted[cause])) or label in scraps:
                gains[label] = _DOUBTFUL_GAIN * min(weights.get(cause, 1), 1)
                shadows.add(label)
            else:
                gains[label] = max(_DOUBTFUL_GAIN, _CLEAR_GAIN * confidence)

    prominences = give_faces_objects(labels, features.faces, len(gains))
    for label in prominences:
        gains.setdefault(label, _CLEAR_GAIN * kind_weights.get("person", 1))

    most = _MOST_PEAKS - sum(track.source is Source.REGION for track in painted.values())
    gains |= dict.fromkeys(_add_free_peaks(labels, saliency, segments, len(gains), most), _DOUBTFUL_GAIN)

    scores = dict(gains)
    if popping := _popping_out(labels, saliency, channel_peaks):
        gains[popping] = _POP_OUT_FACTOR * gains[popping] if popping in painted else _CLEAR_GAIN
    if movers is not None and channel_peaks.get("motion"):
        raised = _raised_for_motion(
            gains, labels, movers, _MOTION_FACTOR * confidence * channel_peaks["motion"]
        )
        # A shadow's motion is that of another thing, which is raised for it.
        gains |= {label: gain for label, gain in raised.items() if label not in shadows}
    saliency = saliency + _BASE_SALIENCY
    if len(prominences) > 1 and in_video and "face" in weighted:
        gains |= rank_by_faces(prominences, gains, labels, saliency, _RANKING)

    point_scores = score_points(saliency, labels, colours, painted)
    return Grouping(labels, saliency, _RANKING, point_scores, gains=gains, scores=scores)


def _may_cast_motion(track: Track) -> bool:
    """Whether motion beside the track may be its shadow or spray. A still place that was probed has none."""
    return bool(track.kind) or track.is_moving or track.source is not Source.PROBE


def _labels_in(labels: Labels, boxes: list[Box]) -> set[int]:
    edges = ([max(round(edge), 0) for edge in box] for box in boxes)
    return {label for x, y, right, bottom in edges for label in np.unique(labels[y:bottom, x:right]).tolist()}


def _add_free_peaks(labels: Labels, saliency: Map, segments: Segments, last_label: int, most: int) -> range:
    """Make objects of the peaks that are on none yet, and return their labels."""
    if most <= 0 or saliency.max(where=labels == 0, initial=0) <= _LOWEST_PEAK:
        return range(0)
    by_segment, near_edges = pool(saliency, segments.legion), near_free_edges(labels, segments.lab)
    return add_peaks(labels, by_segment, _LOWEST_PEAK, most, near_edges, last_label)


def _popping_out(labels: Labels, saliency: Map, channel_peaks: Mapping[str, float]) -> int:
    """The label at the map's maximum if the strongest channel is one of pop-out, or else 0."""
    strongest = max(channel_peaks, key=channel_peaks.__getitem__, default="form")
    return 0 if strongest in _GRADED_CHANNELS else int(labels.flat[saliency.argmax()])


def _raised_for_motion(
    gains: Mapping[int, float], labels: Labels, movers: Mask, most: float
) -> dict[int, float]:
    """Raise each gain by its object's moving share, since flow shows only the edges of a plain thing."""
    at_rest, moving = overlaps(labels, movers.astype(np.int32), (len(gains) + 1, 2)).T
    factors = (1 + most * moving / np.maximum(at_rest + moving, 1)).tolist()
    return {label: gain * factors[label] for label, gain in gains.items()}
