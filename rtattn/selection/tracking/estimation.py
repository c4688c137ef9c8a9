"""A track's running estimates: predicted for each frame, and then corrected by the region that it matches."""

import math

import cv2

from rtattn.core.records import Step
from rtattn.core.smoothing import share_of_gap
from rtattn.selection.grouping.regions import Regions
from rtattn.selection.tracking.track import Track

# Time constants in seconds. Each trades steadiness against lag.
_SALIENCY_TIME = 0.15
_VELOCITY_TIME = 0.2
_COLOUR_TIME = 0.3
_GROWING_TIME = 0.15
_SHRINKING_TIME = 0.7  # slow, so that the area outlasts a partial occlusion

_SIZE_CHANGE_POWER = 4  # of the ratio of areas: a region that changes size shifts its centre without moving
_SWALLOWED_GROWTH = 4  # times its area, from which the region is something else that has swallowed it
_MOBILE_TRAVEL = 1.5  # radii, after which an object is known to move


def predict(tracks: list[Track], step: Step, t: float, memory: float) -> None:
    """Move each with the camera, and by its own velocity unless it has been unseen for `memory` seconds."""
    (a, b, c), (d, e, f) = cv2.invertAffineTransform(step.camera).tolist()
    for track in tracks:
        coasting = step.dt if t - track.seen_at <= memory else 0.0
        dx, dy = track.velocity[0] * coasting, track.velocity[1] * coasting
        track.centre, track.point = (
            (a * x + b * y + c + dx, d * x + e * y + f + dy) for x, y in (track.centre, track.point)
        )


def correct(track: Track, regions: Regions, label: int, saliency: float, t: float, restored: bool) -> None:
    """Move a track's estimates toward its region.

    A `restored` region was made from the prediction, so it says nothing new about velocity or colour.
    """
    dt, age = t - track.seen_at, t - track.born_at
    if dt <= 0:
        return
    x, y = regions.centre[label].tolist()
    area = float(regions.area[label])
    error_x, error_y = x - track.centre[0], y - track.centre[1]
    trust = (min(area, track.area) / max(area, track.area)) ** _SIZE_CHANGE_POWER
    if area > _SWALLOWED_GROWTH * track.area:
        track.displacement = (0.0, 0.0)
    if not restored:
        gain = max(share_of_gap(dt, _VELOCITY_TIME), dt / age) * trust / dt
        track.velocity = vx, vy = track.velocity[0] + gain * error_x, track.velocity[1] + gain * error_y
        track.displacement = (track.displacement[0] + vx * dt, track.displacement[1] + vy * dt)
        track.mobile |= math.hypot(*track.displacement) > _MOBILE_TRAVEL * track.radius
        # A sliver has the colour of its edges.
        share = share_of_gap(dt, _COLOUR_TIME) * min(area / track.area, 1) ** 2
        track.colour = tuple(
            old + share * (new - old)
            for old, new in zip(track.colour, regions.colour[label].tolist(), strict=True)
        )
    track.point = (track.point[0] + trust * error_x, track.point[1] + trust * error_y)
    track.centre = (x, y)
    track.area += (area - track.area) * share_of_gap(
        dt, _SHRINKING_TIME if area < track.area else _GROWING_TIME
    )
    track.saliency += (saliency - track.saliency) * max(share_of_gap(dt, _SALIENCY_TIME), dt / (age + dt))
