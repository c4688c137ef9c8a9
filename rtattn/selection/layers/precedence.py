"""Whose outline of a thing counts: the one that it has, the figure network's, or the detector's."""

from collections.abc import Sequence
from itertools import combinations

from rtattn.core.records import Box
from rtattn.selection.layers.appearance import appearance_evidence
from rtattn.selection.layers.layer import (
    PART_SHARE,
    SAME_THING_IOU,
    TRACKED_SIMILARITY,
    Layer,
    Observation,
    OutlineSource,
)
from rtattn.selection.layers.shape import Shape

_CONFIDENCE_MARGIN = 0.08  # by which a rival must beat an outline, so that the two do not alternate
_PROVEN_VIEWS = 2.0  # before which a static outline has that margin against it, and not for it
_MEMBER_SHARE = 0.2  # of a group's area; anything smaller is carried or worn
_CONTAINED_SHARE = 0.7  # of a box that lies in another, from which that holds it
_GROUP_BOX_SIZE = 1.3  # times the largest of the boxes that it holds, from which a box is of them all


def is_group(shape: Shape, things: Sequence[Observation | Layer]) -> bool:
    """It holds two things of one kind, such as people who walk together."""
    members = [
        thing
        for thing in things
        if thing.shape.intersection(shape) > max(PART_SHARE * thing.shape.area, _MEMBER_SHARE * shape.area)
    ]
    return any(
        a.kind == b.kind and a.shape.iou(b.shape) < SAME_THING_IOU for a, b in combinations(members, 2)
    )


def resists(layer: Layer, figures: Sequence[Observation], t: float) -> bool:
    """None of these figures may change it or drop it."""
    if layer.is_static:
        return not any(_completes(figure, layer) for figure in figures)
    if layer.is_familiar:  # a figure that looks different has taken in a neighbour
        figures = [new for new in figures if appearance_evidence(new.shape.appearance, layer.appearance) >= 0]
    if layer.is_trusted(t):
        return layer.source is OutlineSource.DETECTOR or not any(
            _outdoes(figure, layer) for figure in figures
        )
    return layer.is_familiar and all(figure.shape.iou(layer.shape) <= SAME_THING_IOU for figure in figures)


def is_explained(figure: Shape, layers: Sequence[Layer]) -> bool:
    """It is one of them or a part of them, and not something that has been put on one."""
    under = [
        layer.shape
        for layer in layers
        if figure.intersection(layer.shape) and not (layer.is_static and figure.is_new_on(layer.shape))
    ]
    covered = sum(map(figure.intersection, under))
    return covered >= PART_SHARE * figure.area or any(figure.iou(shape) >= SAME_THING_IOU for shape in under)


def improves(new: Observation, layer: Layer) -> bool:
    """It is better than a static layer's outline. One glance, or one for another kind, proves little."""
    unproven = new.kind is not None and (layer.views < _PROVEN_VIEWS or new.kind != layer.kind)
    return _completes(new, layer) or new.confidence > layer.confidence + (
        -_CONFIDENCE_MARGIN if unproven else _CONFIDENCE_MARGIN
    )


def split_groups(detections: Sequence[Observation], layers: Sequence[Layer]) -> list[Observation]:
    """One box around several things gives way to their own boxes, or confirms those known apart."""
    kept = []
    for new in detections:
        others = [other for other in detections if other is not new]
        if is_group(new.shape, [other for other in others if other.kind == new.kind]):
            continue
        inside = [
            layer
            for layer in layers
            if layer.kind == new.kind
            and layer.is_familiar
            and layer.shape.similarity > TRACKED_SIMILARITY
            and _shared_area(layer.shape.box(), new.shape.box()) > _CONTAINED_SHARE * _area(layer.shape.box())
        ]
        largest = max((_area(layer.shape.box()) for layer in inside), default=0)
        if len(inside) < 2 or _area(new.shape.box()) < _GROUP_BOX_SIZE * largest:
            kept.append(new)
            continue
        kept += [
            Observation(
                layer.shape,
                min(new.confidence, layer.confidence),
                new.kind,
                layer.source is OutlineSource.DETECTOR,
            )
            for layer in inside
            if all(other.shape.iou(layer.shape) < PART_SHARE for other in others)
        ]
    return kept


def defer_to_figures(detections: Sequence[Observation], layers: Sequence[Layer]) -> list[Observation]:
    """A doubtful box on a sure figure only lends it a kind, and only one box does."""
    figures = [
        layer
        for layer in layers
        if layer.source is OutlineSource.FIGURE and not is_group(layer.shape, detections)
    ]
    kept, named = [], set()
    for new in detections:
        figure = next((layer for layer in figures if not new.given and _outdoes(layer, new)), None)
        if figure is None:
            kept.append(new)
        elif figure not in named:
            named.add(figure)
            kept.append(Observation(figure.shape, figure.confidence, new.kind))
    return kept


def _outdoes(a: Observation | Layer, b: Observation | Layer) -> bool:
    """Both are of one thing, and `a` is much the surer."""
    return a.confidence > b.confidence + _CONFIDENCE_MARGIN and a.shape.iou(b.shape) > SAME_THING_IOU


def _completes(new: Observation, layer: Layer) -> bool:
    """It shows the whole of a thing that the edge of the picture had cut."""
    old, whole = layer.shape, new.shape
    may_be_a_part = new.kind is None and whole.area <= old.area
    return (
        old.was_truncated and not (whole.was_truncated or may_be_a_part) and whole.iou(old) > SAME_THING_IOU
    )


def _area(box: Box) -> float:
    left, top, right, bottom = box
    return max(right - left, 0) * max(bottom - top, 0)


def _shared_area(a: Box, b: Box) -> float:
    lefts, tops, rights, bottoms = zip(a, b, strict=True)
    return _area((max(lefts), max(tops), min(rights), min(bottoms)))
