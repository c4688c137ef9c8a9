"""The Gaussian pyramid and the features of one of its levels."""

import numpy as np

from rtattn.compute.jit import kernel
from rtattn.core.arrays import BgrImage, Maps

COLOUR_PLANES = 5  # intensity, red, green, blue, yellow
DARK = 0.1  # of full brightness; below it a hue is too noisy to count


@kernel
def halve(source: BgrImage, out: BgrImage) -> None:
    """Blur with [1 3 3 1] / 8 both ways and keep every second pixel, repeating the edge.

    The even kernel keeps pixel centres aligned between levels. BGR in (height, width, 3), any type;
    out is float32 and half the size, rounded up.
    """
    height, width = source.shape[:2]
    rows = source.reshape(height, width * 3)
    line = np.empty((width + 3) * 3, np.float32)
    inner, three = line[3:], np.float32(3)
    for y in range(out.shape[0]):
        a, b = rows[max(2 * y - 1, 0)], rows[2 * y]
        c, d = rows[min(2 * y + 1, height - 1)], rows[min(2 * y + 2, height - 1)]
        for i in range(width * 3):
            inner[i] = np.float32(a[i]) + np.float32(d[i]) + three * (np.float32(b[i]) + np.float32(c[i]))
        for k in range(3):
            line[k] = inner[k]
            inner[width * 3 + k] = inner[width * 3 + 3 + k] = inner[width * 3 - 3 + k]
        for x in range(out.shape[1]):
            for k in range(3):
                i = 6 * x + k
                total = line[i] + line[i + 9] + three * (line[i + 3] + line[i + 6])
                out[y, x, k] = total * np.float32(1 / 64)


@kernel
def colour_planes(level: BgrImage, planes: Maps) -> None:
    """BGR 0..255 -> planes 0 to 4: intensity, and the two signs of RG and of BY.

    RG = (r - g) / max(r, g, b) and BY = (b - min(r, g)) / max(r, g, b), both zero in the dark.
    """
    pixels = level.reshape(-1)
    out = planes.reshape(planes.shape[0], -1)
    zero = np.float32(0)
    for i in range(out.shape[1]):
        b, g, r = pixels[3 * i], pixels[3 * i + 1], pixels[3 * i + 2]
        brightest = max(r, max(g, b))
        gain = np.float32(1) / brightest if brightest >= np.float32(255 * DARK) else zero
        red_green, blue_yellow = (r - g) * gain, (b - min(r, g)) * gain
        out[0, i] = (r + g + b) * np.float32(1 / 765)
        out[1, i], out[2, i] = max(red_green, zero), max(-red_green, zero)
        out[3, i], out[4, i] = max(blue_yellow, zero), max(-blue_yellow, zero)
