"""The segmentation stage: a frame in; LEGION segments out, and now and then the outlines of figures."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import cv2

from rtattn.compute.device import Device
from rtattn.core.arrays import BgrImage
from rtattn.core.images.resolution import halved
from rtattn.core.records import Frame, Outline, Segments
from rtattn.core.settings import Settings
from rtattn.segmentation.figure_schedule import FigureSchedule
from rtattn.segmentation.figures import FigureFinder
from rtattn.segmentation.legion import Legion

_MOST_IN_VIDEO = 14  # boxes that are outlined; each costs time
_MOST_IN_STILL = 52  # a still has time for more, and a long scan path needs them


class SegmentationStage:
    def __init__(self, settings: Settings, device: Device) -> None:
        self._settings, self._legion = settings, Legion(settings.segmentation, device)
        wanted = settings.segmentation.objects == "figures"
        self._finder = FigureFinder(settings.device) if wanted else None
        self._schedule = FigureSchedule(settings.camera)
        self._pending: Callable[[], list[Outline]] | None = None  # gives the figures of the last key frame
        self._found: list[Outline] | None = None  # what it gave
        self._last: Segments | None = None

    def update(self, frame: Frame, helper: Executor | None = None) -> Segments:
        """Unless the view is a new one, a look counts from the key frame after its own.

        That lets `work_ahead` or a `helper` do it while nobody waits, with the same result in any case.
        """
        if self._last and (frame.repeat or frame.dark):
            return replace(self._last, changed=False)
        if self._last and frame.role == "still":
            self._schedule.idle(frame.t)
            self.work_ahead()
            late, self._found = self._found, None
            return replace(self._last, late_figures=late, changed=False)
        grid = halved(frame.image)
        if self._last and frame.role == "between":
            self._schedule.idle(frame.t)
            return replace(self._last, lab=cv2.cvtColor(grid, cv2.COLOR_BGR2Lab), image=None)
        self._last = segments = self._segments(grid)
        if self._finder is None:
            return segments
        self.work_ahead()
        self._last = replace(segments, image=frame.image)
        late, figures, self._found = self._found, None, None
        if self._schedule.is_due(frame, grid):
            if self._schedule.sudden:
                late, figures = None, self._finder.find(frame.image, _MOST_IN_VIDEO)
            else:
                look = partial(self._finder.find, frame.image, _MOST_IN_VIDEO)
                self._pending = helper.submit(look).result if helper else look
        return replace(
            segments, figures=figures, late_figures=late, image=frame.image, changed=self._schedule.changed
        )

    def work_ahead(self) -> None:
        if self._pending:
            self._found, self._pending = self._pending(), None

    def still(self, frame: Frame) -> Segments:
        """Analyse one image, leaving the state of a video as it is."""
        figures = self._finder.find(frame.image, _MOST_IN_STILL) if self._finder else None
        return replace(self._segments(halved(frame.image)), figures=figures)

    def forget(self) -> None:
        """The next frame starts a scene, at whatever time."""
        self._schedule, self._pending, self._found = FigureSchedule(self._settings.camera), None, None
        self._last = None

    def _segments(self, grid: BgrImage) -> Segments:
        return Segments(self._legion.segment(grid), cv2.cvtColor(grid, cv2.COLOR_BGR2Lab))
