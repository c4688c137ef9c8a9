"""Outlining what lies at a salient place, which the networks may have joined to a hand or to a neighbour."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor, Future

import cv2

from rtattn.core.arrays import Labels, Map
from rtattn.core.images.resolution import resized
from rtattn.core.records import FrameInfo, Outline, Point, Segments
from rtattn.segmentation.grouping.peaks import highest_peaks
from rtattn.segmentation.outlines import GOOD_FIT
from rtattn.segmentation.prompted import SIDES, outline_at
from rtattn.tracking.looks import Looks
from rtattn.tracking.observation import Source
from rtattn.tracking.track import Track

_INTERVAL = 0.2  # seconds between probes, each of which costs four runs of the outline network
_AGAIN = 2.0  # seconds before the same place is worth another
_LOWEST_PEAK = 0.3  # of the saliency map


class Prober:
    def __init__(self, device: str) -> None:
        self._device = device
        self._pending: Future[list[Outline]] | None = None
        self._count = 0
        self._probed: list[tuple[float, Point]] = []  # when and where, the latest last

    def collect(self, looks: Looks) -> None:
        if self._pending and self._pending.done():
            finished, self._pending = self._pending, None
            looks.answer(Source.PROBE, finished.result())

    def update(
        self,
        looks: Looks,
        shown: list[Track],
        labels: Labels,
        maps: Sequence[Map],
        frame: FrameInfo,
        segments: Segments,
        helper: Executor | None,
    ) -> None:
        """Outline what is at one salient peak, if a probe is due.

        Call it after a frame's ranking. Probes go to the peaks of each of the `maps` in turn.
        The answer counts from the next key frame, or when it is ready with a `helper`.
        """
        t, interval = frame.t, _INTERVAL * frame.slowdown * frame.sparseness
        self._probed = [(at, place) for at, place in self._probed if 0 <= t - at < _AGAIN]
        if self._pending or (self._probed and t - self._probed[-1][0] < interval - 1e-3):
            return
        saliency = resized(maps[self._count % len(maps)], labels.shape)
        self._count += 1
        smallest = SIDES[0] * min(labels.shape)
        for peak in highest_peaks(
            cv2.GaussianBlur(saliency, (0, 0), 2), _LOWEST_PEAK * saliency.max()
        ).tolist():
            y, x = divmod(peak, labels.shape[1])
            under = shown[labels[y, x] - 1] if labels[y, x] else None
            if (under and _is_whole(under, smallest)) or any(
                math.dist((x, y), place) < smallest / 2 for _, place in self._probed
            ):
                continue
            self._probed.append((t, (x, y)))
            looks.begin(Source.PROBE, segments.lab, t)
            point = (2.0 * x + 1, 2.0 * y + 1)  # the working image is twice the grid
            if helper:
                self._pending = helper.submit(outline_at, segments.image.copy(), point, self._device)
            else:
                looks.answer(Source.PROBE, outline_at(segments.image, point, self._device))
            return


def _is_whole(track: Track, smallest: float) -> bool:
    """Whether a probe on this track could find only the same thing again, or a part such as a face."""
    if track.source is Source.REGION or track.has_template:  # a template needs confirming
        return False
    size = track.mask.size()
    may_be_a_person = not track.detected and track.fit >= GOOD_FIT and size > 4 * smallest
    return size < 2 * smallest or track.is_whole_person or may_be_a_person
