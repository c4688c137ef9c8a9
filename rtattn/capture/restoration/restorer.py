"""All the mending of one stream of frames. A clean picture passes untouched."""

from dataclasses import replace

import cv2

from rtattn.capture.keyframes import KeyFrames
from rtattn.capture.restoration.bars import find_inset
from rtattn.capture.restoration.darkness import Darkness
from rtattn.capture.restoration.framing import Framing, picture_of
from rtattn.capture.restoration.light import Light
from rtattn.capture.restoration.noise import Noise
from rtattn.capture.restoration.repeats import Repeats
from rtattn.capture.restoration.streaks import Streaks
from rtattn.core.arrays import Array
from rtattn.core.images.resolution import halved
from rtattn.core.records import Frame, FrameInfo, Inset


class Restorer:
    def __init__(self) -> None:
        self._framing: tuple[tuple[int, int], Framing] | None = None
        self._mending: tuple[tuple[int, int, Inset | None], _Mending] | None = None

    def update(self, frame: Frame, image: Array) -> tuple[FrameInfo, Frame]:
        """What selection is told of the whole frame, and the picture for the other stages.

        The frame was shrunk from `image`. One with a pose is not cropped, since its lens describes all of it.
        """
        size = (frame.width, frame.height)
        if self._framing is None or self._framing[0] != size:
            self._framing = (size, Framing())
        inset = self._framing[1].update(frame, image) if frame.pose is None else None
        picture = replace(picture_of(frame, image, inset), slowdown=frame.slowdown)
        if self._mending is None or self._mending[0] != (*size, inset):
            self._mending = ((*size, inset), _Mending(picture))
        picture = self._mending[1].update(picture)
        info = FrameInfo(
            frame.t,
            *size,
            pose=frame.pose,
            inset=inset,
            repeat=picture.repeat,
            dark=picture.dark,
            role=picture.role,
            slowdown=frame.slowdown,
        )
        return info, picture


def restore_still(frame: Frame, image: Array) -> tuple[FrameInfo, Frame]:
    inset = find_inset(image, frame.image)
    return FrameInfo(frame.t, frame.width, frame.height, inset=inset), picture_of(frame, image, inset)


class _Mending:
    """For pictures of one size."""

    def __init__(self, first: Frame) -> None:
        self._repeats, self._darkness = Repeats(), Darkness()
        self._light, self._streaks, self._noise = Light(halved(first.image).shape), Streaks(), Noise()
        self._key_frames = KeyFrames()
        self._shown = first.image

    def update(self, frame: Frame) -> Frame:
        image, t, grey = frame.image, frame.t, _grey(frame.image)
        if frame.pose is None:  # a head must be steered on every frame
            if self._darkness.is_dark(grey, t):
                return replace(frame, dark=True)
            if self._repeats.is_repeat(grey, t):
                return replace(frame, image=self._shown, repeat=True)
        steadied = self._light.steadied(image, grey, t)
        grey = grey if steadied is image else _grey(steadied)
        wiped = self._streaks.wiped(steadied, grey, t)
        self._shown = self._noise.averaged(wiped, grey if wiped is steadied else _grey(wiped), t)
        return self._key_frames.marked(frame if self._shown is image else replace(frame, image=self._shown))


def _grey(image: Array) -> Array:
    return halved(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY))
