"""The full pictures of the frames in flight, from which capture cuts what the detector is to look at."""

from collections import deque
from typing import NamedTuple

from rtattn.core.arrays import BgrImage
from rtattn.core.images.detector_picture import detector_picture
from rtattn.pipeline.topology import FRAMES_IN_FLIGHT
from rtattn.pipeline.transport.messages import DetectionsWanted, DetectorInput, Stamp


class _Kept(NamedTuple):
    stamp: Stamp
    image: BgrImage


class FrameStore:
    def __init__(self) -> None:
        self._frames: deque[_Kept] = deque(maxlen=max(FRAMES_IN_FLIGHT.values()))
        self._last: DetectorInput | None = None  # a file run asks for it again if the detector dies over it

    def add(self, stamp: Stamp, image: BgrImage) -> None:
        self._frames.append(_Kept(stamp, image))

    def release(self, index: int) -> None:
        """Selection is done with this frame and those before it."""
        while self._frames and self._frames[0].stamp.index <= index:
            self._frames.popleft()

    def detector_input(self, wanted: DetectionsWanted) -> DetectorInput:
        if self._last is None or self._last.ticket != wanted.ticket:
            image = next((image for stamp, image in self._frames if stamp.key == wanted.key), None)
            picture = None if image is None else detector_picture(image, wanted.request.window)
            self._last = DetectorInput(wanted.ticket, wanted.request, picture)
        return self._last
