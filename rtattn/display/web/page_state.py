"""What the page can ask for. The node pins things up as they come; pictures are drawn only on request."""

import math
import time
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.errors import RtattnError
from rtattn.core.images.files import encode_image
from rtattn.core.records import Item, Scene, caption
from rtattn.display.overlay import crop_of, draw_scene, heat_picture, segment_picture
from rtattn.display.web.room_map import room_of

_THUMBNAIL, _RECENT, _SERVED = 96, 12, 24
_QUALITY = 78
_GONE = 2.0  # seconds after its last request


@dataclass(frozen=True)
class Shown:
    number: int  # counts what was pinned up
    image: Array
    scene: Scene
    t: float
    segments: Array | None
    channels: dict[str, Array]


class PageState:
    """Written by the node's thread and read by the server's.

    Each field is replaced whole, so no lock is needed.
    """

    def __init__(self) -> None:
        self.shown: Shown | None = None
        self.facts: dict[str, Any] = {}
        self._recent: tuple[tuple[int, float, Item, Array], ...] = ()  # number, time, object and thumbnail
        self._served: deque[Shown] = deque(maxlen=_SERVED)
        self._overlay: tuple[int, bytes] = (-1, b"")
        self._asked = -math.inf
        self.encoded = 0  # pictures so far

    @property
    def watched(self) -> bool:
        return time.monotonic() - self._asked < _GONE

    def pin(
        self, image: Array, scene: Scene, t: float, segments: Array | None, channels: dict[str, Array]
    ) -> None:
        last = self.shown
        self.shown = shown = Shown(last.number + 1 if last else 1, image, scene, t, segments, channels)
        item, previous = scene.attended, self._recent[0][2] if self._recent else None
        if item and (
            previous is None
            or (previous.id, previous.name or item.name) != (item.id, item.name or previous.name)
            or (scene.shifted and previous is not item)
        ):
            self._recent = (
                (shown.number, t, item, crop_of(image, scene, item, _THUMBNAIL)),
                *self._recent[: _RECENT - 1],
            )
        elif (
            item and previous and item.kind not in (None, previous.kind)
        ):  # a glance may come after the shift
            number, began, _, thumbnail = self._recent[0]
            self._recent = ((number, began, replace(previous, kind=item.kind), thumbnail), *self._recent[1:])

    def state(self) -> dict[str, Any]:
        self._asked, shown = time.monotonic(), self.shown
        recent = [
            {"number": number, "t": t, "caption": caption(item), **vars(item)}
            for number, t, item, _ in self._recent
        ]
        panels = (
            []
            if shown is None
            else [
                "saliency",
                *["segments"] * (shown.segments is not None),
                *(f"channel {name}" for name in shown.channels),
            ]
        )
        pose = shown and shown.scene.bearings and list(map(math.degrees, shown.scene.bearings.pose))
        return self.facts | {
            "recent": recent,
            "panels": panels,
            "pose": pose,
            "room": shown and room_of(shown.scene, shown.t),
            "number": shown and shown.number,
            "encoded": self.encoded,
        }

    def overlay(self) -> tuple[int, bytes]:
        shown = self.as_served(-1)
        if self._overlay[0] != shown.number:
            self._overlay = (shown.number, self._jpeg(draw_scene(shown.image, shown.scene, inset=False)))
            self._served.append(shown)
        return self._overlay

    def panels(self, names: list[str]) -> bytes | None:
        """One above the other."""
        if (shown := self.shown) is None:
            return None
        return self._jpeg(np.vstack([_panel(shown, name) for name in names]))

    def thumbnail(self, number: int) -> bytes | None:
        return next((self._jpeg(picture) for each, _, _, picture in self._recent if each == number), None)

    def as_served(self, number: int) -> Shown:
        """The frame that the user was looking at, or else the newest."""
        if self.shown is None:
            raise RtattnError("there is no picture yet")
        return next((shown for shown in self._served if shown.number == number), self.shown)

    def _jpeg(self, picture: Array) -> bytes:
        self.encoded += 1
        return encode_image(picture, ".jpg", _QUALITY)


def _panel(shown: Shown, name: str) -> Array:
    size = shown.scene.saliency.shape[::-1]
    if name == "segments" and shown.segments is not None:
        return cv2.resize(segment_picture(shown.segments), size, interpolation=cv2.INTER_NEAREST)
    values = (
        shown.scene.saliency
        if name == "saliency"
        else shown.channels.get(name.removeprefix("channel "), np.zeros((1, 1), np.float32))
    )
    return heat_picture(cv2.resize(values.clip(0, 1), size))
