"""The default selector: dwell, hysteresis, proximity preference and inhibition of return.

While the most salient object is a face, the focus watches it as people do: in long looks, between which it
glances at one other thing and comes back.
"""

import math

from rtattn.core.records import Point
from rtattn.core.settings.schema import SelectionSettings
from rtattn.selection.selectors.base import Selector
from rtattn.selection.tracking.track import Track

_CONFIRMED = 0.09  # seconds of age before an object may draw the focus from another
_NOVELTY = 0.5  # seconds of age up to which it may interrupt
_LONGEST_DWELL = 6.0  # in dwell times
_TIRING = 0.3  # of the dwell time: how fast an object's hold fades afterwards
_NEAR = 40.0  # grid pixels


class Dwell(Selector):
    runs_a_network = False

    def __init__(self, settings: SelectionSettings) -> None:
        super().__init__(settings)
        self._glanced = -math.inf  # when the focus last went to anything but a leading face
        self._above_threshold: list[Track] = []  # in the last frame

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
        was_worthy = current in self._above_threshold
        self._above_threshold = [
            track for track in visible if track.saliency >= settings.threshold * visible[0].saliency
        ]
        worthy = [track for track in self._above_threshold if track is not current]
        rivals = [track for track in worthy if t - track.born >= _CONFIRMED]

        def pull(track: Track) -> float:
            return (
                math.sqrt(track.saliency)
                * (1.001 - self.inhibition(track, t))
                * self._closeness(track, start)
            )

        watched = visible[0] if settings.inhibition and _is_leading_face(visible[0]) else None
        if current is None or current not in visible:
            return watched or max(rivals or worthy, key=pull)
        held = t - self._since
        for track in rivals:
            new = track.novel and t - track.born < _NOVELTY and track.released < track.born
            if new and held >= _CONFIRMED and track.saliency > settings.interrupt * current.saliency:
                return track
        if watched is current:
            return self._glance(visible, t) if held >= settings.dwell else current
        if not rivals:
            return current
        if watched in rivals:
            return watched if held >= settings.dwell else current
        if was_worthy and current not in self._above_threshold:  # what drew the focus there has gone
            return max(rivals, key=pull)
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

    def _glance(self, visible: list[Track], t: float) -> Track:
        """From the leading face to the thing that is most overdue, if it is time; or else that face.

        A thing's claim is its saliency times its wait, so however faint it is, its turn comes.
        One at the threshold has waited enough after one long look.
        """
        face, look = visible[0], _LONGEST_DWELL * self.settings.dwell
        if 0 <= t - self._glanced < look + self.settings.dwell:  # time runs back after a seek
            return face
        claims = {
            track: track.saliency * (t - max(track.released, track.born))
            for track in visible[1:]
            if t - track.born >= _CONFIRMED
        }
        best = max(claims, key=claims.__getitem__, default=None)
        return best if best and claims[best] >= self.settings.threshold * face.saliency * look else face

    def attend(self, track: Track | None, t: float) -> bool:
        shifted = super().attend(track, t)
        if shifted and not (track and _is_leading_face(track)):
            self._glanced = t
        return shifted

    def _inhibited_for(self, track: Track) -> float:
        lasts = self.settings.inhibition
        return min(lasts, self.settings.dwell) if _is_leading_face(track) else lasts


def _is_leading_face(track: Track) -> bool:
    return track.label == 1 and track.why == "face"


make = Dwell
