"""A GPU as a `Device`. Everything goes on CuPy's current stream, so copies and launches stay in order."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from rtattn.compute.cuda import launches
from rtattn.core.arrays import Array

_SOURCES = ("common.cu", "fixation.cu", "itti_koch.cu", "competition.cu", "legion.cu", "regions.cu")
_ALIGNMENT = 16  # bytes


def kernel_source() -> str:
    return "\n".join(Path(__file__).with_name(name).read_text() for name in _SOURCES)


class Cuda:
    def __init__(self) -> None:
        import cupy

        self._cupy = cupy
        self._staging, self._inbox = np.zeros(0, np.uint8), self.zeros((_ALIGNMENT,), np.uint8)
        self._module = cupy.RawModule(code=kernel_source())
        self._functions: dict[str, Any] = {}

    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> Array:
        buffer: Array = self._cupy.zeros(shape, dtype)
        return buffer

    def table(self, values: Array, dtype: DTypeLike = np.float32) -> Array:
        buffer: Array = self._cupy.asarray(np.ascontiguousarray(values, dtype))
        return buffer

    def upload(self, *arrays: Array) -> list[Array]:
        starts = np.cumsum([0] + [-(-array.nbytes // _ALIGNMENT) * _ALIGNMENT for array in arrays]).tolist()
        total = starts.pop()
        if total > self._staging.size:
            self._staging, self._inbox = np.zeros(total, np.uint8), self.zeros((total,), np.uint8)

        def views(memory: Array) -> list[Array]:
            return [
                memory[start : start + array.nbytes].view(array.dtype).reshape(array.shape)
                for start, array in zip(starts, arrays, strict=True)
            ]

        for view, array in zip(views(self._staging), arrays, strict=True):
            view[...] = array
        self._inbox[:total].set(self._staging[:total])  # type: ignore[attr-defined]
        return views(self._inbox)

    def download(self, buffer: Array) -> Array:
        copy: Array = buffer.get()  # type: ignore[attr-defined]
        return copy

    def run(self, kernel: Callable[..., None], *arguments: Any) -> None:
        for name, blocks, passed in getattr(launches, kernel.__name__)(*arguments):
            if name not in self._functions:
                self._functions[name] = self._module.get_function(name)
            # CuPy checks nothing: it would pass a Python int as 64 bits, and a strided view as if contiguous.
            typed = tuple(np.int32(value) if isinstance(value, int) else value for value in passed)
            if not all(value.flags.c_contiguous for value in typed):
                raise RuntimeError(f"{name} was given an array that is not contiguous")
            self._functions[name]((blocks,), (launches.BLOCK,), typed)
