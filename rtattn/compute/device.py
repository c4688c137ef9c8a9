"""Where a stage's buffers live and its kernels run.

A stage is written once against `Device`: upload, run kernels on its buffers, download.
"""

import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from rtattn.arrays import Array

_CACHE_LINE = 64  # bytes; a vector that straddles two lines loads at half speed


class Device(Protocol):
    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> Array: ...

    def upload(self, buffer: Array, values: Array) -> None: ...

    def download(self, buffer: Array) -> Array:
        """A copy in host memory."""

    def run(self, kernel: Callable[..., None], *arguments: Any) -> None: ...


class Cpu:
    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> Array:
        size = math.prod(shape) * np.dtype(dtype).itemsize
        memory = np.zeros(size + _CACHE_LINE, np.uint8)
        start = -memory.ctypes.data % _CACHE_LINE
        return memory[start : start + size].view(dtype).reshape(shape)

    def upload(self, buffer: Array, values: Array) -> None:
        np.copyto(buffer, values)

    def download(self, buffer: Array) -> Array:
        return buffer.copy()

    def run(self, kernel: Callable[..., None], *arguments: Any) -> None:
        kernel(*arguments)


def table(device: Device, values: Array, dtype: DTypeLike = np.float32) -> Array:
    """A buffer on `device` that holds `values`: weights and other constants."""
    buffer = device.zeros(values.shape, dtype)
    device.upload(buffer, np.ascontiguousarray(values, dtype))
    return buffer
