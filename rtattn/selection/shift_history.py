"""The shifts of attention so far, from which a scene's scan path is drawn."""

from collections.abc import Collection

from rtattn.tracking.track import Track

_PATH_LENGTH = 8  # objects; a longer path clutters the overlay


class ShiftHistory:
    def __init__(self) -> None:
        self.visits: dict[Track, int] = {}  # the number of the last shift onto each, oldest first
        self._shifts = 0
        self._reported_as: str | None = None  # what the focus was found to be, at the last shift

    def record(self, focus: Track, shifted: bool, found_as: str | None) -> bool:
        """Count this frame as a shift if it is one, and say whether it is.

        What is looked for may be recognised only once it is attended. That counts as a shift too, so that it
        reaches the events.
        """
        if not shifted and found_as in (None, self._reported_as):
            return False
        self._shifts, self._reported_as = self._shifts + 1, found_as
        self.visits.pop(focus, None)
        self.visits[focus] = self._shifts
        return True

    def trim(self, known: Collection[Track]) -> None:
        recent = list(self.visits.items())[-_PATH_LENGTH:]
        self.visits = {track: number for track, number in recent if track in known}
