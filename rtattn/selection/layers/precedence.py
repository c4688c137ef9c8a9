"""Whose outline of a thing counts: the one that it has, the figure network's, or the detector's."""

from collections.abc import Sequence
from itertools import combinations

from rtattn.core.records import Box
from rtattn.selection.layers.appearance import evidence_of_looks
from rtattn.selection.layers.layer import INSIDE, SAME, UNCHANGED, Layer, Sighting
from rtattn.selection.layers.shape import Shape

_BENEFIT = 0.08  # of the doubt, in belief, that an outline has against a rival
_PROVEN = 2.0  # views
_MEMBER = 0.2  # of a group's area; anything smaller is carried or worn
_BOXED = 0.7  # of a box that lies in another, from which that holds it
_JOINED = 1.3  # times the larger of the boxes that it holds, from which a box is of them all


def is_group(shape: Shape, things: Sequence[Sighting | Layer]) -> bool:
    """It holds two things of one kind, such as people who walk together."""
    members = [
        thing
        for thing in things
        if thing.shape.shared(shape) > max(INSIDE * thing.shape.area, _MEMBER * shape.area)
    ]
    return any(a.kind == b.kind and a.shape.overlap(b.shape) < SAME for a, b in combinations(members, 2))


def resists(layer: Layer, figures: Sequence[Sighting], t: float) -> bool:
    """None of these figures may change it or drop it."""
    if layer.stands:
        return not any(_completes(figure, layer) for figure in figures)
    if layer.is_familiar:  # a figure that looks different has taken in a neighbour
        figures = [new for new in figures if evidence_of_looks(new.shape.appearance, layer.appearance) >= 0]
    if layer.is_trusted(t):
        return not any(_outdoes(figure, layer) for figure in figures)
    return layer.is_familiar and all(figure.shape.overlap(layer.shape) <= SAME for figure in figures)


def is_explained(figure: Shape, layers: Sequence[Layer]) -> bool:
    """It is one of them or a part of them, and not something that has been put on one."""
    under = [
        layer.shape
        for layer in layers
        if figure.shared(layer.shape) and not (layer.stands and figure.is_new_on(layer.shape))
    ]
    covered = sum(map(figure.shared, under))
    return covered >= INSIDE * figure.area or any(figure.overlap(shape) >= SAME for shape in under)


def improves(new: Sighting, layer: Layer) -> bool:
    """On the outline of a thing that has not changed. One glance, or one for another kind, proves little."""
    unproven = new.kind is not None and (layer.views < _PROVEN or new.kind != layer.kind)
    return _completes(new, layer) or new.belief > layer.belief + (-_BENEFIT if unproven else _BENEFIT)


def parted(detections: Sequence[Sighting], layers: Sequence[Layer]) -> list[Sighting]:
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
            and layer.shape.likeness > UNCHANGED
            and _shared_area(layer.shape.box(), new.shape.box()) > _BOXED * _area(layer.shape.box())
        ]
        if len(inside) < 2 or _area(new.shape.box()) < _JOINED * max(
            _area(each.shape.box()) for each in inside
        ):
            kept.append(new)
            continue
        kept += [
            Sighting(layer.shape, min(new.belief, layer.belief), new.kind, layer.given)
            for layer in inside
            if all(other.shape.overlap(layer.shape) < INSIDE for other in others)
        ]
    return kept


def deferring(detections: Sequence[Sighting], layers: Sequence[Layer]) -> list[Sighting]:
    """A doubtful box on a sure figure only lends it a kind, and only one box does."""
    figures = [layer for layer in layers if layer.by_figure and not is_group(layer.shape, detections)]
    kept, named = [], set()
    for new in detections:
        figure = next((layer for layer in figures if _outdoes(layer, new)), None)
        if figure is None:
            kept.append(new)
        elif figure not in named:
            named.add(figure)
            kept.append(Sighting(figure.shape, figure.belief, new.kind))
    return kept


def _outdoes(a: Sighting | Layer, b: Sighting | Layer) -> bool:
    """Both are of one thing, and `a` is much the surer."""
    return not b.given and a.belief > b.belief + _BENEFIT and a.shape.overlap(b.shape) > SAME


def _completes(new: Sighting, layer: Layer) -> bool:
    """It shows the whole of a thing that the edge of the picture had cut."""
    old, whole = layer.shape, new.shape
    may_be_a_part = new.kind is None and whole.area <= old.area
    return old.was_cut and not (whole.was_cut or may_be_a_part) and whole.overlap(old) > SAME


def _area(box: Box) -> float:
    return max(box[2] - box[0], 0) * max(box[3] - box[1], 0)


def _shared_area(a: Box, b: Box) -> float:
    return _area((max(a[0], b[0]), max(a[1], b[1]), min(a[2], b[2]), min(a[3], b[3])))
