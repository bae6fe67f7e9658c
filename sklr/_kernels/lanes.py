"""A SIMD vector of ``LANES`` float32 values, and pointers to such vectors.

Inside a kernel, vectors take ``+ - * /`` with each other and with numbers.
``lanes(array)[i]`` is the ``i``-th vector of a lane array, and ``floats(array)[i]``
is the vector that starts at the ``i``-th float. ``pointer + i`` moves a pointer.
Nothing checks bounds, and the caller keeps the array alive.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
)

from .compiler import LANES

Vector = Any
Pointer = Any

FLOAT = ir.FloatType()
INT = ir.IntType(32)
VECTOR = ir.VectorType(FLOAT, LANES)

#: The number of each lane.
RAMP = np.arange(LANES, dtype=np.float32)


class VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"float32x{LANES}")


class PointerType(types.Type):
    def __init__(self, step: int) -> None:
        self.step = step
        super().__init__(name=f"float32x{LANES}*{step}")


vector = VectorType()


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, VECTOR)


@register_model(PointerType)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, FLOAT.as_pointer())


def shuffle(builder: Any, left: Any, right: Any, order: Any) -> Any:
    """Emit a vector of the elements that ``order`` picks from two vectors."""
    order = list(order)
    mask = ir.Constant(ir.VectorType(INT, len(order)), order)
    return builder.shuffle_vector(left, right, mask)


def _as_vectors(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """Emit the arguments as vectors, repeating numbers in every lane."""
    vectors = []
    for value, kind in zip(args, signature.args, strict=True):
        if kind != vector:
            value = context.cast(builder, value, kind, types.float32)
            value = builder.insert_element(VECTOR(ir.Undefined), value, INT(0))
            value = shuffle(builder, value, value, [0] * LANES)
        vectors.append(value)
    return vectors


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, name), args
    )


def _operation(result: Any, emit: Callable[..., Any], *operands: Any) -> Any:
    """Describe an intrinsic whose operands are vectors or numbers."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, *_as_vectors(context, builder, signature, args))

    return result(*operands), codegen


def _define_arithmetic(function: Any, instruction: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        return vector if vector in (left, right) else None

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = _as_vectors(context, builder, signature, args)
        return getattr(builder, instruction)(*operands, flags=("contract",))

    type_callable(function)(lambda context: typer)
    lower_builtin(function, VectorType, VectorType)(codegen)
    lower_builtin(function, VectorType, types.Number)(codegen)
    lower_builtin(function, types.Number, VectorType)(codegen)


_INSTRUCTIONS = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}
for _name, _instruction in _INSTRUCTIONS.items():
    _define_arithmetic(getattr(operator, _name), _instruction)
    _define_arithmetic(getattr(operator, f"i{_name}"), _instruction)


@type_callable(operator.add)
def _type_move(context: Any) -> Any:
    return lambda base, index: base if isinstance(base, PointerType) else None


@type_callable(operator.getitem)
def _type_load(context: Any) -> Any:
    return lambda base, index: vector if isinstance(base, PointerType) else None


@type_callable(operator.setitem)
def _type_store(context: Any) -> Any:
    return lambda base, i, value: types.none if isinstance(base, PointerType) else None


@lower_builtin(operator.add, PointerType, types.Integer)
def _move(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    offset = builder.mul(index, index.type(signature.args[0].step))
    return builder.gep(args[0], [offset], inbounds=True)


@lower_builtin(operator.getitem, PointerType, types.Integer)
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    address = _move(context, builder, signature, args)
    return builder.load(builder.bitcast(address, VECTOR.as_pointer()), align=4)


@lower_builtin(operator.setitem, PointerType, types.Integer, VectorType)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    address = _move(context, builder, signature, args)
    builder.store(args[2], builder.bitcast(address, VECTOR.as_pointer()), align=4)
    return context.get_dummy_value()


def _pointer_into(array: Any, step: int) -> Any:
    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    usable = array.dtype == types.float32 and array.layout == "C"
    return (PointerType(step)(array), codegen) if usable else None


@intrinsic
def lanes(typing: Any, array: Any) -> Any:
    """Point at a lane array, counting in vectors."""
    return _pointer_into(array, LANES)


@intrinsic
def floats(typing: Any, array: Any) -> Any:
    """Point at a float32 array, or where a pointer does, counting in floats."""
    if isinstance(array, PointerType):
        return PointerType(1)(array), lambda _, builder, sig, args: args[0]
    return _pointer_into(array, 1)


@intrinsic
def first(typing: Any, pointer: Any) -> Any:
    """Load the one float at a pointer."""
    return types.float32(pointer), lambda _, builder, sig, args: builder.load(args[0])


@intrinsic
def copy(typing: Any, target: Any, source: Any, count: Any) -> Any:
    """Copy ``count`` floats from one pointer to another. They must not overlap."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        cgutils.raw_memcpy(builder, *args, itemsize=4)
        return context.get_dummy_value()

    return types.none(target, source, types.intp), codegen


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """Repeat a number in every lane."""
    return _operation(vector, lambda builder, value: value, number)


def if_less(a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Choose ``then if a < b else otherwise``, lane by lane or on NumPy arrays."""
    return np.where(a < b, then, otherwise)


type_callable(if_less)(lambda context: lambda a, b, then, otherwise: vector)


@lower_builtin(if_less, types.Any, types.Any, types.Any, types.Any)
def _select(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    a, b, then, otherwise = _as_vectors(context, builder, signature, args)
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


@intrinsic
def less_bits(typing: Any, a: Any, b: Any) -> Any:
    """Return an integer with a bit set for each lane where ``a < b``."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return _operation(types.int64, emit, a, b)


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """Return the position of the lowest bit that is set."""
    return bits(bits), lambda _, builder, sig, args: builder.cttz(
        args[0], ir.IntType(1)(0)
    )


def _unary(name: str, value: Any) -> Any:
    return _operation(
        vector, lambda b, v: _call(b, f"llvm.{name}.v{LANES}f32", VECTOR, v), value
    )


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    """Take the square root of each lane."""
    return _unary("sqrt", value)


@intrinsic
def absolute(typing: Any, value: Any) -> Any:
    """Take the magnitude of each lane."""
    return _unary("fabs", value)


def maximum(a: Any, b: Any) -> Any:
    """Take the larger of two NumPy arrays or vectors; in a lane with NaN, ``b``."""
    return np.maximum(a, b)


type_callable(maximum)(lambda context: lambda a, b: vector)


@lower_builtin(maximum, types.Any, types.Any)
def _larger(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    a, b = _as_vectors(context, builder, signature, args)
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@intrinsic
def pair_sums(typing: Any, left: Any, right: Any) -> Any:
    """Add each two neighbouring lanes of two vectors, which makes one vector."""

    def emit(builder: Any, left: Any, right: Any) -> Any:
        starts = (range(k, 2 * LANES, 2) for k in (0, 1))
        return builder.fadd(*(shuffle(builder, left, right, own) for own in starts))

    return _operation(vector, emit, left, right)


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """Add up the lanes."""

    def emit(builder: Any, value: Any) -> Any:
        half = LANES // 2
        while half:
            low = shuffle(builder, value, value, range(half))
            high = shuffle(builder, value, value, range(half, 2 * half))
            value, half = builder.fadd(low, high), half // 2
        return builder.extract_element(value, INT(0))

    return _operation(types.float32, emit, value)
