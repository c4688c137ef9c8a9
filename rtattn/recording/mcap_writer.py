"""Writing a recording, in chunks that reach the disk twice a second."""

import math
import os
import time
from importlib import metadata
from pathlib import Path
from typing import Any

import cv2
import msgspec
from foxglove_schemas_protobuf.CompressedImage_pb2 import CompressedImage
from foxglove_schemas_protobuf.FrameTransform_pb2 import FrameTransform
from foxglove_schemas_protobuf.ImageAnnotations_pb2 import ImageAnnotations
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from mcap.writer import Writer

from rtattn.arrays import Array
from rtattn.image_files import encode_image
from rtattn.recording import mcap_format as layout
from rtattn.recording.events import Shift, shift_of
from rtattn.recording.moments import Moment
from rtattn.recording.outputs import open_alone, set_aside, write_failure
from rtattn.records import Item, Pose
from rtattn.settings import Settings
from rtattn.settings.saving import shareable
from rtattn.wording import counted

_CHUNK = 0.5  # seconds, of the source or of the clock, whichever passes first
_QUALITY = 90
_GREEN, _BLACK = {"r": 0.24, "g": 1, "b": 0.47, "a": 1}, {"a": 1}


class RecordingWriter:
    def __init__(self, path: Path, settings: Settings) -> None:
        self._path, self._broken = path, False
        try:
            self._earlier = set_aside(path)
            self._file = open_alone(path, buffering=1 << 20)
        except OSError as error:
            raise write_failure(path, error) from None
        self._writer = writer = Writer(self._file, chunk_size=1 << 60)  # so that no frame straddles two
        writer.start(library=f"rtattn {metadata.version('rtattn')}")
        writer.add_metadata(
            layout.METADATA,
            {"version": str(layout.VERSION), "settings": msgspec.json.encode(shareable(settings)).decode()},
        )
        self._guarded(self._file.flush)  # from here on, even a cut file is known as a recording
        image = self._protobuf(CompressedImage)
        schemas = {
            **dict.fromkeys((layout.IMAGE, layout.SALIENCY, layout.OBJECTS, layout.COVERAGE), image),
            layout.ANNOTATIONS: self._protobuf(ImageAnnotations),
            layout.TRANSFORM: self._protobuf(FrameTransform),
            layout.FOCUS: self._json("rtattn.Focus", layout.FocusRecord),
            layout.SHIFT: self._json("rtattn.Shift", Shift),
            layout.COMMAND: self._json("rtattn.Command", dict),
        }
        self._channels = {topic: writer.register_channel(topic, *schemas[topic]) for topic in layout.TOPICS}
        self._zero: int | None = None  # nanoseconds since 1970 at source time 0
        self._now, self._frame, self._frames = time.time_ns(), 0, 0
        self._flushed = (-math.inf, -math.inf)  # the source's time and the clock's

    def add(self, moment: Moment) -> None:
        scene = moment.scene
        self._zero = self._now - round(moment.t * 1e9) if self._zero is None else self._zero
        self._now = self._zero + round(moment.t * 1e9)
        self._frame = moment.frame
        self._frames = self._frames + 1
        if moment.image is not None:
            self._picture(layout.IMAGE, moment.image, "jpeg")
        self._picture(layout.SALIENCY, cv2.convertScaleAbs(scene.saliency, alpha=255), "jpeg")
        self._picture(layout.OBJECTS, scene.labels, "png")
        if scene.coverage is not None:
            self._picture(layout.COVERAGE, scene.coverage, "png")
        self._put(layout.ANNOTATIONS, self._annotations(scene.attended).SerializeToString())
        if scene.bearings:
            self._put(layout.TRANSFORM, self._transform(scene.bearings.pose).SerializeToString())
        if shift := shift_of(scene, moment.frame, moment.t):
            self._put(layout.SHIFT, msgspec.json.encode(shift))
        record = layout.FocusRecord(
            moment.frame,
            moment.t,
            scene.width,
            scene.height,
            round(moment.latency_ms, 2),
            scene.items,
            scene.focus,
            scene.shifted,
            scene.path,
            scene.ignored,
            scene.bearings,
        )
        self._put(layout.FOCUS, msgspec.json.encode(record))
        if max(moment.t - self._flushed[0], time.monotonic() - self._flushed[1]) >= _CHUNK:
            self._flushed = (moment.t, time.monotonic())
            self._guarded(self._writer.flush)

    def note(self, command: dict[str, Any]) -> None:
        self._put(layout.COMMAND, msgspec.json.encode(command))

    def rest(self) -> None:
        self._guarded(self._writer.flush)

    def close(self) -> list[str]:
        if not self._broken:
            self._guarded(self._writer.finish)
            self._file.close()
        kept = f" What was there before is now {self._earlier}." * bool(self._earlier)
        return [f"Recorded {counted(self._frames, 'frame')} in {self._path}.{kept}"]

    def _guarded(self, write: Any) -> None:
        """After a failure nothing more is written, so at most the last chunk is cut."""
        try:
            write()
            self._file.flush()
            if self._path.is_file():
                os.fsync(self._file.fileno())
        except OSError as error:
            self._broken = True
            raise write_failure(self._path, error, "what was written can be replayed; ") from None

    def _put(self, topic: str, data: bytes) -> None:
        self._writer.add_message(self._channels[topic], self._now, data, self._now, self._frame % 2**32)

    def _timestamp(self) -> dict[str, int]:
        return {"seconds": self._now // 10**9, "nanos": self._now % 10**9}

    def _picture(self, topic: str, image: Array, kind: str) -> None:
        data = encode_image(image, f".{kind}", _QUALITY)
        self._put(
            topic,
            CompressedImage(
                timestamp=self._timestamp(), frame_id="camera", format=kind, data=data
            ).SerializeToString(),
        )

    def _annotations(self, item: Item | None) -> Any:
        if item is None:
            return ImageAnnotations()
        x, y, width, height = item.box
        common = {"timestamp": self._timestamp()}
        corners = [
            {"x": x + across * width, "y": y + down * height}
            for across, down in ((0, 0), (1, 0), (1, 1), (0, 1))
        ]
        return ImageAnnotations(
            points=[
                {**common, "type": "LINE_LOOP", "points": corners, "outline_color": _GREEN, "thickness": 2}
            ],
            circles=[
                {
                    **common,
                    "position": {"x": item.x + 0.5, "y": item.y + 0.5},
                    "diameter": 10,
                    "fill_color": _GREEN,
                }
            ],
            texts=[
                {
                    **common,
                    "position": corners[0],
                    "text": f"{item.name or item.kind or item.why} {item.id}",
                    "font_size": 14,
                    "text_color": _BLACK,
                    "background_color": _GREEN,
                }
            ],
        )

    def _transform(self, pose: Pose) -> Any:
        (a, b), (c, d) = ((math.cos(angle / 2), math.sin(angle / 2)) for angle in pose)
        rotation = {"x": -b * d, "y": a * d, "z": b * c, "w": a * c}  # about z, then about y
        return FrameTransform(
            timestamp=self._timestamp(),
            parent_frame_id="head_base",
            child_frame_id="head",
            translation={},
            rotation=rotation,
        )

    def _protobuf(self, kind: Any) -> tuple[str, int]:
        files, seen = FileDescriptorSet(), set()

        def gather(file: Any) -> None:
            if file.name not in seen:
                seen.add(file.name)
                for dependency in file.dependencies:
                    gather(dependency)
                file.CopyToProto(files.file.add())

        gather(kind.DESCRIPTOR.file)
        name = kind.DESCRIPTOR.full_name
        return "protobuf", self._writer.register_schema(name, "protobuf", files.SerializeToString())

    def _json(self, name: str, kind: type) -> tuple[str, int]:
        schema = msgspec.json.schema(kind)
        text = msgspec.json.encode(_inlined(schema, schema.get("$defs", {})))
        return "json", self._writer.register_schema(name, "jsonschema", text)


def _inlined(schema: Any, definitions: dict[str, Any]) -> Any:
    """Foxglove follows no references and knows no unions, so an optional field is given as its other type."""
    if not isinstance(schema, dict):
        return schema
    if "$ref" in schema:
        return _inlined(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    if "anyOf" in schema:
        return _inlined(next(kind for kind in schema["anyOf"] if kind != {"type": "null"}), definitions)
    if "prefixItems" in schema:
        return {"type": "array", "items": _inlined(schema["prefixItems"][0], definitions)}
    return {key: _inlined(value, definitions) for key, value in schema.items() if key != "$defs"}
