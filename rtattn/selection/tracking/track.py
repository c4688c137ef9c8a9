"""What is remembered of one object. Positions are grid pixels, and times are seconds of source time."""

import math
from dataclasses import dataclass

from rtattn.core.records import Point
from rtattn.selection.layers.layer import Layer

_TRAVEL = 2  # radii; a region that only changes its outline moves its centre less far
_LONGEST_REST = 10.0  # seconds for which having travelled keeps it apart from what it rests against

Bounds = tuple[int, int, int, int]  # left, top, right and bottom, the last two one past the object


@dataclass(eq=False, slots=True)
class Track:
    id: int
    born_at: float
    seen_at: float
    centre: Point
    point: Point  # the fixation point: where to look
    colour: tuple[float, float, float]  # a running mean of L, a and b
    area: float  # fades slowly, so that it outlasts a partial occlusion
    saliency: float
    novel: bool  # appeared during the scene, and did not merely break off another object
    label: int = 0  # in the present label map; 0 while out of sight
    bounds: Bounds = (0, 0, 0, 0)
    peak: int = 0  # flat index of its most salient pixel
    gain: float = 1.0  # the factor that its saliency last had
    why: str = ""  # the strongest channel at its peak
    name: str | None = None  # of the template that it is recognised as
    layer: Layer | None = None  # that last stood for it

    velocity: Point = (0.0, 0.0)  # relative to the still scene
    displacement: Point = (0.0, 0.0)  # how far it has come through the still scene
    mobile: bool = False  # it has been seen to travel, so it may do so unseen

    grouped_at: float = -math.inf  # when grouping last found it without the tracker's help
    grouped_colour: tuple[float, ...] = (0.0, 0.0, 0.0)  # its colour then
    released_at: float = -math.inf  # when attention last left it
    zoomed_at: float = -math.inf  # when the detector was last asked for a closer look at it

    # Only under a head.
    unobservable_at: float = -math.inf  # when a turn last left no chance to see it
    motion_confirmed_at: float = -math.inf  # when the motion map last bore its velocity out
    gone: bool = False  # the head has looked at its place, and it was not there

    @property
    def kind(self) -> str | None:
        return self.layer.kind if self.layer else None

    @property
    def radius(self) -> float:
        return math.sqrt(self.area / math.pi)

    @property
    def lifetime(self) -> float:
        """From its first sighting to its last."""
        return self.seen_at - self.born_at

    @property
    def is_bound(self) -> bool:
        """Its identity is its layer's. Other tracks are matched to regions by overlap and similarity."""
        return bool(self.layer and self.layer.has_identity)

    def has_travelled(self, t: float) -> bool:
        """That shows it to be a thing of its own, for a while even if it then rests against a similar one."""
        return math.hypot(*self.displacement) > _TRAVEL * self.radius and t - self.grouped_at < _LONGEST_REST

    def time_missing(self, t: float) -> float:
        """For how long it has not been found, though it could have been."""
        return t - max(self.seen_at, self.unobservable_at)
