"""The default selector: dwell, hysteresis, proximity preference and inhibition of return."""

import math

from rtattn.selection.selectors.base import Selector
from rtattn.selection.track import Point, Track

_CONFIRMED = 0.09  # seconds of age before an object may draw the focus from another
_NOVELTY = 0.5  # seconds of age up to which it may interrupt
_LONGEST_DWELL = 6.0  # in dwell times
_TIRING = 0.3  # of the dwell time: how fast an object's hold fades afterwards
_NEAR = 40.0  # grid pixels


class Dwell(Selector):
    def tour(self, visible: list[Track], shifts: int) -> list[Track]:
        waiting, path = list(visible), list[Track]()
        while waiting and len(path) < shifts:
            start = path[-1].point if path else None
            path.append(max(waiting, key=lambda track: track.saliency * self._closeness(track, start)))
            waiting.remove(path[-1])
        return path

    def _closeness(self, track: Track, start: Point | None) -> float:
        if start is None:
            return 1.0
        return 1 + self.settings.proximity * math.exp(-0.5 * (math.dist(track.point, start) / _NEAR) ** 2)

    def choose(self, visible: list[Track], t: float) -> Track:
        settings, current = self.settings, self._attended
        start = current.point if current else None
        worthy = [
            track
            for track in visible
            if track is not current and track.saliency >= settings.threshold * visible[0].saliency
        ]
        rivals = [track for track in worthy if t - track.born >= _CONFIRMED]

        def pull(track: Track) -> float:
            return (
                math.sqrt(track.saliency)
                * (1.001 - self.inhibition(track, t))
                * self._closeness(track, start)
            )

        if current is None or current not in visible:
            return max(rivals or worthy, key=pull)
        if not rivals:
            return current
        held = t - self._since
        for track in rivals:
            new = track.novel and t - track.born < _NOVELTY and track.released < track.born
            if new and held >= _CONFIRMED and track.saliency > settings.interrupt * current.saliency:
                return track
        # An object that outshines all others is looked at for longer.
        dwell = settings.dwell * min(
            max(current.saliency / (1.3 * rivals[0].saliency), 1) ** 2, _LONGEST_DWELL
        )
        if held < dwell:
            return current
        tired = (
            math.exp(-(held - dwell) / max(_TIRING * settings.dwell, 1e-3)) if settings.inhibition else 1.0
        )
        best = max(rivals, key=pull)
        return (
            best if pull(best) > (1 + settings.hysteresis) * math.sqrt(current.saliency) * tired else current
        )


make = Dwell
