"""Between looks, a thing that turns or bends is outlined again, from the box that it was carried to."""

from collections.abc import Sequence

import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.records import Outline
from rtattn.segmentation.outlines import Outliner
from rtattn.selection.layers.layer import Layer
from rtattn.selection.layers.shape import shape_of

_BENT = 0.85  # a shape's likeness
_SMALLEST = 100  # grid pixels; the outline of a smaller thing changes by less than a pixel
_SLACK = np.array([-3, -3, 3, 3])  # working pixels by which the box is widened, since a limb may reach out
_LEAST_FIT, _LEAST_OVERLAP = 0.4, 0.4  # of a new outline; with the old one


def retrace(layers: Sequence[Layer], most: int, image: Array, lab: Array) -> None:
    """`layers` come most salient first, and `image` is the working image."""
    bent = [layer for layer in layers if layer.shape.likeness < _BENT and layer.shape.area >= _SMALLEST]
    for layer in bent[:most]:
        box = tuple(2 * np.array(layer.shape.box()) + _SLACK)
        ((span, mask, fit),) = Outliner().trace(image, [box], [layer.kind])
        shape = shape_of(Outline(tuple((span / np.tile(image.shape[1::-1], 2)).tolist()), mask, 1.0), lab)
        if shape and fit > _LEAST_FIT and shape.overlap(layer.shape) > _LEAST_OVERLAP:
            layer.reshape(shape)
