"""Reading a recording, whole or cut off. It finds the chunks itself, since a cut file has no index."""

import bisect
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import cv2
import msgspec
import numpy as np
from foxglove_schemas_protobuf.CompressedImage_pb2 import CompressedImage
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, Message, Metadata
from mcap.stream_reader import breakup_chunk

from rtattn.arrays import Array
from rtattn.errors import RtattnError
from rtattn.image_files import decode_jpeg
from rtattn.recording import mcap_format as layout
from rtattn.records import Scene

_MAGIC = b"\x89MCAP0\r\n"
_HEADER = struct.Struct("<BQ")  # of every record: opcode and length
_CHUNK_START = struct.Struct("<QQQ")  # the first and last time, and the size unpacked
_LARGEST_CHUNK = 1 << 31  # bytes


@dataclass(frozen=True)
class Stored:
    """One frame, whose pictures are decoded only when they are asked for."""

    record: layout.FocusRecord
    pictures: dict[str, bytes]

    @property
    def frame(self) -> int:
        return self.record.frame

    @property
    def latency_ms(self) -> float:
        return self.record.latency_ms

    def image(self) -> Array | None:
        return decode_jpeg(self._data(layout.IMAGE)) if layout.IMAGE in self.pictures else None

    def scene(self) -> Scene:
        saliency, labels = (
            np.asarray(cv2.imdecode(np.frombuffer(self._data(topic), np.uint8), cv2.IMREAD_GRAYSCALE))
            for topic in (layout.SALIENCY, layout.OBJECTS)
        )
        r = self.record
        return Scene(
            r.width,
            r.height,
            saliency * np.float32(1 / 255),
            labels,
            r.objects,
            r.focus,
            r.shifted,
            r.path,
            r.ignored,
            r.head,
        )

    def _data(self, topic: str) -> bytes:
        return bytes(CompressedImage.FromString(self.pictures[topic]).data)


class Recording:
    live = False

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self._path, self._warn, self._topics = path, warn, dict[int, str]()
        self._chunks: list[tuple[int, int, int]] = []  # the last time, the offset and the length
        try:
            facts, whole = self._survey()
        except OSError as error:
            raise RtattnError(f"cannot read {path}: {error.strerror}") from None
        if "version" not in facts:
            raise RtattnError(f"{path} is not an rtattn recording: make one with `rtattn run --record`")
        if facts["version"] != str(layout.VERSION):
            raise RtattnError(
                f"{path} has format version {facts['version'][:20]}: install a later rtattn to open it"
            )
        self.settings: dict[str, Any] = msgspec.json.decode(facts.get("settings", "{}"))
        first = next(self._frames_of(self._chunks), None)
        if first is None:
            raise RtattnError(f"{path} holds no whole frame: it was cut off in its first moment")
        self._zero = first[1] - round(first[0].record.t * 1e9)
        self.duration = (self._chunks[-1][0] - self._zero) / 1e9
        if not whole:
            warn(f"{path} was cut off; it plays up to {self.duration:.1f} s.")

    def frames(self, start: float = 0.0) -> Iterator[tuple[Stored, float]]:
        first = bisect.bisect_left(
            self._chunks, (self._zero + round(min(start, self.duration) * 1e9) - 1000,)
        )
        for stored, _ in self._frames_of(self._chunks[first:]):
            if stored.record.t >= start - 1e-6:
                yield stored, stored.record.t

    def _survey(self) -> tuple[dict[str, str], bool]:
        """The metadata, and whether the file ends as it should."""
        facts, size = dict[str, str](), self._path.stat().st_size
        with self._path.open("rb") as file:
            if file.read(len(_MAGIC)) != _MAGIC:
                return {}, False
            while len(header := file.read(_HEADER.size)) == _HEADER.size:
                (opcode, length), offset = _HEADER.unpack(header), file.tell()
                if opcode == Opcode.DATA_END:
                    return facts, True
                if opcode == 0 or offset + length > size:  # a power loss can leave zeros
                    break
                if opcode == Opcode.METADATA and length < 1 << 20:
                    facts |= _metadata(file.read(length))
                elif opcode == Opcode.CHUNK and length >= _CHUNK_START.size:
                    _, last, unpacked = _CHUNK_START.unpack(file.read(_CHUNK_START.size))
                    if unpacked < _LARGEST_CHUNK and (not self._chunks or last >= self._chunks[-1][0]):
                        self._chunks.append((last, offset, length))
                file.seek(offset + length)
        return facts, False

    def _frames_of(self, chunks: list[tuple[int, int, int]]) -> Iterator[tuple[Stored, int]]:
        with self._path.open("rb") as file:
            for _, offset, length in chunks:
                file.seek(offset)
                try:
                    frames = list(self._unpack(file.read(length)))
                except (
                    Exception
                ):  # the format, the checksum and the decompressor each have errors of their own
                    self._warn(f"Skipped a damaged part of {self._path}, at byte {offset}.")
                    continue
                yield from frames

    def _unpack(self, data: bytes) -> Iterator[tuple[Stored, int]]:
        pictures: dict[str, bytes] = {}
        for record in breakup_chunk(Chunk.read(ReadDataStream(BytesIO(data))), validate_crc=True):
            if isinstance(record, Channel):
                self._topics[record.id] = record.topic
            elif isinstance(record, Message) and self._topics.get(record.channel_id) == layout.FOCUS:
                yield (
                    Stored(msgspec.json.decode(record.data, type=layout.FocusRecord), pictures),
                    record.log_time,
                )
                pictures = {}
            elif isinstance(record, Message):
                pictures[self._topics.get(record.channel_id, "")] = record.data


def _metadata(data: bytes) -> dict[str, str]:
    try:
        record = Metadata.read(ReadDataStream(BytesIO(data)))
    except Exception:
        return {}
    return dict(record.metadata) if record.name == layout.METADATA else {}
