"""Data association for layers: which observation is of which known thing."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from rtattn.selection.layers.appearance import appearance_evidence
from rtattn.selection.layers.layer import OBSERVATION_ERROR, SAME_THING_IOU, Layer, Observation

# Evidence is in nats: the log of the odds that an observation is of a known thing rather than of a new one.
_IN_PLACE_EVIDENCE = 6.0  # of lying just where the thing is expected
_RELABELLING_COST = 1.5  # against another kind for a thing in view, since detectors confuse kinds
_REPLACEMENT_COST = 6.0  # against another kind where a thing has vanished: something else is there now
_RETURN_EVIDENCE = 1.0  # for a newcomer to take a lost id back; more than for a match, as it loses its own
_TOKEN_EVIDENCE = 1e-3  # just enough for a match

_IOU_SIGMA = 0.3  # by which the IoU of two outlines of one thing falls short of 1
_LOG_SIZE_SIGMA = 0.25  # by which the logs of their sizes differ
_TRUNCATED_WEIGHT = 0.4  # what counts of a difference in appearance, where the picture's edge hides a part
_SURE_VIEWS = 5.0  # from which a thing is surely real, and its appearance is known
_ANYWHERE_LIKELIHOOD = 1e-3  # of any place, for a thing that is free to be anywhere
_LEAST_LIKELIHOOD = 1e-5  # of a place; no similarity in appearance makes up for less


class _Pair(NamedTuple):
    score: float
    layer: Layer
    observation: Observation


def match_by_evidence(
    observed: Sequence[Observation], known: Sequence[Layer], anywhere: Collection[Layer]
) -> dict[Observation, Layer]:
    """Match by place, velocity, size and appearance, which holds where things cross."""
    pairs = [
        _Pair(evidence, layer, new)
        for new in observed
        for layer in known
        if (evidence := _evidence(new, layer, layer in anywhere)) > 0
    ]
    return _assign_greedily(pairs)


def match_returned(
    owners: dict[Observation, Layer], lost: Sequence[Layer], anywhere: Collection[Layer]
) -> dict[Observation, Layer]:
    """Newcomers that turn out to be a lost thing, whose first view was too partial to tell."""
    pairs = [
        _Pair(evidence, layer, new)
        for new, newcomer in owners.items()
        if newcomer.present and not newcomer.is_familiar
        for layer in lost
        if layer not in owners.values()
        and (layer.detected_at or 0) < newcomer.first_detected_at
        and (evidence := _evidence(new, layer, layer in anywhere)) > _RETURN_EVIDENCE
    ]
    return _assign_greedily(pairs)


def match_by_overlap(observed: Sequence[Observation], known: Sequence[Layer]) -> dict[Observation, Layer]:
    """Match by outlines alone. This is for figures, which may merge and part."""
    pairs = [
        _Pair(overlap, layer, new)
        for new in observed
        for layer in known
        if (overlap := new.shape.iou(layer.shape)) > SAME_THING_IOU
    ]
    return _assign_greedily(pairs)


def _evidence(new: Observation, layer: Layer, anywhere: bool) -> float:
    likelihood = (
        layer.kalman.likelihood(new.shape.centre(), OBSERVATION_ERROR) + anywhere * _ANYWHERE_LIKELIHOOD
    )
    if layer.present and (overlap := new.shape.iou(layer.shape)):
        likelihood += math.exp(-0.5 * ((1 - overlap) / _IOU_SIGMA) ** 2)
    if likelihood < _LEAST_LIKELIHOOD:
        return -math.inf
    growth = math.log(math.sqrt(new.shape.area) / layer.kalman.size) / _LOG_SIZE_SIGMA
    by_appearance = appearance_evidence(new.shape.appearance, layer.appearance)
    if anywhere and not layer.is_familiar:  # its first views may have been partial, or taken in a neighbour
        by_appearance = max(by_appearance, appearance_evidence(new.shape.appearance, layer.shape.appearance))
    by_appearance -= math.log1p(growth**2)  # heavy tails
    if by_appearance < 0 and layer.present and (new.shape.was_truncated or layer.shape.was_truncated):
        by_appearance *= _TRUNCATED_WEIGHT
    familiarity = 1 if anywhere else min((layer.views + 1) / _SURE_VIEWS, 1)
    evidence = _IN_PLACE_EVIDENCE + math.log(likelihood * familiarity) + by_appearance
    if new.kind != layer.kind:
        evidence -= _RELABELLING_COST if layer.present else _REPLACEMENT_COST
    # A box that only lends a kind to this very outline must not start a copy of it.
    return max(evidence, _TOKEN_EVIDENCE) if new.shape is layer.shape else evidence


def _assign_greedily(pairs: list[_Pair]) -> dict[Observation, Layer]:
    owners: dict[Observation, Layer] = {}
    for _, layer, new in sorted(pairs, key=lambda pair: -pair.score):
        if new not in owners and layer not in owners.values():
            owners[new] = layer
    return owners
