"""The colour and orientation of each cell of the working image."""

import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import BgrImage, Maps
from rtattn.core.images.resolution import CELL

CELL_SUMS = 5  # blue, green, red, and the two components of doubled orientation
COS, SIN = 3, 4  # the planes of those two


@kernel
def cell_features(image: BgrImage, out: Maps) -> None:
    """Per cell of 8x8 pixels: the mean colour (0..1) and the mean of (gx^2 - gy^2, 2 gx gy) over b, g, r.

    Gradients are Scharr's, of the image averaged over 2x2 pixels. out is (5, height / 8, width / 8).
    """
    height, width = image.shape[0] // 2, image.shape[1] // 2
    rows = image.reshape(image.shape[0], -1)
    small = np.empty((height, (width + 2) * 3), np.float32)
    pairs = np.empty(width * 6, np.float32)
    for y in range(height):
        upper, lower, line = rows[2 * y], rows[2 * y + 1], small[y]
        for i in range(width * 6):
            pairs[i] = (np.float32(upper[i]) + np.float32(lower[i])) * np.float32(1 / (4 * 255))
        for x in range(width):
            for c in range(3):
                line[3 * x + 3 + c] = pairs[6 * x + c] + pairs[6 * x + 3 + c]
        for c in range(3):
            line[c], line[3 * width + 3 + c] = line[3 + c], line[3 * width + c]
    side = CELL // 2
    corner, edge = np.float32(3 / 16), np.float32(10 / 16)  # Scharr's weights
    colour = np.empty(width * 3, np.float32)
    cosine = np.empty(width * 3, np.float32)
    sine = np.empty(width * 3, np.float32)
    for row in range(out.shape[1]):
        for i in range(width * 3):
            colour[i] = cosine[i] = sine[i] = 0
        for y in range(row * side, (row + 1) * side):
            above, here, below = small[max(y - 1, 0)], small[y], small[min(y + 1, height - 1)]
            for i in range(width * 3):
                gx = corner * (above[i + 6] - above[i] + below[i + 6] - below[i]) + edge * (
                    here[i + 6] - here[i]
                )
                gy = corner * (below[i] - above[i] + below[i + 6] - above[i + 6]) + edge * (
                    below[i + 3] - above[i + 3]
                )
                colour[i] += here[i + 3]
                cosine[i] += gx * gx - gy * gy
                sine[i] += np.float32(2) * gx * gy
        for column in range(out.shape[2]):
            first = np.uint64(column * side * 3)
            cosines = np.float32(0)
            sines = np.float32(0)
            for c in range(3):
                total = np.float32(0)
                for x in range(side):
                    at = first + np.uint64(3 * x + c)
                    total += colour[at]
                    cosines += cosine[at]
                    sines += sine[at]
                out[c, row, column] = total * np.float32(1 / side**2)
            out[COS, row, column], out[SIN, row, column] = (
                cosines * np.float32(1 / side**2),
                sines * np.float32(1 / side**2),
            )
