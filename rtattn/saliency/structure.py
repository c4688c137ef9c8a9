"""Is there anything to see, or only a blank or noise?"""

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.images.resolution import halved

_VISIBLE = 2.0  # grey levels
_OUTLIER = 7.0  # standard deviations; Gaussian noise does not reach it in a frame


def has_structure(grid: Array) -> bool:
    """True if contrast survives averaging as noise does not, or some place stands out of the rest."""
    level = halved(grid).astype(np.float32)
    coarser = halved(level)
    levels = [level, coarser, halved(coarser)]
    coarser_spread = 0.0
    for level in reversed(levels):
        contrast = np.abs(level - cv2.blur(level, (3, 3)))[1:-1, 1:-1].ravel()
        if not contrast.size:
            continue
        spread = float(np.partition(contrast, 3 * contrast.size // 4)[3 * contrast.size // 4]) / 1.15
        # Halving the size halves white noise, while a scene has about the same contrast at every scale.
        if contrast.max() > _OUTLIER * spread + _VISIBLE or coarser_spread > 0.55 * spread + _VISIBLE:
            return True
        coarser_spread = spread
    return False
