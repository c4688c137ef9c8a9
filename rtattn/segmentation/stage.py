"""The segmentation stage: a frame in; LEGION segments out, and now and then the outlines of figures."""

from dataclasses import replace

import cv2

from rtattn.arrays import Array
from rtattn.compute.device import Device
from rtattn.records import Frame, Segments
from rtattn.resolution import halved
from rtattn.segmentation.figures import FigureFinder
from rtattn.segmentation.legion import Legion
from rtattn.segmentation.looks import Looks
from rtattn.settings import Settings

_MOST_IN_VIDEO, _MOST_IN_STILL = 16, 52  # boxes that are outlined


class SegmentationStage:
    def __init__(self, settings: Settings, device: Device) -> None:
        self._settings, self._legion = settings, Legion(settings.segmentation, device)
        wanted = settings.segmentation.objects == "figures"
        self._finder = FigureFinder(settings.device) if wanted else None
        self._looks = Looks(settings.camera)

    def update(self, frame: Frame) -> Segments:
        grid = halved(frame.image)
        segments = self._segments(grid)
        if self._finder is None:
            return segments
        figures = self._finder.find(frame.image, _MOST_IN_VIDEO) if self._looks.is_due(frame, grid) else None
        return replace(segments, figures=figures, image=frame.image, changed=self._looks.changed)

    def still(self, frame: Frame) -> Segments:
        """Analyse one image, leaving the state of a video as it is."""
        figures = self._finder.find(frame.image, _MOST_IN_STILL) if self._finder else None
        return replace(self._segments(halved(frame.image)), figures=figures)

    def forget(self) -> None:
        """The next frame starts a scene, at whatever time."""
        self._looks = Looks(self._settings.camera)

    def _segments(self, grid: Array) -> Segments:
        return Segments(self._legion.segment(grid), cv2.cvtColor(grid, cv2.COLOR_BGR2Lab))
