"""From tracks on the grid to the scene in input pixels."""

import math
from collections.abc import Callable

from rtattn.records import FrameInfo, Item, Mark
from rtattn.selection.track import Point, Track


def items(
    visible: list[Track],
    frame: FrameInfo,
    shape: tuple[int, ...],
    inhibition: Callable[[Track, float], float],
) -> list[Item]:
    across, down, described = frame.width / shape[1], frame.height / shape[0], []
    for track in visible:
        left, top, right, bottom = track.bounds
        x, y = int(left * across), int(top * down)
        width = min(math.ceil(right * across), frame.width) - x
        height = min(math.ceil(bottom * down), frame.height) - y
        share = track.saliency / max(visible[0].saliency, 1e-12)
        place = _in_input(track.point, frame, shape)
        described.append(
            Item(
                track.id,
                *place,
                (x, y, width, height),
                share,
                inhibition(track, frame.t),
                track.why,
                name=track.name,
            )
        )
    return described


def path(
    visits: dict[Track, int], focus: Track | None, frame: FrameInfo, shape: tuple[int, ...]
) -> list[Mark]:
    return [
        Mark(
            number,
            *_in_input(track.point, frame, shape),
            0.0 if track is focus or track.released == -math.inf else frame.t - track.released,
        )
        for track, number in visits.items()
        if track.label
    ]


def _in_input(point: Point, frame: FrameInfo, shape: tuple[int, ...]) -> Point:
    return _input_position(point[0], frame.width / shape[1]), _input_position(
        point[1], frame.height / shape[0]
    )


def _input_position(position: float, scale: float) -> float:
    """Whole numbers are pixel centres on both sides. An input coarser than the grid gets the pixel itself."""
    centre = (position + 0.5) * scale
    return round(centre - 0.5, 2) if scale >= 1 else float(int(centre))
