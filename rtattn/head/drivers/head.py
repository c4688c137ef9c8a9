"""What every head offers."""

from typing import Protocol, runtime_checkable


class Head(Protocol):
    """A pan-tilt head. Angles are radians as its motors count them; the `pan` and `tilt` settings map them.

    Making one must not move it. `read` and `move` are called in turn at `head.rate`, from one thread, and
    should return within a period. They raise if the head does not answer.
    """

    def read(self) -> tuple[float, float]:
        """Where pan and tilt are now."""

    def move(self, pan: float, tilt: float) -> None:
        """Go to the next setpoint, which is close to the last, and hold there."""

    def close(self) -> None:
        """Let go of the connection, and leave the head holding still."""


@runtime_checkable
class Announcer(Protocol):
    """A head whose robot also wants to know what is attended."""

    def announce(self, direction: tuple[float, float, float], age: float) -> None: ...


@runtime_checkable
class Adviser(Protocol):
    """A head that can tell, once it is open, that a setting is likely to be wrong."""

    advice: str | None  # whole sentences for the user
