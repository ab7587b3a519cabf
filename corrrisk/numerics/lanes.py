"""SIMD vectors for kernels: 64 bytes, so 8 doubles or 16 singles, held in registers.

Numba vectorises simple loops, but keeps a row of accumulators in memory. With these values a
kernel is written like scalar code (`+ - * /`, also with a scalar on either side) and solves one
problem per lane. LLVM splits the vector on processors with narrower registers.

`load` and `store` take a C-contiguous array and the index of a *vector* in its flat memory.
They check no bounds, and work only inside kernels.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import DTypeLike, NDArray

VECTOR_BYTES = 64
DOUBLES = VECTOR_BYTES // 8
SINGLES = VECTOR_BYTES // 4


def vectors(count: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Zeros of shape (count, lanes), aligned so that no vector straddles two cache lines."""
    raw = np.zeros((count + 1) * VECTOR_BYTES, np.uint8)
    skip = -raw.ctypes.data % VECTOR_BYTES
    flat = raw[skip : skip + count * VECTOR_BYTES].view(dtype)
    return flat.reshape(count, VECTOR_BYTES // flat.itemsize)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        self.count = VECTOR_BYTES * 8 // element.bitwidth
        super().__init__(name=f"Vector({element})")


def _vector_model(manager: Any, vector: _Vector) -> Any:
    element = manager.lookup(vector.element).get_value_type()
    return models.PrimitiveModel(manager, vector, ir.VectorType(element, vector.count))


register_model(_Vector)(_vector_model)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, arguments[0]).data
    first = builder.bitcast(data, context.get_value_type(_Vector(array.dtype)).as_pointer())
    return builder.gep(first, [context.cast(builder, arguments[1], index, types.intp)])


def _widen(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    if isinstance(kind, _Vector):
        return value
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    scalar = context.cast(builder, value, kind, vector.element)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), vector.count)(None))


def _load(_: Any, array: Any, index: Any) -> Any:
    """`load(array, index)`: the vector at `index`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load(address, align=array.dtype.bitwidth // 8)

    return (_Vector(array.dtype)(array, index), emit) if array.layout == "C" else None


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """`store(array, index, value)`: overwrite the vector at `index`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], address, align=array.dtype.bitwidth // 8)
        return context.get_dummy_value()

    fits = array.layout == "C" and array.mutable and value == _Vector(array.dtype)
    return (types.none(array, index, value), emit) if fits else None


def _splat(_: Any, scalar: Any) -> Any:
    """`splat(x)`: `x` in every lane, in the precision of `x`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _widen(context, builder, arguments[0], scalar, signature.return_type)

    return (_Vector(scalar)(scalar), emit) if isinstance(scalar, types.Float) else None


def _sqrt(_: Any, vector: Any) -> Any:
    """`sqrt(v)`: the square root of each lane; NaN for a negative one."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        name = f"llvm.sqrt.v{vector.count}f{vector.element.bitwidth}"
        root = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), name)
        return builder.call(root, arguments)

    return vector(vector), emit


def _positive(_: Any, vector: Any) -> Any:
    """`positive(v)`: 1 in each lane that is above zero, and 0 in the others."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        return builder.select(
            builder.fcmp_ordered(">", arguments[0], kind(None)), kind(1.0), kind(None)
        )

    return vector(vector), emit


def _total(_: Any, vector: Any) -> Any:
    """`total(v)`: the sum of the lanes, added in halves."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, half = arguments[0], vector.count // 2
        while half:
            mask = ir.VectorType(ir.IntType(32), half)
            low = builder.shuffle_vector(value, value, mask(list(range(half))))
            high = builder.shuffle_vector(value, value, mask(list(range(half, 2 * half))))
            value, half = builder.fadd(low, high), half // 2
        return builder.extract_element(value, ir.IntType(32)(0))

    return vector.element(vector), emit


load: Callable[[NDArray[Any], Any], Any] = intrinsic(_load)
store: Callable[[NDArray[Any], Any, Any], None] = intrinsic(_store)
splat: Callable[[Any], Any] = intrinsic(_splat)
sqrt: Callable[[Any], Any] = intrinsic(_sqrt)
positive: Callable[[Any], Any] = intrinsic(_positive)
total: Callable[[Any], Any] = intrinsic(_total)


def _define_arithmetic(instruction: str, *operators: Any) -> None:
    def typed(_: Any, left: Any, right: Any) -> Any:
        vector = left if isinstance(left, _Vector) else right

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first = _widen(context, builder, arguments[0], left, vector)
            second = _widen(context, builder, arguments[1], right, vector)
            return getattr(builder, instruction)(first, second, flags=["contract"])

        return vector(left, right), emit

    apply = intrinsic(typed)

    def choose(left: Any, right: Any) -> Any:
        if isinstance(left, _Vector) or isinstance(right, _Vector):
            return lambda left, right: apply(left, right)
        return None

    for symbol in operators:
        overload(symbol, strict=False)(choose)


_define_arithmetic("fadd", operator.add, operator.iadd)
_define_arithmetic("fsub", operator.sub, operator.isub)
_define_arithmetic("fmul", operator.mul, operator.imul)
_define_arithmetic("fdiv", operator.truediv, operator.itruediv)
