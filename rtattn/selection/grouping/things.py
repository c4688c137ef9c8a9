"""One map of whole things: the layers, and then whatever else moves, is a face or stands out."""

from collections.abc import Mapping, Sequence

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.records import Features, Groups, Segments
from rtattn.selection.grouping.grouping import Grouping
from rtattn.selection.grouping.movers import clarity_of, find_movers, join_movers
from rtattn.selection.grouping.peaks import add_peaks, near_own_edges
from rtattn.selection.grouping.people import actors, favour_head, give_faces_objects, rank_by_faces
from rtattn.selection.grouping.pooling import colour_groups, pool
from rtattn.selection.grouping.regions import Ranking, overlaps
from rtattn.selection.layers.layer import Layer
from rtattn.selection.layers.layers import touching

_RANKING = Ranking(mean=0.3, peak=0.45, area=0.42)
_NO_KIND = 0.75  # what counts of the belief in a thing that no detector has named
_PLAIN, _DOUBTFUL = 0.5, 0.18  # the belief in a thing that no network outlined
_ACTING = 2.0  # times a person counts in video: things stay as they are, but people may act at any moment
_LIVELY = 2.0  # what moving as a whole adds to a thing's pull, for each unit of the weighted motion channel
# Any other channel is silent unless it singles one thing out, which then counts this many times.
_GRADED, _POPPING = ("form", "motion", "face", "find"), 1.6
_CARRIED = 0.6  # of a thing's area within a larger one
_DEEP = 16  # grid pixels; a spot gains nothing by being further inside
_MOST_PEAKS, _LOWEST_PEAK = 6, 0.3  # how many; of the map's maximum
_FAINTEST = 0.02  # of the map's maximum: a thing counts for this much where no channel responds
_GROUND_COLOURED = 0.02  # added to a colour's share, so that a thing of the ground's colour has a spot too
_SQUARE = np.ones((3, 3), np.uint8)


def group_things(
    layers: Sequence[Layer],
    kinds: Mapping[str, float],
    saliency: Array,
    weighted: Mapping[str, Array],
    features: Features,
    segments: Segments,
) -> Grouping:
    """`saliency` is the sum of the `weighted` channels, on the grid. `kinds` has lower-case names."""
    labels, coverage = np.zeros(saliency.shape, np.int32), np.zeros(saliency.shape, np.uint8)
    painted = dict(enumerate(_back_to_front(layers), 1))
    for label, layer in painted.items():
        layer.shape.paint(label, labels, coverage)
    weights = {label: kinds.get(layer.kind.lower(), 1) for label, layer in painted.items() if layer.kind}
    worth = {label: layer.belief * weights.get(label, _NO_KIND) for label, layer in painted.items()}
    if features.step is not None:
        acting = actors(layers)
        worth |= {label: _ACTING * worth[label] for label, layer in painted.items() if layer in acting}
    clarity = clarity_of(features.moving)
    colours = colour_groups(segments.lab)
    if (movers := find_movers(segments.legion, colours, features.moving)) is not None:
        for label, maker in join_movers(labels, movers, painted).items():
            worth[label] = (
                _DOUBTFUL * min(weights.get(maker, 1), 1)
                if maker
                else max(worth.get(label, 0), _DOUBTFUL, _PLAIN * clarity)
            )
    draws = give_faces_objects(labels, features.faces, len(worth))
    for label in draws:
        worth.setdefault(label, _PLAIN * kinds.get("person", 1))
    peaks = {name: float(values.max()) for name, values in weighted.items()}
    if saliency.max(where=labels == 0, initial=0) > _LOWEST_PEAK:
        by_segment, edges = pool(saliency, segments.legion), near_own_edges(labels, segments.lab)
        found = add_peaks(labels, by_segment, _LOWEST_PEAK, _MOST_PEAKS, edges, len(worth))
        worth |= dict.fromkeys(found, _DOUBTFUL)
    singled_out = int(labels.flat[saliency.argmax()])
    if singled_out and max(peaks, key=peaks.__getitem__, default="form") not in _GRADED:
        worth[singled_out] = _POPPING * worth[singled_out] if singled_out in painted else _PLAIN
    if movers is not None and peaks.get("motion"):
        # Flow shows only the edges of a plain thing, so its pull is counted over all that moves with them.
        moving = overlaps(labels, movers.astype(np.int32), (len(worth) + 1, 2))
        gains = (
            1 + _LIVELY * clarity * peaks["motion"] * moving[:, 1] / np.maximum(moving.sum(axis=1), 1)
        ).tolist()
        worth = {label: value * gains[label] for label, value in worth.items()}
    interest = saliency + _FAINTEST
    if len(draws) > 1 and features.step is not None and "face" in weighted:
        worth |= rank_by_faces(draws, worth, labels, interest, _RANKING)
    telling = interest * _depth(labels) * _unlike_the_ground(labels, colours)
    for label, layer in painted.items():
        if layer.kind == "person":
            favour_head(layer.shape, label, labels, telling)
    return Grouping(labels, interest, _RANKING, telling, worth=worth, layers=painted, coverage=coverage)


def _back_to_front(layers: Sequence[Layer]) -> list[Layer]:
    """The surer outline wins a pixel. But a thing within a larger one of another kind is held or worn,
    and an outline that a head has settled on yields only to a thing that passes before it."""
    carried = {
        small
        for small, large in touching(layers)
        if large.shape.area > 2 * small.shape.area
        and (large.kind is None or large.kind != small.kind)
        and large.shape.shared(small.shape) > _CARRIED * small.shape.area
    }
    front = {layer for layer in layers if layer.stands}
    if front:
        front.update(layer for layer in layers if layer.kind and layer.moves)
    return sorted(layers, key=lambda layer: (layer in carried, layer in front, layer.belief))


def _depth(labels: Array) -> Array:
    """Saliency peaks on edges, so the spot to look at is drawn inside by this factor."""
    plain = labels.astype(np.uint16)
    inside = (cv2.erode(plain, _SQUARE) == cv2.dilate(plain, _SQUARE)) & (plain > 0)
    distance = cv2.distanceTransform(inside.view(np.uint8), cv2.DIST_L2, 3)
    depth: Array = cv2.blur(np.minimum(distance, _DEEP), (3, 3)) + 0.3
    return depth


def _unlike_the_ground(labels: Array, colours: Groups) -> Array:
    """An outline spans gaps, as between legs. They have the ground's colours, so the spot avoids those.

    For each pixel, the share of the pixels of its colour that lie on a thing, at its least nearby.
    """
    share: Array = cv2.erode(pool((labels > 0).astype(np.float32), colours), _SQUARE)
    return (share + _GROUND_COLOURED) ** 2  # squared, to outweigh the depth of a wide stretch of ground
