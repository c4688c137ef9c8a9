"""A frame's messages in Foxglove's schemas, which its viewers draw. `now` is nanoseconds since 1970."""

import math

from foxglove_schemas_protobuf.CompressedImage_pb2 import CompressedImage
from foxglove_schemas_protobuf.FrameTransform_pb2 import FrameTransform
from foxglove_schemas_protobuf.ImageAnnotations_pb2 import ImageAnnotations

from rtattn.core.records import Pose, SceneObject, caption

_GREEN = {"r": 0.24, "g": 1, "b": 0.47, "a": 1}
_BLACK = {"a": 1}


def compressed_image(data: bytes, image_format: str, now: int) -> bytes:
    image = CompressedImage(timestamp=_timestamp(now), frame_id="camera", format=image_format, data=data)
    return bytes(image.SerializeToString())


def annotations(attended: SceneObject | None, now: int) -> bytes:
    """The attended object's box, point and caption."""
    if attended is None:
        return bytes(ImageAnnotations().SerializeToString())
    x, y, width, height = attended.box
    corners = [
        {"x": x + across * width, "y": y + down * height} for across, down in ((0, 0), (1, 0), (1, 1), (0, 1))
    ]
    box = {"type": "LINE_LOOP", "points": corners, "outline_color": _GREEN, "thickness": 2}
    point = {"position": {"x": attended.x + 0.5, "y": attended.y + 0.5}, "diameter": 10, "fill_color": _GREEN}
    text = {
        "position": corners[0],
        "text": f"{caption(attended)} {attended.id}",
        "font_size": 14,
        "text_color": _BLACK,
        "background_color": _GREEN,
    }
    when = {"timestamp": _timestamp(now)}
    drawn = ImageAnnotations(points=[when | box], circles=[when | point], texts=[when | text])
    return bytes(drawn.SerializeToString())


def head_transform(pose: Pose, now: int) -> bytes:
    (a, b), (c, d) = ((math.cos(angle / 2), math.sin(angle / 2)) for angle in pose)
    transform = FrameTransform(
        timestamp=_timestamp(now),
        parent_frame_id="head_base",
        child_frame_id="head",
        translation={},
        rotation={"x": -b * d, "y": a * d, "z": b * c, "w": a * c},  # about z, then about y
    )
    return bytes(transform.SerializeToString())


def _timestamp(now: int) -> dict[str, int]:
    return {"seconds": now // 10**9, "nanos": now % 10**9}
