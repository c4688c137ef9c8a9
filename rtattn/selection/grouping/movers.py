"""What moves as one, whatever it looks like."""

from collections.abc import Mapping

import cv2
import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import Labels, Map, Mask, Vector
from rtattn.core.records import Groups
from rtattn.selection.grouping.pooling import pool
from rtattn.selection.grouping.regions import overlaps
from rtattn.selection.layers.layer import CONFIDENT, Layer

# Levels of the motion map.
_FAINT_MOTION = 0.3  # a map that peaks lower shows no motion, and is not stretched to 1
_SPURIOUS_MOTION = 0.45  # blur and the errors of a turn reach this
_CERTAIN_MOTION = 0.85  # real movers reach this

# Shares of the frame's strongest motion.
_SEED_LEVEL = 0.28  # from which a pixel teaches which colours move
_MOVER_LEVEL = 0.4  # where a mover ends

_SEED_STEEPNESS = 5  # of the soft threshold at the seed level: it rises to 1 over a fifth of the range
_FILL_WINDOW = (15, 15)  # grid pixels: colours fill in only this near to seeds, so like ground stays out
_FILL_GAIN = 4  # seeds on a quarter of that window fill in fully
_SMOOTHING_WINDOW = (5, 5)  # grid pixels, over which the steps between segments are rounded off
_EXPLAINED_SHARE = 0.7  # of a mover's area, from which it is only the motion of the layers on it
_PART_SHARE = 0.4  # of a layer's area on a mover, from which it is a part of that


def motion_confidence(moving: Map | None) -> float:
    """0..1: how surely anything moves at all."""
    if moving is None:
        return 0.0
    return min(max((float(moving.max()) - _SPURIOUS_MOTION) / (_CERTAIN_MOTION - _SPURIOUS_MOTION), 0), 1)


def find_movers(segments: Groups, colours: Groups, moving: Map | None) -> Mask | None:
    """A uint8 mask, or None. Flow is known only at edges, so the colours that move there fill in the rest."""
    if moving is None or moving.max() < _FAINT_MOTION:
        return None
    motion = _normalised(moving)
    seeds = np.clip(_SEED_STEEPNESS * (motion - _SEED_LEVEL) + 0.5, 0, 1)
    motion += pool(seeds, colours) * np.minimum(_FILL_GAIN * cv2.blur(seeds, _FILL_WINDOW), 1)
    by_segment = _normalised(cv2.GaussianBlur(pool(motion, segments), _SMOOTHING_WINDOW, 1))
    mask = (by_segment > _MOVER_LEVEL).view(np.uint8)
    contours, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    return cv2.drawContours(mask, contours, -1, (1,), cv2.FILLED)


def join_movers(labels: Labels, movers: Mask, layers: Mapping[int, Layer]) -> dict[int, int]:
    """Make objects, in `labels`, of what moves and no confident layer explains.

    Doubtful figures that move with a mover are its parts, and all take the first one's label.
    Returns each mover's label, with the label of the thing that causes it, or else 0. Such a mover is that
    thing's shadow, its spray, or a limb that its outline left out.
    """
    count, components = cv2.connectedComponents(movers)
    # Motion spills past an outline.
    dilated = cv2.dilate(labels.astype(np.uint16), np.ones((3, 3), np.uint8)).astype(np.int32)
    shared = overlaps(components, dilated, (count, len(layers) + 1)).tolist()
    confident = [
        label
        for label, layer in layers.items()
        if layer.kind or layer.is_static or layer.confidence > CONFIDENT
    ]
    # A doubtful figure at rest is most often ground that a mover passes, unless it moves all over.
    least_shared = {
        label: layer.shape.area * (_PART_SHARE if layer.is_moving or label in confident else 1)
        for label, layer in layers.items()
    }
    causes, last_label = {}, len(layers)
    for component, pixels_on in enumerate(shared[1:], 1):
        moving_along = [label for label in layers if pixels_on[label] > least_shared[label]]
        doubtful = [label for label in moving_along if label not in confident]
        parts = [label for label in doubtful if not layers[label].shape.passes(layers[doubtful[0]].shape)]
        others = [label for label in {*confident, *moving_along} if label not in parts]
        explained = sum(pixels_on[label] for label in parts + others) > _EXPLAINED_SHARE * sum(pixels_on)
        if explained and not parts:
            continue
        last_label += not parts
        label = parts[0] if parts else last_label
        for part in parts[1:]:
            labels[labels == part] = label
        if not explained:
            free = np.ones(len(pixels_on), bool)
            free[others] = False
            _label_component(components, component, dilated, free, label, labels)
        causes[label] = moving_along[0] if moving_along and not parts else 0
    return causes


@kernel
def _label_component(
    components: Labels, component: int, dilated: Labels, free: Vector, label: int, labels: Labels
) -> None:
    """Give `label` to the component's pixels that are near no object, or only near one that is `free`."""
    for y in range(components.shape[0]):
        for x in range(components.shape[1]):
            if components[y, x] == component and free[dilated[y, x]]:
                labels[y, x] = label


def _normalised(motion: Map) -> Map:
    return motion * (1 / max(float(motion.max()), _FAINT_MOTION))
