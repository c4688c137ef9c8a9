"""A stand-in for the part of CuPy that rtattn uses, which runs the real .cu source on the CPU.

It is stricter than CuPy wherever CuPy's documentation says that nothing is checked: argument count and
types, contiguity, and writes past the end of a buffer. Its arrays cannot be read as NumPy arrays.
"""

import ctypes
import functools
import re
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

calls = Counter()  # uploads, downloads, allocations and launches so far

_TYPES = {"float": np.float32, "double": np.float64, "int": np.int32, "unsigned char": np.uint8}
_GUARD = 256  # bytes of 0xFF on each side of a buffer: NaN if read as a float


class ndarray:
    def __init__(self, values, memory):
        self._values, self._memory = values, memory
        self.shape, self.size, self.dtype, self.flags = values.shape, values.size, values.dtype, values.flags

    def __len__(self):
        return len(self._values)

    def __getitem__(self, index):
        return ndarray(self._values[index], self._memory)

    def __array__(self, *arguments, **options):
        raise TypeError("device memory was read as host memory")

    def reshape(self, shape):
        assert self.flags.c_contiguous, "reshaping would copy"
        return ndarray(self._values.reshape(shape), self._memory)

    def view(self, dtype):
        values = self._values.view(dtype)
        assert values.flags.aligned
        return ndarray(values, self._memory)

    def set(self, host):
        assert (type(host), host.shape, host.dtype) == (np.ndarray, self.shape, self.dtype)
        assert self.flags.c_contiguous
        calls["uploads"] += 1
        self._values[...] = host

    def get(self):
        calls["downloads"] += 1
        return self._values.copy()


def zeros(shape, dtype):
    calls["allocations"] += 1
    memory = np.pad(np.zeros(shape, dtype).reshape(-1).view(np.uint8), _GUARD, constant_values=0xFF)
    return ndarray(memory[_GUARD:-_GUARD].view(dtype).reshape(shape), memory)


def asarray(host):
    array = zeros(host.shape, host.dtype)
    array.set(host)
    return array


def signatures(code):
    """For each kernel, the element type of each parameter and whether it is a pointer."""
    return {
        name: [
            (_TYPES[kind], bool(star))
            for kind, star in re.findall(r"(?:const )?(\w[\w ]*?)(\*?) \w+(?:,|$)", listed)
        ]
        for name, listed in re.findall(r'extern "C" __global__ void (\w+)\((.*?)\)', code, re.DOTALL)
    }


@functools.cache
def _compile(code):
    entries = "".join(
        f'extern "C" bool launch_{name}(unsigned blocks, unsigned threads, void** arguments)'
        f"{{ return fibres::launch({name}, blocks, threads, arguments); }}\n"
        for name in signatures(code)
    )
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "kernels.so")
        header = Path(__file__).with_name("fibres.h")
        command = [
            "g++",
            "-std=c++17",
            "-O1",
            "-shared",
            "-fPIC",
            "-include",
            header,
            "-xc++",
            "-",
            "-o",
            library,
        ]
        subprocess.run(command, input=code + entries, text=True, check=True)
        return ctypes.CDLL(str(library))


class RawModule:
    def __init__(self, code):
        self._code = code

    def get_function(self, name):
        entry = getattr(_compile(self._code), f"launch_{name}")
        parameters = signatures(self._code)[name]
        entry.restype = ctypes.c_bool

        def launch(grid, block, arguments):
            assert (type(grid), type(block), type(arguments)) == (tuple, tuple, tuple)
            (blocks,), (threads,) = grid, block
            assert blocks > 0 and 0 < threads <= 1024
            held = [_by_value(name, value, *kind) for value, kind in zip(arguments, parameters, strict=True)]
            pointers = (ctypes.c_void_p * len(held))(*(value.ctypes.data for value in held))
            calls["launches"] += 1
            assert entry(blocks, threads, pointers), f"not every thread of {name} reached a barrier"
            for memory in (value._memory for value in arguments if isinstance(value, ndarray)):
                assert memory[:_GUARD].min() == memory[-_GUARD:].min() == 0xFF, f"{name} wrote out of bounds"

        return launch


def _by_value(name, value, kind, pointer):
    if not pointer:
        assert type(value) is kind, f"{name} takes {kind.__name__}, not {type(value).__name__}"
        return np.array(value)
    assert isinstance(value, ndarray), f"{name} was given host memory"
    assert value.dtype == kind, f"{name} takes an array of {kind.__name__}, not {value.dtype}"
    assert value.flags.c_contiguous, f"{name} was given a strided view"
    return np.array(value._values.ctypes.data, np.uintp)
