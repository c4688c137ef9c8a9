"""A head's world, for the page's map of the room. Angles are radians."""

from typing import Any

from rtattn.core.records import Scene
from rtattn.display.head_map import extent, kinds_by_id


def room_of(scene: Scene, t: float) -> dict[str, Any] | None:
    if (bearings := scene.bearings) is None:
        return None
    kinds, seen = kinds_by_id(scene), {thing.id: thing.seen for thing in bearings.remembered}
    return {
        "extent": extent(bearings).tolist(),
        "pose": bearings.pose,
        "view": bearings.field_of_view,
        "aim": bearings.aim and {"pose": bearings.aim.pose, "id": bearings.aim.target},
        "things": [
            {
                "id": number,
                "kind": kinds[number],
                "aim": pose,
                "ago": t - seen[number] if number in seen else None,
            }
            for number, pose in sorted(bearings.known.items())
            if number in kinds
        ],
        "not_found": bearings.not_found,
    }
