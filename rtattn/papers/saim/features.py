"""SAIM's twelve features (Eq. 13 to 20), and templates made of them."""

import cv2
import numpy as np

from rtattn.core.arrays import BgrImage, Maps, Mask, Matrix, Table
from rtattn.papers.saim.network import grid_offsets

_CONSTANT = 2.0  # added to every feature to keep it well away from 0, which marks a background point
_GABOR_SIZE = 9  # pixels: two sigmas to each side
_GABOR_SIGMA = 2.0  # pixels
_GABOR_PERIOD = 6.0  # pixels
_GABOR_GAIN = 1.5  # weighs edges against colour in a match
_ORIENTATIONS = 8
_DARK = 0.25  # of full brightness; below it a hue is more and more noise, and the saturation is faded out


def _gabors() -> list[Matrix]:
    y, x = np.indices((_GABOR_SIZE, _GABOR_SIZE)) - _GABOR_SIZE // 2
    window, filters = np.exp(-(x**2 + y**2) / (2 * _GABOR_SIGMA**2)), []
    for angle in np.arange(_ORIENTATIONS) * np.pi / _ORIENTATIONS:
        wave = np.exp(2j * np.pi * (x * np.cos(angle) + y * np.sin(angle)) / _GABOR_PERIOD)
        filters.append(window * (wave - (window * wave).sum() / window.sum()) * _GABOR_GAIN / window.sum())
    return filters


_GABORS = [(gabor.real.astype(np.float32), gabor.imag.astype(np.float32)) for gabor in _gabors()]


def features(image: BgrImage) -> Maps:
    """BGR uint8 -> (rows, columns, 12): intensity, value, two coordinates of hue, and 8 Gabor energies."""
    scaled = image.astype(np.float32) / 255
    hue, saturation, value = cv2.split(cv2.cvtColor(scaled, cv2.COLOR_BGR2HSV))
    intensity, hue = scaled.mean(axis=2), np.radians(hue)
    saturation = saturation * np.minimum(value / _DARK, 1)
    energies = [np.hypot(*(cv2.filter2D(intensity, -1, part) for part in pair)) for pair in _GABORS]
    planes: Maps = np.dstack(
        [intensity, value, saturation * np.sin(hue) + 1, saturation * np.cos(hue) + 1, *energies]
    )
    return planes + np.float32(_CONSTANT)


def template(image: BgrImage, mask: Mask, spacing: float) -> Table:
    """(49, 12): the features under a grid on the middle of the image, and 0 where it misses the `mask`."""
    rows, columns = (grid_offsets(spacing) + np.array(mask.shape) // 2).T
    inside = (rows >= 0) & (rows < mask.shape[0]) & (columns >= 0) & (columns < mask.shape[1])
    rows = rows.clip(0, mask.shape[0] - 1)
    columns = columns.clip(0, mask.shape[1] - 1)
    sampled: Table = features(image)[rows, columns] * (inside & (mask[rows, columns] > 0))[:, None]
    return sampled
