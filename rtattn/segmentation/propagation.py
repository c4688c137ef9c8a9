"""From a mask in one frame to the same thing's mask in a later one, by a small network that sees both.

Its weights come from calibration/fit_propagation_network.py, which the layout of its input must match.
"""

from pathlib import Path

import cv2
import numpy as np

from rtattn.compute.onnx_session import shared_session
from rtattn.core.arrays import LabImage, SoftMask
from rtattn.segmentation.outlines import Tracing, tracing_of

WEIGHTS = Path(__file__).with_name("propagation_network.onnx")
MARGIN = 0.3  # what a crop shows beyond each edge of the earlier mask's box, as a share of the box


class Propagator:
    def __init__(self, device: str = "cpu") -> None:
        self._session = shared_session(WEIGHTS, device)

    def propagate(self, earlier: LabImage, mask: SoftMask, later: LabImage) -> Tracing:
        """Return the mask in the `later` crop. Its fit is low if much of the thing is hidden, or gone."""
        planes = np.stack([*cv2.split(later), *cv2.split(earlier), mask])[None] * np.float32(1 / 127.5) - 1
        return tracing_of(*self._session.run(None, {"pixels": planes}))
