"""Making an object of a place in which the recogniser has found what was asked for."""

from typing import NamedTuple

import cv2
import numpy as np

from rtattn.core.arrays import Directions
from rtattn.core.records import Outline, Segments
from rtattn.head.planning.places import Place
from rtattn.segmentation.outlines import GOOD_FIT, SIDE, Outliner, crops, span_of
from rtattn.tracking.masks import PlacedMask, mask_of_outline
from rtattn.tracking.observation import Observation, Source
from rtattn.tracking.recognition import Crop
from rtattn.tracking.track import Track
from rtattn.tracking.tracker import Tracker

_DISC = 0.2  # of the window's side: the radius of a mask for what the outline network cannot trace


class Finding(NamedTuple):
    """A place that shows what some words say."""

    key: str
    place: Place
    direction: Directions  # of the point to look at
    confidence: float


def adopt_finding(
    finding: Finding, tracker: Tracker, segments: Segments, space: str, t: float, device: str
) -> None:
    """Make a track at the place where words were found.

    A track that is there, and is already taken for them, only grows surer.
    """
    viewpoint, embedding = tracker.viewpoint, finding.place.embedding
    if viewpoint is None or embedding is None:
        return
    x, y = viewpoint.places(finding.direction).tolist()
    track = next((each for each in tracker.shown() if _is_the_same(each, finding, x, y)), None)
    if track is None:
        side = finding.place.size * min(segments.lab.shape[:2])
        if (mask := _mask_around(x, y, side, segments, device)) is None:
            return
        track = tracker.adopt(Observation(mask, Source.PROBE, GOOD_FIT))
        track.gaze = tuple(np.subtract((x, y), track.mask.centre()).tolist())
        track.crop = Crop(embedding, space, True, t, None, False, None)
    assert track.crop is not None
    track.crop.confidences[finding.key] = max(finding.confidence, track.crop.confidences.get(finding.key, 0))


def _is_the_same(track: Track, finding: Finding, x: float, y: float) -> bool:
    confidence = track.crop.confidences.get(finding.key, 0) if track.crop and track.crop.closely else 0
    return confidence > finding.confidence / 2 and track.mask.holds(x, y)


def _mask_around(x: float, y: float, side: float, segments: Segments, device: str) -> PlacedMask | None:
    box = tuple((2 * np.add((x, y, x, y), np.array((-side, -side, side, side)) / 2) + 1).tolist())
    span = span_of(box)
    soft, fit = Outliner(device).trace(next(crops(segments.image, [box])))
    if fit < GOOD_FIT or soft[SIDE // 2, SIDE // 2] <= 127:
        radius = round(_DISC * SIDE * 2 * side / (span[2] - span[0]))
        soft = cv2.circle(np.zeros_like(soft), (SIDE // 2, SIDE // 2), radius, (255,), cv2.FILLED)
    shares = tuple((span / np.tile(segments.image.shape[1::-1], 2)).tolist())
    return mask_of_outline(Outline(shares, soft, fit, given=True), segments.lab)
