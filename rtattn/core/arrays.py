"""Names for what an array holds. They tell the reader; to the type checker they are all one type.

A docstring gives the size, and any element type that is not the one named here.
"""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]  # only for code that works on arrays of any meaning
else:
    Array = np.ndarray  # msgspec needs the plain class to decode messages

# Pictures: rows, columns and then planes.
BgrImage: TypeAlias = Array  # uint8
LabImage: TypeAlias = Array  # uint8 CIELAB, as OpenCV scales it
GreyImage: TypeAlias = Array  # uint8, with no third axis
RawImage: TypeAlias = Array  # as a source or a user gives it: of any depth, and grey, BGR or BGRA

# A value for each pixel.
Map: TypeAlias = Array  # float32
Maps: TypeAlias = Array  # float32: several maps of one size
Mask: TypeAlias = Array  # bool, or uint8 that is 0 outside
SoftMask: TypeAlias = Array  # uint8: how much of the pixel is inside, from 0 to 255
Labels: TypeAlias = Array  # whole numbers: the region that the pixel is in, or 0 for none
Field: TypeAlias = Array  # float32 with a last axis of x and y: a place or a displacement

# A row for each item.
Points: TypeAlias = Array  # x and y
Boxes: TypeAlias = Array  # four numbers
Directions: TypeAlias = Array  # unit vectors in space
Table: TypeAlias = Array  # columns that the docstring names

Vector: TypeAlias = Array  # one axis
Matrix: TypeAlias = Array  # a linear, affine or projective transform, or a covariance
Tensor: TypeAlias = Array  # a neural network's input, weights or output
