"""Which object is attended: dwell, hysteresis, proximity preference and inhibition of return."""

import math

from rtattn.selection.track import Point, Track
from rtattn.settings.schema import SelectionSettings

_CONFIRMED = 0.09  # seconds of age before an object may draw the focus from another
_NOVELTY = 0.5  # seconds of age up to which it may interrupt
_LONGEST_DWELL = 6.0  # in dwell times
_TIRING = 0.3  # of the dwell time: how fast an object's hold fades afterwards
_NEAR = 40.0  # grid pixels


class Selector:
    def __init__(self, settings: SelectionSettings) -> None:
        self._settings = settings
        self._attended: Track | None = None  # kept while out of sight, so that finding it again is no shift
        self._since = 0.0

    def inhibition(self, track: Track, t: float) -> float:
        """1 as attention leaves an object, falling to 0 slowly at first: the longest unvisited goes next."""
        elapsed, lasts = t - track.released, self._settings.inhibition
        return 0.0 if track is self._attended or elapsed >= lasts else 1 - (elapsed / lasts) ** 2

    def update(self, visible: list[Track], t: float, followed: int | None) -> tuple[Track | None, bool]:
        """The focus among `visible` (most salient first), and whether it moved to another object."""
        if followed is not None:
            focus = next((track for track in visible if track.id == followed), None)
        else:
            focus = self.choose(visible, t) if visible else None
        return focus, focus is not None and self.attend(focus, t)

    def attend(self, track: Track | None, t: float) -> bool:
        """Move to an object, or to none, and inhibit the last. False if that is no change."""
        if track is self._attended:
            return False
        if self._attended is not None:
            self._attended.released = t
        self._attended, self._since = track, t
        return True

    def restart_dwell(self, t: float) -> None:
        self._since = t

    def tour(self, visible: list[Track], shifts: int) -> list[Track]:
        """The order of attention in a still image, where inhibition has no time to fade."""
        waiting, path = list(visible), list[Track]()
        while waiting and len(path) < shifts:
            start = path[-1].point if path else None
            path.append(max(waiting, key=lambda track: track.saliency * self._closeness(track, start)))
            waiting.remove(path[-1])
        return path

    def _closeness(self, track: Track, start: Point | None) -> float:
        if start is None:
            return 1.0
        return 1 + self._settings.proximity * math.exp(-0.5 * (math.dist(track.point, start) / _NEAR) ** 2)

    def choose(self, visible: list[Track], t: float) -> Track:
        """The object that should have the focus now. Nothing changes until `attend`."""
        settings, current = self._settings, self._attended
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
