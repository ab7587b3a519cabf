"""SIMD vectors for kernels: 64 bytes, so 8 doubles or 16 singles, held in registers.

Numba vectorises simple loops, but keeps a row of accumulators in memory. With these values a
kernel is written like scalar code (`+ - * /`, also with a scalar on either side) and solves one
problem per lane. LLVM splits the vector on processors with narrower registers.

A product that is added or subtracted is fused with the sum. The types decide that, and not the
optimiser, so that every copy of a kernel rounds alike: see `jit`.

`load` and `store` take a C-contiguous array and the index of a *vector* in its flat memory.
They check no bounds, and work only inside kernels.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)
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


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        self.count = VECTOR_BYTES * 8 // element.bitwidth
        super().__init__(name=f"{type(self).__name__}({element})")


class _Vector(_Lanes):
    pass


class _Product(_Lanes):
    """Two vectors, multiplied only when it is known whether a sum follows."""

    def can_convert_to(self, _: Any, other: Any) -> Any:
        return Conversion.safe if other == _Vector(self.element) else None


def _vector_model(manager: Any, vector: _Vector) -> Any:
    element = manager.lookup(vector.element).get_value_type()
    return models.PrimitiveModel(manager, vector, ir.VectorType(element, vector.count))


def _product_model(manager: Any, product: _Product) -> Any:
    factor = _Vector(product.element)
    return models.StructModel(manager, product, [("left", factor), ("right", factor)])


def _multiplied(_: Any, builder: Any, product: Any, vector: Any, value: Any) -> Any:
    return builder.fmul(builder.extract_value(value, 0), builder.extract_value(value, 1))


register_model(_Vector)(_vector_model)
register_model(_Product)(_product_model)
lower_cast(_Product, _Vector)(_multiplied)


def _call(builder: Any, name: str, arguments: Any) -> Any:
    """One of LLVM's own functions, whose result is of its arguments' type."""
    kind = arguments[0].type
    single = getattr(kind, "element", kind).intrinsic_name
    suffix = f"v{kind.count}{single}" if isinstance(kind, ir.VectorType) else single
    signature = ir.FunctionType(kind, [kind] * len(arguments))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, arguments)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, arguments[0]).data
    first = builder.bitcast(data, context.get_value_type(_Vector(array.dtype)).as_pointer())
    return builder.gep(first, [context.cast(builder, arguments[1], index, types.intp)])


def _widen(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    if isinstance(kind, _Lanes):
        return context.cast(builder, value, kind, vector)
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


def _load_from(_: Any, array: Any, place: Any) -> Any:
    """`load_from(array, place)`: the vector that begins at the *number* with this index."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        kind = context.get_value_type(signature.return_type).as_pointer()
        address = builder.bitcast(builder.gep(data, [arguments[1]]), kind)
        return builder.load(address, align=array.dtype.bitwidth // 8)

    return (_Vector(array.dtype)(array, types.intp), emit) if array.layout == "C" else None


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """`store(array, index, value)`: overwrite the vector at `index`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], address, align=array.dtype.bitwidth // 8)
        return context.get_dummy_value()

    fits = array.layout == "C" and array.mutable and value.element == array.dtype
    return (types.none(array, index, _Vector(array.dtype)), emit) if fits else None


def _splat(_: Any, scalar: Any) -> Any:
    """`splat(x)`: `x` in every lane, in the precision of `x`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _widen(context, builder, arguments[0], scalar, signature.return_type)

    return (_Vector(scalar)(scalar), emit) if isinstance(scalar, types.Float) else None


def _sqrt(_: Any, vector: Any) -> Any:
    """`sqrt(v)`: the square root of each lane; NaN for a negative one."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "sqrt", arguments)

    return _Vector(vector.element)(_Vector(vector.element)), emit


def _positive(_: Any, vector: Any) -> Any:
    """`positive(v)`: 1 in each lane that is above zero, and 0 in the others."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        return builder.select(
            builder.fcmp_ordered(">", arguments[0], kind(None)), kind(1.0), kind(None)
        )

    return _Vector(vector.element)(_Vector(vector.element)), emit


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

    return vector.element(_Vector(vector.element)), emit


def _fused(_: Any, left: Any, right: Any, added: Any) -> Any:
    """`fused(a, b, c)`: the scalar a b + c, in one instruction if the processor has it."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "fmuladd", arguments)

    return types.float64(types.float64, types.float64, types.float64), emit


fused: Callable[[float, float, float], float] = intrinsic(_fused)
load: Callable[[NDArray[Any], Any], Any] = intrinsic(_load)
load_from: Callable[[NDArray[Any], int], Any] = intrinsic(_load_from)
store: Callable[[NDArray[Any], Any, Any], None] = intrinsic(_store)
splat: Callable[[Any], Any] = intrinsic(_splat)
sqrt: Callable[[Any], Any] = intrinsic(_sqrt)
positive: Callable[[Any], Any] = intrinsic(_positive)
total: Callable[[Any], Any] = intrinsic(_total)


def _operands(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    vector = _Vector(signature.return_type.element)
    pairs = zip(arguments, signature.args, strict=True)
    return [_widen(context, builder, value, kind, vector) for value, kind in pairs]


def _multiply(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    factors = _operands(context, builder, signature, arguments)
    return cgutils.make_anonymous_struct(builder, factors)


def _divide(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.fdiv(*_operands(context, builder, signature, arguments))


def _sum(negate: bool, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Of two products, the first is fused."""
    terms = _operands(context, builder, signature, arguments)
    for side, kind in enumerate(signature.args):
        if isinstance(kind, _Product):
            parts = [*(builder.extract_value(arguments[side], i) for i in (0, 1)), terms[1 - side]]
            if negate:
                subtracted = 0 if side else 2
                parts[subtracted] = builder.fneg(parts[subtracted])
            return _call(builder, "fmuladd", parts)
    return builder.fsub(*terms) if negate else builder.fadd(*terms)


def _define_arithmetic(emit: Any, result: type[_Lanes], *operators: Any) -> None:
    def typed(left: Any, right: Any) -> Any:
        vector = left if isinstance(left, _Lanes) else right
        return result(vector.element) if isinstance(vector, _Lanes) else None

    for symbol in operators:
        type_callable(symbol)(lambda _: typed)
        for sides in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
            lower_builtin(symbol, *sides)(emit)


_define_arithmetic(partial(_sum, False), _Vector, operator.add, operator.iadd)
_define_arithmetic(partial(_sum, True), _Vector, operator.sub, operator.isub)
_define_arithmetic(_multiply, _Product, operator.mul, operator.imul)
_define_arithmetic(_divide, _Vector, operator.truediv, operator.itruediv)
