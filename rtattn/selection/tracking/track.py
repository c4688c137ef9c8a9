"""What is remembered of one object. Positions are grid pixels and times seconds of source time."""

import math
from dataclasses import dataclass

from rtattn.core.records import Point
from rtattn.selection.layers.layer import Layer

_LONGEST_REST = 10.0  # seconds

Bounds = tuple[int, int, int, int]  # left, top, right and bottom, the last two one past the object


@dataclass(eq=False, slots=True)
class Track:
    id: int
    born: float
    seen: float
    centre: Point
    point: Point  # where to look
    colour: tuple[float, float, float]  # L, a, b
    area: float  # fades slowly, so that it outlasts a partial occlusion
    saliency: float
    novel: bool  # appeared during the scene, and did not merely break off another object
    label: int = 0  # in the present label map; 0 while out of sight
    bounds: Bounds = (0, 0, 0, 0)
    peak: int = 0  # flat index of the pixel that draws attention most
    velocity: Point = (0.0, 0.0)  # relative to the still scene
    look: tuple[float, ...] = (0.0, 0.0, 0.0)  # its colour at `alone`; `colour` is a running mean
    journey: Point = (0.0, 0.0)  # how far it has come through the still scene
    alone: float = -math.inf  # when grouping last found it by itself
    released: float = -math.inf  # when attention last left it
    excused: float = -math.inf  # when a turning head last had no chance to see it
    restless: bool = False  # it has been seen to travel, so it may do so unseen
    stirred: float = -math.inf  # when the motion channel last bore its velocity out, under a head
    zoomed: float = -math.inf  # when the detector was last asked for a closer look at it
    gone: bool = False  # a head has looked at its place, and it was not there
    why: str = ""
    name: str | None = None  # of the template that it is recognised as
    layer: Layer | None = None  # that last stood for it
    worth: float = 1.0  # the factor that its saliency last had

    @property
    def kind(self) -> str | None:
        return self.layer.kind if self.layer else None

    @property
    def is_bound(self) -> bool:
        """It is whatever its layer is. The rest go by likeness."""
        return bool(self.layer and self.layer.is_lasting)

    def has_travelled(self, t: float) -> bool:
        """That shows it to be a thing of its own, for a while even if it then rests against its like."""
        return math.hypot(*self.journey) > 2 * self.radius and t - self.alone < _LONGEST_REST

    def missed(self, t: float) -> float:
        """For how long it has not been found, though it was looked for."""
        return t - max(self.seen, self.excused)

    @property
    def radius(self) -> float:
        return math.sqrt(self.area / math.pi)
