"""What is left to the detector while several people walk about."""

from collections.abc import Sequence

from rtattn.core.kinds import is_person
from rtattn.tracking.observation import Observation
from rtattn.tracking.track import Track

_ON_A_WALKER = 0.3  # of the smaller of two boxes


def is_crowd(tracks: Sequence[Track]) -> bool:
    """Whether several people walk about. They are then too far off for what they hold to be worth time."""
    walking = (track for track in tracks if is_person(track.kind) and track.is_moving and track.mobile)
    return sum(not track.mask.was_truncated for track in walking) > 2


def beside_the_crowd(figures: Sequence[Observation], tracks: Sequence[Track]) -> Sequence[Observation]:
    """Return the figures that are on no walker of a crowd. The rest repeat one, or join two into one."""
    if not is_crowd(tracks):
        return figures
    walkers = [track.mask for track in tracks if is_person(track.kind) and track.mobile]
    return [
        new
        for new in figures
        if not any(
            new.mask.box_intersection(mask) > _ON_A_WALKER * min(new.mask.size(), mask.size()) ** 2
            for mask in walkers
        )
    ]
