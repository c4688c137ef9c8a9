"""Objects that no layer stands for are found anew in each frame. This keeps them from blinking out."""

import math

import cv2
import numpy as np

from rtattn.core.arrays import Labels, LabImage, Map, Mask, Vector
from rtattn.selection.grouping.grouping import SMALLEST_AREA, Grouping
from rtattn.selection.grouping.regions import overlaps
from rtattn.selection.tracking.track import Track

_LONGEST_DROPOUT = 0.3  # seconds that are bridged; more would leave a ghost of what has really gone
_DROPPED_SHARE = 0.7  # of its pixels on no object, from which grouping has dropped it
_AT_REST = 0.35  # of the motion map, in the mean over the object; above it, the object is still a mover
_SAME_COLOUR = 12.5  # distance in 8-bit CIELAB, beyond which its pixels show something else


def restore_dropped(
    grouping: Grouping,
    lab: LabImage,
    predicted: Labels,
    visible: list[Track],
    moving: Map | None,
    t: float,
    followed: int | None,
) -> set[Track]:
    """Put back into the grouping the objects that it has dropped or merged, and return their tracks.

    `predicted` is the last frame's labels, moved along the flow.
    """
    labels, restored = grouping.labels, set[Track]()
    without_layer = [track for track in visible if track.layer is None]
    if not without_layer:
        return restored
    shared = overlaps(predicted, labels, (len(visible) + 1, int(labels.max()) + 1))
    for track in without_layer:
        pixels_on = shared[track.label]  # how many of its pixels land on each label
        kept_apart = track.id == followed or (grouping.coverage is not None and track.has_travelled(t))
        grouped_lately = t - track.grouped_at < min(_LONGEST_DROPOUT, track.grouped_at - track.born_at)
        dropped = grouped_lately and pixels_on[0] >= _DROPPED_SHARE * pixels_on.sum()
        if not (kept_apart or dropped):
            continue
        pixels = predicted == track.label
        merged = kept_apart and _has_merged_at_rest(track, pixels, pixels_on, labels, moving)
        if merged and _restore(grouping, lab, pixels, track):
            track.velocity = (0.0, 0.0)
            restored.add(track)
        elif dropped and _restore(grouping, lab, pixels & (labels == 0), track):
            restored.add(track)
    return restored


def _has_merged_at_rest(
    track: Track, pixels: Mask, pixels_on: Vector, labels: Labels, moving: Map | None
) -> bool:
    """It has stopped, and no region of this frame is mostly it."""
    if pixels_on.sum() < 0.5 * track.area:  # what is left beside an occluder is not at rest, but going
        return False
    if moving is not None and cv2.mean(moving, pixels.view(np.uint8))[0] > _AT_REST:
        return False
    label = pixels_on.argmax()
    return not (label and pixels_on[label] >= 0.5 * max(pixels_on.sum(), np.count_nonzero(labels == label)))


def _restore(grouping: Grouping, lab: LabImage, pixels: Mask, track: Track) -> bool:
    """Give the pixels a label of their own, if they still have the object's colour."""
    colour = cv2.mean(lab, pixels.view(np.uint8))[:3]
    if np.count_nonzero(pixels) < SMALLEST_AREA or math.dist(colour, track.grouped_colour) > _SAME_COLOUR:
        return False
    grouping.add(pixels, gain=track.gain)
    return True
