"""What moves as one, whatever it looks like."""

from collections.abc import Mapping

import cv2
import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import Array
from rtattn.core.records import Groups
from rtattn.selection.grouping.pooling import pool
from rtattn.selection.grouping.regions import overlaps
from rtattn.selection.layers.layer import SURE, Layer

_FAINT = 0.3  # of the motion map; less is not stretched to 1, and alone it is no motion
_CLEAR = (0.45, 0.85)  # of the motion map; blur and a turn's errors reach the first, real movers the second
_SURE, _MOVER = 0.28, 0.4  # of the strongest motion: where colours are learnt; where a mover ends
_EXPLAINED = 0.7  # of a mover's area, from which it is only the motion of the layers on it
_MOVES_ALONG = 0.4  # of a layer's area, from which it is a part of a mover


def clarity_of(moving: Array | None) -> float:
    """0..1: how surely anything moves at all."""
    return (
        0.0 if moving is None else min(max((float(moving.max()) - _CLEAR[0]) / (_CLEAR[1] - _CLEAR[0]), 0), 1)
    )


def find_movers(segments: Groups, colours: Groups, moving: Array | None) -> Array | None:
    """A uint8 mask, or None. Flow is known only at edges, so the colours that move there fill in the rest."""
    if moving is None or moving.max() < _FAINT:
        return None
    belief = _unit(moving)
    sure = np.clip(5 * (belief - _SURE) + 0.5, 0, 1)
    belief += pool(sure, colours) * np.minimum(4 * cv2.blur(sure, (15, 15)), 1)
    mask = (_unit(cv2.GaussianBlur(pool(belief, segments), (5, 5), 1)) > _MOVER).view(np.uint8)
    outlines = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    return cv2.drawContours(mask, outlines, -1, (1,), cv2.FILLED)


def join_movers(labels: Array, movers: Array, layers: Mapping[int, Layer]) -> dict[int, int]:
    """Make objects of what moves and no sure layer explains.

    Doubtful figures that move with a mover are its parts, under the first one's label. Returns the labels.
    Each has 0, or the label of the thing whose wake it is: its shadow, its spray, or a limb left out.
    """
    count, parts = cv2.connectedComponents(movers)
    # Motion spills past an outline.
    near = cv2.dilate(labels.astype(np.uint16), np.ones((3, 3), np.uint8)).astype(np.int32)
    shared = overlaps(parts, near, (count, len(layers) + 1)).tolist()
    sure = [label for label, layer in layers.items() if layer.kind or layer.stands or layer.belief > SURE]
    # A doubtful figure at rest is most often ground that a mover passes, unless it moves all over.
    least_part = {
        label: layer.shape.area * (_MOVES_ALONG if layer.moves or label in sure else 1)
        for label, layer in layers.items()
    }
    joined, last_label = {}, len(layers)
    for part, row in enumerate(shared[1:], 1):
        along = [label for label in layers if row[label] > least_part[label]]
        doubtful = [label for label in along if label not in sure]
        own = [label for label in doubtful if not layers[label].shape.passes(layers[doubtful[0]].shape)]
        others = [label for label in {*sure, *along} if label not in own]
        explained = sum(row[label] for label in own + others) > _EXPLAINED * sum(row)
        if explained and not own:
            continue
        last_label += not own
        label = own[0] if own else last_label
        for other in own[1:]:
            labels[labels == other] = label
        if not explained:
            free = np.ones(len(row), bool)
            free[others] = False
            _claim(parts, part, near, free, label, labels)
        joined[label] = along[0] if along and not own else 0
    return joined


@kernel
def _claim(parts: Array, part: int, near: Array, free: Array, label: int, labels: Array) -> None:
    """The pixels of this part that are near no object, or only near a free one."""
    for y in range(parts.shape[0]):
        for x in range(parts.shape[1]):
            if parts[y, x] == part and free[near[y, x]]:
                labels[y, x] = label


def _unit(values: Array) -> Array:
    return values * (1 / max(float(values.max()), _FAINT))
