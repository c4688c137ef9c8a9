"""One layer of a convolutional network."""

from rtattn.compute.jit import kernel
from rtattn.compute.simd import LANES, constant, load, maximum, multiply_add, repeat, store, wide_registers
from rtattn.core.arrays import Tensor


@kernel
def convolve(source: Tensor, weights: Tensor, bias: Tensor, stride: int, dilation: int, out: Tensor) -> None:
    """out = max(0, bias + weights * source), repeating the source's edge.

    source (height, width, inputs); weights (size, size, inputs, outputs); out (rows, columns, outputs),
    with outputs a multiple of 16. Five neighbouring pixels share each load of the weights, and their sums
    stay in registers: 16 outputs each, or 32 where the registers are wide enough.
    """
    height, width, inputs = source.shape
    rows, columns, outputs = out.shape
    size = weights.shape[0]
    margin = (dilation * (size - 1) + 1 - stride) // 2
    zero, last = constant(0), width - 1
    paired = wide_registers() and outputs % (2 * LANES) == 0
    for y in range(rows):
        for first in range(0, outputs, 2 * LANES if paired else LANES):
            for x in range(0, columns, 5):
                a0 = a1 = a2 = a3 = a4 = load(bias, first)
                b0 = b1 = b2 = b3 = b4 = load(bias, first + LANES * paired)
                at, start = first, x * stride - margin
                # Away from the edge, a row of taps is one run of memory.
                run = size if dilation == 1 and start >= 0 and start + 4 * stride + size <= width else 1
                for i in range(size):
                    row = min(max(y * stride + i * dilation - margin, 0), height - 1) * width
                    for j in range(0, size, run):
                        left = start + j * dilation
                        p0 = (row + min(max(left, 0), last)) * inputs
                        p1 = (row + min(max(left + stride, 0), last)) * inputs
                        p2 = (row + min(max(left + 2 * stride, 0), last)) * inputs
                        p3 = (row + min(max(left + 3 * stride, 0), last)) * inputs
                        p4 = (row + min(max(left + 4 * stride, 0), last)) * inputs
                        for c in range(run * inputs):
                            v0 = repeat(source, p0 + c)
                            v1 = repeat(source, p1 + c)
                            v2 = repeat(source, p2 + c)
                            v3 = repeat(source, p3 + c)
                            v4 = repeat(source, p4 + c)
                            w = load(weights, at)
                            a0 = multiply_add(v0, w, a0)
                            a1 = multiply_add(v1, w, a1)
                            a2 = multiply_add(v2, w, a2)
                            a3, a4 = multiply_add(v3, w, a3), multiply_add(v4, w, a4)
                            if paired:
                                w = load(weights, at + LANES)
                                b0 = multiply_add(v0, w, b0)
                                b1 = multiply_add(v1, w, b1)
                                b2 = multiply_add(v2, w, b2)
                                b3, b4 = multiply_add(v3, w, b3), multiply_add(v4, w, b4)
                            at += outputs
                low, high = (a0, a1, a2, a3, a4), (b0, b1, b2, b3, b4)
                for k in range(min(5, columns - x)):
                    store(out, (y * columns + x + k) * outputs + first, maximum(low[k], zero))
                    if paired:
                        store(out, (y * columns + x + k) * outputs + first + LANES, maximum(high[k], zero))
