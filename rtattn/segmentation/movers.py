"""What moves as one, whatever it looks like."""

from collections.abc import Mapping

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.records import Segments
from rtattn.segmentation.layers import SURE, Layer
from rtattn.segmentation.pooling import colour_groups, pool
from rtattn.segmentation.regions import overlaps

_FAINT = 0.3  # of the motion map; less is not stretched to 1, and alone it is no motion
_SURE, _MOVER = 0.28, 0.4  # of the strongest motion: where colours are learnt; where a mover ends
_EXPLAINED = 0.6  # of a mover's area, from which it is only the motion of the layers on it
_MOVES_ALONG = 0.4  # of a layer's area, from which it is a part of a mover


def find_movers(segments: Segments, moving: Array | None) -> Array | None:
    """A uint8 mask, or None. Flow is known only at edges, so the colours that move there fill in the rest."""
    if moving is None or moving.max() < _FAINT:
        return None
    belief = _unit(moving)
    sure = np.clip(5 * (belief - _SURE) + 0.5, 0, 1)
    belief += pool(sure, colour_groups(segments.lab)) * np.minimum(4 * cv2.blur(sure, (15, 15)), 1)
    mask = (_unit(cv2.GaussianBlur(pool(belief, segments.legion), (5, 5), 1)) > _MOVER).view(np.uint8)
    outlines = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    return cv2.drawContours(mask, outlines, -1, (1,), cv2.FILLED)


def join_movers(labels: Array, movers: Array, layers: Mapping[int, Layer]) -> dict[int, bool]:
    """Make objects of the movers that the layers do not explain, and return their labels.

    Figures of no kind that move as one with a mover become one with it, under the largest one's label.
    """
    count, parts = cv2.connectedComponents(movers)
    near = cv2.dilate(labels.astype(np.uint16), np.ones((3, 3), np.uint8))  # motion spills past an outline
    shared = overlaps(parts, near.astype(np.int32), (count, len(layers) + 1)).tolist()
    joined, fresh = {}, len(layers)
    for part, row in enumerate(shared[1:], 1):
        along = [
            label
            for label, layer in layers.items()
            if layer.kind is None and row[label] > _MOVES_ALONG * layer.shape.area
        ]
        one = [label for label in along if not layers[label].shape.passes(layers[along[0]].shape)]
        apart = [
            label
            for label, layer in layers.items()
            if label not in one and (label in along or layer.kind or layer.belief > SURE)
        ]
        explained = sum(row[label] for label in apart) > _EXPLAINED * sum(row)
        if explained and not one:
            continue
        fresh += not one
        label = one[0] if one else fresh
        joined[label] = any(row[other] > _MOVES_ALONG * layers[other].shape.area for other in apart)
        region = np.isin(labels, one)
        if not explained and (not one or sum(row[label] for label in one + apart) < _EXPLAINED * sum(row)):
            region |= (parts == part) & ~np.isin(near, apart)
        labels[region] = label
    return joined


def _unit(values: Array) -> Array:
    return values * (1 / max(float(values.max()), _FAINT))
