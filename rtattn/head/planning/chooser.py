"""What planning needs of the selector, which chooses among the objects in view and keeps their inhibition."""

from typing import Protocol

from rtattn.core.settings.schema import SelectionSettings
from rtattn.tracking.track import Track


class Chooser(Protocol):
    settings: SelectionSettings

    def choose(self, visible: list[Track], t: float) -> Track: ...

    def attend(self, track: Track | None, t: float) -> bool: ...

    def restart_dwell(self, t: float) -> None: ...

    def inhibit(self, track: Track, t: float) -> None: ...

    def released_at(self, track: Track) -> float: ...

    def inhibition(self, track: Track, t: float) -> float: ...
