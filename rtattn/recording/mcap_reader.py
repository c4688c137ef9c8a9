"""Reading a recording, whole, cut off or damaged."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import cv2
import msgspec
import numpy as np
from foxglove_schemas_protobuf.CompressedImage_pb2 import CompressedImage
from mcap.data_stream import ReadDataStream
from mcap.records import Channel, Chunk, Message
from mcap.stream_reader import breakup_chunk

from rtattn.arrays import Array
from rtattn.errors import RtattnError
from rtattn.image_files import decode_jpeg
from rtattn.recording import mcap_format as layout
from rtattn.recording.mcap_survey import ChunkPlace, survey
from rtattn.records import Scene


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
        r = self.record
        return Scene(
            r.width,
            r.height,
            self._map(layout.SALIENCY) * np.float32(1 / 255),
            self._map(layout.OBJECTS),
            r.objects,
            r.focus,
            r.shifted,
            r.path,
            r.ignored,
            r.head,
            self._map(layout.COVERAGE) if layout.COVERAGE in self.pictures else None,
        )

    def _map(self, topic: str) -> Array:
        return np.asarray(cv2.imdecode(np.frombuffer(self._data(topic), np.uint8), cv2.IMREAD_GRAYSCALE))

    def _data(self, topic: str) -> bytes:
        return bytes(CompressedImage.FromString(self.pictures[topic]).data)


class Recording:
    live = False

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self._path, self._warn, self._told = path, warn, set[int]()
        self._topics = dict(enumerate(layout.TOPICS, 1))  # the first chunk says so too, unless it is damaged
        try:
            found = survey(path)
        except OSError as error:
            raise RtattnError(f"cannot read {path}: {error.strerror}") from None
        if (version := found.facts.get("version")) is None:
            raise RtattnError(f"{path} is not an rtattn recording: make one with `rtattn run --record`")
        if version != str(layout.VERSION):
            raise RtattnError(f"{path} has format version {version[:20]}: install a later rtattn to open it")
        self.settings: dict[str, Any] = {}
        with suppress(msgspec.DecodeError):  # the frames do not depend on them
            self.settings = msgspec.json.decode(found.facts.get("settings", "{}"), type=dict)
        self._chunks = found.chunks
        if not found.whole:  # the last may end in zeros, which the warning of the cut covers
            self._told.update(chunk.offset for chunk in self._chunks[-1:])
        last = next(filter(None, self._read(reversed(self._chunks))), None)
        if last is None:
            raise RtattnError(f"{path} holds no whole frame: it was cut off in its first moment")
        stored, logged = last[-1]
        self.duration = stored.record.t
        self._zero = logged - round(self.duration * 1e9)
        for offset in found.damaged:
            self._skipped(offset)
        if not found.whole:
            warn(f"{path} was cut off; it plays up to {self.duration:.1f} s.")

    def frames(self, start: float = 0.0) -> Iterator[tuple[Stored, float]]:
        earliest = self._zero + round(min(start, self.duration) * 1e9) - 1000 if start else 0
        for frames in self._read(itertools.dropwhile(lambda chunk: chunk.last < earliest, self._chunks)):
            yield from ((stored, stored.record.t) for stored, _ in frames if stored.record.t >= start - 1e-6)

    def _read(self, chunks: Iterable[ChunkPlace]) -> Iterator[list[tuple[Stored, int]]]:
        """The frames of each chunk, with their times in the log."""
        with self._path.open("rb") as file:
            for chunk in chunks:
                file.seek(chunk.offset)
                try:
                    frames = list(self._unpack(file.read(chunk.length)))
                except Exception:  # the format, the checksum and the decompressor each have their own
                    self._skipped(chunk.offset)
                else:
                    yield frames

    def _skipped(self, offset: int) -> None:
        if offset not in self._told:
            self._told.add(offset)
            self._warn(f"Skipped a damaged part of {self._path}, at byte {offset}.")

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
