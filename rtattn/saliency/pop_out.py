"""Pop-out: a thing that differs from all the others in brightness, colour or orientation.

Each feature map is weighed by the share of its energy that lies nearby: about 1 where the feature is found
in one place, and a tenth where it is found in ten.
"""

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.compute.jit import kernel
from rtattn.resolution import CELL

CELL_SUMS = 5  # blue, green, red, and the two components of doubled orientation
_FAINT = 0.3  # of full contrast; a fainter feature pops out less, and noise not at all
_GRADED = 0.05  # lets a user's weight steer attention by a feature that is not alone
_SURROUND, _NEARBY = 11, 5  # cells

# Light and dark; then red, green, blue, yellow, cyan and magenta: each from (b, g, r).
_COLOURS = np.array(
    [
        (1 / 3,) * 3,
        (-1 / 3,) * 3,
        (0, -1, 1),
        (0, 1, -1),
        (1, -0.5, -0.5),
        (-1, 0.5, 0.5),
        (1, 0, -1),
        (-1, 0, 1),
    ],
    np.float32,
)
_DOUBLED = np.arange(8) * np.pi / 4
_ORIENTATIONS = np.array([np.cos(_DOUBLED), np.sin(_DOUBLED)], np.float32)
_CHANNELS = {"intensity": slice(0, 2), "colour": slice(2, 8), "orientation": slice(8, 16)}


@kernel
def cell_features(image: Array, out: Array) -> None:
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
            pairs[i] = (np.float32(upper[i]) + np.float32(lower[i])) * np.float32(1 / 1020)
        for x in range(width):
            for c in range(3):
                line[3 * x + 3 + c] = pairs[6 * x + c] + pairs[6 * x + 3 + c]
        for c in range(3):
            line[c], line[3 * width + 3 + c] = line[3 + c], line[3 * width + c]
    side, corner, edge = CELL // 2, np.float32(3 / 16), np.float32(10 / 16)
    colour, cosine, sine = (
        np.empty(width * 3, np.float32),
        np.empty(width * 3, np.float32),
        np.empty(width * 3, np.float32),
    )
    for row in range(out.shape[1]):
        for i in range(width * 3):
            colour[i] = cosine[i] = sine[i] = 0
        for y in range(row * side, (row + 1) * side):
            a, b, c3 = small[max(y - 1, 0)], small[y], small[min(y + 1, height - 1)]
            for i in range(width * 3):
                gx = corner * (a[i + 6] - a[i] + c3[i + 6] - c3[i]) + edge * (b[i + 6] - b[i])
                gy = corner * (c3[i] - a[i] + c3[i + 6] - a[i + 6]) + edge * (c3[i + 3] - a[i + 3])
                colour[i] += b[i + 3]
                cosine[i] += gx * gx - gy * gy
                sine[i] += np.float32(2) * gx * gy
        for column in range(out.shape[2]):
            first, cosines, sines = np.uint64(column * side * 3), np.float32(0), np.float32(0)
            for c in range(3):
                total = np.float32(0)
                for x in range(side):
                    at = first + np.uint64(3 * x + c)
                    total += colour[at]
                    cosines += cosine[at]
                    sines += sine[at]
                out[c, row, column] = total * np.float32(1 / side**2)
            out[3, row, column], out[4, row, column] = (
                cosines * np.float32(1 / side**2),
                sines * np.float32(1 / side**2),
            )


def pop_out(cells: Array) -> dict[str, Array]:
    """The intensity, colour and orientation channels, 0..1, from the output of `cell_features`."""
    centre = cv2.GaussianBlur(cv2.merge(list(cells)), (3, 3), 0)
    colour, doubled = centre[..., :3], centre[..., 3:]
    # Rectifying before the surround is taken off keeps the gaps between green things from looking red.
    features = (colour - np.median(colour[::3, ::3], axis=(0, 1))) @ _COLOURS.T
    np.maximum(features, 0, out=features)
    features -= cv2.blur(features, (_SURROUND, _SURROUND))
    strength = np.sqrt(np.hypot(doubled[..., :1], doubled[..., 1:]) + 1e-9)
    features = np.concatenate([features, (doubled / strength) @ _ORIENTATIONS], axis=2)
    np.maximum(features, 0, out=features)
    energy = features * features
    energy *= energy
    share = cv2.boxFilter(energy, -1, (_NEARBY, _NEARBY), normalize=False, borderType=cv2.BORDER_CONSTANT)
    flat = features.reshape(-1, features.shape[2])
    share /= energy.reshape(flat.shape).sum(axis=0) + 1e-12
    # Photographs are full of features that are nearly alone, and people do not look at those.
    alone = cv2.pow(share, 12) + _GRADED * share
    maps = (alone * features / np.maximum(flat.max(axis=0), _FAINT)).transpose(2, 0, 1)
    return {name: maps[lanes].max(axis=0) for name, lanes in _CHANNELS.items()}
