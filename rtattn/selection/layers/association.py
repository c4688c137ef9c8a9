"""Which sighting is of which known thing."""

import math
from collections.abc import Collection, Sequence

from rtattn.selection.layers.appearance import evidence_of_looks
from rtattn.selection.layers.layer import SAME, SIGHTING_ERROR, Layer, Sighting

# Evidence is in nats: the log of the odds that a sighting is of a known thing rather than of a new one.
_IN_PLACE = 6.0  # of lying just where the thing is expected
_OVERLAP_SPREAD = 0.3  # of the IoU between two outlines of one thing, below 1
_SIZE_SPREAD = 0.25  # of the log of their sizes
_RENAMED, _REPLACED = 1.5, 6.0  # against another kind: for a thing in view; where one has vanished
_CUT = 0.4  # what counts of a difference in looks, where the edge of the picture hides a part
_CONVINCING = 1.0  # to take an id back
_FAMILIAR = 5.0  # views from which a thing is surely real, and its appearance is known
_ANYWHERE = 1e-3  # the likelihood of any place, for a thing that is free to be anywhere


def recognised(
    news: Sequence[Sighting], known: Sequence[Layer], roaming: Collection[Layer]
) -> dict[Sighting, Layer]:
    """From place, course, size and appearance, so it holds where things cross."""
    claims = [
        (evidence, layer, new)
        for new in news
        for layer in known
        if (evidence := _evidence(new, layer, layer in roaming)) > 0
    ]
    return _strongest_first(claims)


def returned(
    owners: dict[Sighting, Layer], lost: Sequence[Layer], roaming: Collection[Layer]
) -> dict[Sighting, Layer]:
    """Newcomers that turn out to be a lost thing, whose first view was too partial to tell."""
    claims = [
        (evidence, layer, new)
        for new, newcomer in owners.items()
        if newcomer.present and not newcomer.is_familiar
        for layer in lost
        if layer not in owners.values()
        and (layer.detected or 0) < newcomer.named
        and (evidence := _evidence(new, layer, layer in roaming)) > _CONVINCING
    ]
    return _strongest_first(claims)


def overlapped(news: Sequence[Sighting], known: Sequence[Layer]) -> dict[Sighting, Layer]:
    """From outlines alone, for figures, which may merge and part."""
    claims = [
        (overlap, layer, new)
        for new in news
        for layer in known
        if (overlap := new.shape.overlap(layer.shape)) > SAME
    ]
    return _strongest_first(claims)


def _evidence(new: Sighting, layer: Layer, roaming: bool) -> float:
    likelihood = layer.kalman.likelihood(new.shape.centre(), SIGHTING_ERROR) + roaming * _ANYWHERE
    if layer.present and (overlap := new.shape.overlap(layer.shape)):
        likelihood += math.exp(-0.5 * ((1 - overlap) / _OVERLAP_SPREAD) ** 2)
    if likelihood < 1e-5:
        return -math.inf
    growth = math.log(math.sqrt(new.shape.area) / layer.kalman.size) / _SIZE_SPREAD
    looks = evidence_of_looks(new.shape.appearance, layer.appearance)
    if roaming and not layer.is_familiar:  # its first views may have been partial, or taken in a neighbour
        looks = max(looks, evidence_of_looks(new.shape.appearance, layer.shape.appearance))
    looks -= math.log1p(growth**2)  # heavy tails
    if looks < 0 and layer.present and (new.shape.was_cut or layer.shape.was_cut):
        looks *= _CUT
    familiarity = 1 if roaming else min((layer.views + 1) / _FAMILIAR, 1)
    evidence = _IN_PLACE + math.log(likelihood * familiarity) + looks
    if new.kind != layer.kind:
        evidence -= _RENAMED if layer.present else _REPLACED
    # A box that only lends a kind to this very outline must not start a copy of it.
    return max(evidence, 1e-3) if new.shape is layer.shape else evidence


def _strongest_first(claims: list[tuple[float, Layer, Sighting]]) -> dict[Sighting, Layer]:
    owners: dict[Sighting, Layer] = {}
    for _, layer, new in sorted(claims, key=lambda claim: -claim[0]):
        if new not in owners and layer not in owners.values():
            owners[new] = layer
    return owners
