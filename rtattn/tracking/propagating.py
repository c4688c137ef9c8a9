"""Between looks, the mask of a thing that turns, bends or comes closer is propagated to its new shape."""

from collections.abc import Sequence
from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from rtattn.core.arrays import LabImage
from rtattn.core.records import Outline
from rtattn.segmentation.outlines import GOOD_FIT, cut_out, span_of
from rtattn.segmentation.propagation import MARGIN, Propagator
from rtattn.tracking.masks import PlacedMask, mask_of_outline
from rtattn.tracking.observation import Source
from rtattn.tracking.track import Track

_MOST_MASKS = 3  # in a key frame, since each costs a run of a network
_SMALLEST_AREA = 200  # grid pixels; the mask of a smaller thing changes by less than a pixel


class _Job(NamedTuple):
    track: Track
    mask: PlacedMask  # the track's own, which moves on
    then: PlacedMask  # a copy that stays


class MaskPropagation:
    def __init__(self, device: str) -> None:
        self._device = device
        self._pending: Future[list[tuple[_Job, PlacedMask]]] | None = None

    def update(
        self, tracks: Sequence[Track], lab: LabImage, slowdown: float, helper: Executor | None
    ) -> None:
        """Propagate the masks that have changed shape. `tracks` come most salient first.

        With a `helper` nothing waits for the network: `collect` takes the masks when they are ready.
        """
        if self._pending:
            return
        bent = [track for track in tracks if _is_bent(track)][: int(_MOST_MASKS / slowdown)]
        if not (jobs := [_Job(track, track.mask, replace(track.mask)) for track in bent]):
            return
        if helper:
            self._pending = helper.submit(self._traced, jobs, lab)
        else:
            _take(self._traced(jobs, lab))

    def collect(self) -> None:
        if self._pending and self._pending.done():
            finished, self._pending = self._pending, None
            _take(finished.result())

    def _traced(self, jobs: list[_Job], lab: LabImage) -> list[tuple[_Job, PlacedMask]]:
        propagator = Propagator(self._device)
        return [(job, new) for job in jobs if (new := propagated(job.then, lab, propagator))]


def propagated(mask: PlacedMask, lab: LabImage, propagator: Propagator) -> PlacedMask | None:
    """Return the mask that the thing has in `lab`, near where `mask` lies. None if it does not show whole."""
    if mask.origin is None:
        return None
    earlier, x, y = mask.origin
    span = span_of(mask.extent, MARGIN)
    here = span + np.tile((mask.x, mask.y), 2)
    padded = cv2.copyMakeBorder(mask.patch, 1, 1, 1, 1, cv2.BORDER_CONSTANT)
    soft, fit = propagator.propagate(
        cut_out(earlier, span + np.tile((x, y), 2)), cut_out(padded, span + 1), cut_out(lab, here)
    )
    if fit < GOOD_FIT:
        return None
    return mask_of_outline(Outline(tuple((here / np.tile(lab.shape[1::-1], 2)).tolist()), soft, fit), lab)


def _is_bent(track: Track) -> bool:
    """Whether a network outlined the track's mask, and its thing has moved or changed since."""
    return (
        track.source in (Source.FIGURE, Source.DETECTOR, Source.PROBE)
        and not (track.given or track.settled)
        and track.is_carried
        and track.mask.origin is not None
        and not track.is_unchanged
        and track.mask.area >= _SMALLEST_AREA
    )


def _take(traced: list[tuple[_Job, PlacedMask]]) -> None:
    """Give each track its new mask, moved as far as the track has since, unless a look has given it one."""
    for (track, mask, then), new in traced:
        if track.mask is mask and track.is_carried:
            new.shift(mask.x - then.x, mask.y - then.y)
            track.reshape(new)
