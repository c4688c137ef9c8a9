"""The three stages in a row, in one process. The pipeline runs the same stages in three."""

from rtattn.arrays import Array
from rtattn.devices import choose_device
from rtattn.records import Frame, Scene
from rtattn.saliency.stage import SaliencyStage
from rtattn.segmentation.stage import SegmentationStage
from rtattn.selection.control import Control
from rtattn.selection.stage import SelectionStage
from rtattn.settings import Settings


class Chain:
    def __init__(self, settings: Settings) -> None:
        self._settings, self.control = settings, Control(settings)
        device, self.remark = choose_device(settings)
        self._device = device
        self.saliency = SaliencyStage(settings, device)
        self.segmentation = SegmentationStage(settings.segmentation, device)
        self.selection = SelectionStage(settings, self.control, device)

    def update(self, frame: Frame, image: Array | None = None) -> Scene:
        return self.selection.update(frame, self.saliency.update(frame), self.segmentation.update(frame))

    def scan(self, frame: Frame, shifts: int, image: Array) -> tuple[Scene, list[int]]:
        """`image` is the input that the frame was shrunk from."""
        selection = SelectionStage(self._settings, self.control, self._device)
        return selection.scan(
            frame, self.saliency.still(frame, image), self.segmentation.update(frame), shifts
        )

    def close(self) -> None:
        """Let go of what it holds besides memory."""
