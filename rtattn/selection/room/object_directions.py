"""Objects as directions from a head's base, so that they outlast its turns and their leaving the view."""

import numpy as np

from rtattn.core.arrays import Directions
from rtattn.core.geometry.viewpoint import Viewpoint
from rtattn.selection.tracking.track import Track

_MARGIN = 6.0  # grid pixels beyond an object's radius: this far outside the picture, none of it can show
_LEAST_LIFETIME = 0.15  # seconds in view; a briefer object was a flicker, and is not remembered
_MOST_AWAY = 96  # objects out of view, which bounds the work of each frame


class ObjectDirections:
    def __init__(self, memory: float) -> None:
        self._memory = memory
        self._viewpoint: Viewpoint | None = None
        self.away: dict[Track, Directions] = {}  # the directions of its centre and of its point

    def turn(self, tracks: list[Track], viewpoint: Viewpoint, t: float, followed: int | None) -> list[Track]:
        """Move every object to its place in the new picture, and return those that may show in it."""
        last, self._viewpoint = self._viewpoint, viewpoint
        if last is None or not (tracks or self.away):
            return tracks
        places = np.array([(track.centre, track.point) for track in tracks]).reshape(-1, 2, 2)
        directions = dict(zip(tracks, last.directions(places), strict=True))
        directions |= {track: kept for track, kept in self.away.items() if not track.label}
        places = viewpoint.places(np.array(list(directions.values())))
        near = []
        away = []
        for track, (centre, point), depth in zip(
            directions, places.tolist(), viewpoint.depth(places[:, 0]).tolist(), strict=True
        ):
            track.centre, track.point = tuple(centre), tuple(point)
            if (
                not track.label
                and track.id != followed
                and t - track.seen_at > self._memory
                and depth < track.radius
            ):
                continue
            worth_keeping = track.id == followed or (
                not track.gone and (track.is_bound or track.lifetime >= _LEAST_LIFETIME)
            )
            if depth < track.radius and worth_keeping:
                track.unobservable_at = t
            outside = depth < -track.radius - _MARGIN
            if track.label or not outside:
                near.append(track)
            if outside and worth_keeping:
                away.append(track)
        away.sort(key=lambda track: (track.id != followed, not track.is_bound, -track.seen_at))
        self.away = {track: directions[track] for track in away[:_MOST_AWAY]}
        return near

    def directions(self, tracks: list[Track]) -> Directions:
        """Of the point to look at on each."""
        assert self._viewpoint is not None
        found = self._viewpoint.directions(np.array([track.point for track in tracks]).reshape(-1, 2))
        for row, track in enumerate(tracks):
            if track in self.away and not track.label:
                _, found[row] = self.away[track]
        return found
