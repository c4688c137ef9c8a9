"""Sixteen float32 values as one variable inside a kernel.

LLVM's auto-vectoriser will not keep several vector sums in registers across a loop, which is where a
convolution gets its speed. These are portable LLVM vectors: one AVX-512 register, two AVX2 or four NEON.
Offsets count elements from the start of a C-contiguous float32 array, and are not checked.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic
from numba.extending import models, register_model

LANES = 16

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_lanes = type("Lanes", (types.Type,), {"__module__": __name__})("lanes")
Lanes = type(_lanes)  # named here so that cached kernels can be pickled
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))

intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = _intrinsic


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])


def _broadcast(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """array.flat[offset : offset + 16]"""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=4)

    return _lanes(array, types.intp), build


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    """array.flat[offset : offset + 16] = value"""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(address, _VECTOR.as_pointer()), align=4)

    return types.void(array, types.intp, _lanes), build


@intrinsic
def repeat(_: Any, array: Any, offset: Any) -> Any:
    """array.flat[offset] in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _broadcast(builder, builder.load(_address(context, builder, signature, arguments)))

    return _lanes(array, types.intp), build


@intrinsic
def constant(_: Any, value: Any) -> Any:
    """`value` in every lane."""
    return _lanes(types.float32), lambda context, builder, signature, given: _broadcast(builder, given[0])


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c"""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f32")
        return builder.call(fused, arguments)

    return _lanes(_lanes, _lanes, _lanes), build


@intrinsic
def add(_: Any, a: Any, b: Any) -> Any:
    """a + b"""
    return _lanes(_lanes, _lanes), lambda context, builder, signature, given: builder.fadd(*given)


@intrinsic
def multiply(_: Any, a: Any, b: Any) -> Any:
    """a * b"""
    return _lanes(_lanes, _lanes), lambda context, builder, signature, given: builder.fmul(*given)


@intrinsic
def divide(_: Any, a: Any, b: Any) -> Any:
    """a / b"""
    return _lanes(_lanes, _lanes), lambda context, builder, signature, given: builder.fdiv(*given)


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """The larger of a and b, lane by lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return _lanes(_lanes, _lanes), build


@intrinsic
def wide_registers(_: Any) -> Any:
    """A constant: whether the processor compiled for holds all 16 lanes in one register."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.get_constant(types.boolean, "+avx512f" in context.codegen().magic_tuple()[2])

    return types.boolean(), build
