"""When and where the detector is asked to look.

Whoever runs the selection stage does this before each frame's `update`:

    if request := glances.ask(t):   have the detector look at this frame, in the background
    if glances.is_due(t):           wait for its answer, and `deliver` it

That makes the result depend on source time alone. Live, nobody waits: an answer is delivered when it comes.
"""

import math

from rtattn.records import Glance, GlanceRequest
from rtattn.settings.schema import DetectorSettings


class Glances:
    def __init__(self, settings: DetectorSettings) -> None:
        self._settings = settings
        self.awaited: GlanceRequest | None = None
        self._asked, self._due, self._count = -math.inf, math.inf, 0

    def ask(self, t: float) -> GlanceRequest | None:
        """A request for the frame at `t`, if one is wanted and none is awaited."""
        if self.awaited is not None or t - self._asked < self._settings.interval - 1e-6:
            return None
        self._due = t + self._settings.lag - 1e-6 if self._count else t
        self._asked, self._count = t, self._count + 1
        self.awaited = GlanceRequest(self._count)
        return self.awaited

    def is_due(self, t: float) -> bool:
        return self.awaited is not None and t >= self._due

    def deliver(self, glance: Glance) -> None:
        """It counts from the next `update`. One that is not the awaited one is passed over."""
        if self.awaited is not None and glance.number == self.awaited.number:
            self.awaited = None

    def abandon(self) -> None:
        """The awaited answer will not come."""
        self.awaited = None
