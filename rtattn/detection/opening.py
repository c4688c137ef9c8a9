"""The detector that the settings name. Its libraries are imported only when it is opened."""

from pathlib import Path

from rtattn.compute.model_files import DETECTOR, HUB_PREFIX, chosen_name, find_model
from rtattn.detection.detector import Detector
from rtattn.settings import Settings


def detector_name(settings: Settings) -> str | None:
    """A file's absolute path, `hf:NAME`, or None for no detector."""
    name = chosen_name(DETECTOR, settings)
    if name and name.startswith(HUB_PREFIX):
        return name
    path = find_model(DETECTOR, settings)
    return None if path is None else str(path.absolute())


def open_detector(settings: Settings) -> Detector | None:
    name = detector_name(settings)
    if name is None:
        return None
    from rtattn.detection.nanodet import NanoDet

    return NanoDet(Path(name), settings.detector.confidence, settings.device)


def detector_remark(detector: Detector | None) -> str | None:
    """A line for the user, if the detector is not on the GPU that they expect."""
    cause = getattr(detector, "why_not_on_gpu", None)
    return f"The detector runs on the CPU: {cause}." if cause else None
