"""Between looks, a thing that turns or bends is outlined again, from the box that it was carried to."""

from collections.abc import Sequence

import numpy as np

from rtattn.core.arrays import BgrImage, LabImage
from rtattn.core.records import Outline
from rtattn.segmentation.outlines import Outliner
from rtattn.selection.layers.layer import Layer
from rtattn.selection.layers.shape import shape_of

_BENT_SIMILARITY = 0.85  # under which a shape no longer fits its thing well
_SMALLEST_AREA = 100  # grid pixels; the outline of a smaller thing changes by less than a pixel
_SLACK = np.array([-3, -3, 3, 3])  # working pixels by which the box is widened, since a limb may reach out
_LEAST_FIT = 0.4  # the outline network's trust in a new outline; with less, the old one is better
_LEAST_IOU = 0.4  # of the new outline with the old; with less, it is of something else


def retrace(layers: Sequence[Layer], most: int, image: BgrImage, lab: LabImage) -> None:
    """`layers` come most salient first, and `image` is the working image."""
    bent = [
        layer
        for layer in layers
        if layer.shape.similarity < _BENT_SIMILARITY and layer.shape.area >= _SMALLEST_AREA
    ]
    for layer in bent[:most]:
        box = tuple(2 * np.array(layer.shape.box()) + _SLACK)  # the working image is twice the grid
        ((span, mask, fit),) = Outliner().trace(image, [box], [layer.kind])
        shape = shape_of(Outline(tuple((span / np.tile(image.shape[1::-1], 2)).tolist()), mask, 1.0), lab)
        if shape and fit > _LEAST_FIT and shape.iou(layer.shape) > _LEAST_IOU:
            layer.reshape(shape)
