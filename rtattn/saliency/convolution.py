"""One layer of a convolutional network."""

from rtattn.arrays import Array
from rtattn.compute.jit import kernel
from rtattn.compute.lanes import LANES, constant, load, maximum, multiply_add, repeat, store


@kernel
def convolve(source: Array, weights: Array, bias: Array, stride: int, dilation: int, out: Array) -> None:
    """out = max(0, bias + weights * source), repeating the source's edge.

    source (height, width, inputs); weights (size, size, inputs, outputs); out (rows, columns, outputs),
    with outputs a multiple of 16. Eight neighbouring pixels share each load of the weights.
    """
    height, width, inputs = source.shape
    rows, columns, outputs = out.shape
    size = weights.shape[0]
    margin = (dilation * (size - 1) + 1 - stride) // 2
    zero, last = constant(0), width - 1
    for y in range(rows):
        for first in range(0, outputs, LANES):
            for x in range(0, columns, 8):
                s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = load(bias, first)
                at = first
                for i in range(size):
                    row = min(max(y * stride + i * dilation - margin, 0), height - 1) * width
                    for j in range(size):
                        left = x * stride + j * dilation - margin
                        p0 = (row + min(max(left, 0), last)) * inputs
                        p1 = (row + min(max(left + stride, 0), last)) * inputs
                        p2 = (row + min(max(left + 2 * stride, 0), last)) * inputs
                        p3 = (row + min(max(left + 3 * stride, 0), last)) * inputs
                        p4 = (row + min(max(left + 4 * stride, 0), last)) * inputs
                        p5 = (row + min(max(left + 5 * stride, 0), last)) * inputs
                        p6 = (row + min(max(left + 6 * stride, 0), last)) * inputs
                        p7 = (row + min(max(left + 7 * stride, 0), last)) * inputs
                        for c in range(inputs):
                            w = load(weights, at)
                            at += outputs
                            s0 = multiply_add(repeat(source, p0 + c), w, s0)
                            s1 = multiply_add(repeat(source, p1 + c), w, s1)
                            s2 = multiply_add(repeat(source, p2 + c), w, s2)
                            s3 = multiply_add(repeat(source, p3 + c), w, s3)
                            s4 = multiply_add(repeat(source, p4 + c), w, s4)
                            s5 = multiply_add(repeat(source, p5 + c), w, s5)
                            s6 = multiply_add(repeat(source, p6 + c), w, s6)
                            s7 = multiply_add(repeat(source, p7 + c), w, s7)
                sums = (s0, s1, s2, s3, s4, s5, s6, s7)
                for k in range(min(8, columns - x)):
                    store(out, (y * columns + x + k) * outputs + first, maximum(sums[k], zero))
