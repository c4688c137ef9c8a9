"""Is there anything to see, or only a blank or noise?"""

import cv2
import numpy as np

from rtattn.core.arrays import BgrImage
from rtattn.core.images.resolution import halved

_VISIBLE = 2.0  # grey levels; fainter contrast may be rounding or compression
_OUTLIER = 7.0  # standard deviations; Gaussian noise does not reach it in a frame
_QUARTILE_IN_SIGMAS = 1.15  # the upper quartile of the absolute values of Gaussian noise
_NOISE_AFTER_HALVING = 0.55  # of its spread: a half in theory, with a margin


def has_structure(grid: BgrImage) -> bool:
    """True if contrast survives averaging as noise does not, or some place stands out of the rest."""
    level = halved(grid).astype(np.float32)
    coarser = halved(level)
    levels = [level, coarser, halved(coarser)]
    coarser_spread = 0.0
    for level in reversed(levels):
        contrast = np.abs(level - cv2.blur(level, (3, 3)))[1:-1, 1:-1].ravel()
        if not contrast.size:
            continue
        quartile = 3 * contrast.size // 4
        spread = float(np.partition(contrast, quartile)[quartile]) / _QUARTILE_IN_SIGMAS
        stands_out = contrast.max() > _OUTLIER * spread + _VISIBLE
        # Halving the size halves white noise, while a scene has about the same contrast at every scale.
        if stands_out or coarser_spread > _NOISE_AFTER_HALVING * spread + _VISIBLE:
            return True
        coarser_spread = spread
    return False
