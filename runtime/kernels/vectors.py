"""A vector of 32-bit integers for kernels, with numpy's words for its operations.

numba does not vectorise loops as short as ours, so the routing kernels say it themselves.
LLVM maps these vectors to whatever the processor has: AVX-512, AVX2, SSE or NEON.
Most comparisons are unsigned, so −1 is the largest value.

Each operation receives its arguments' types, and returns its signature and the code to emit.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

WIDTH = 16
LARGEST = 2**32 - 1

_LANE = ir.IntType(32)
_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_LANE, WIDTH)


class _Lanes(types.Type):  # type: ignore[misc]
    """numba's type for one vector."""


_lanes = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _operation(typer: Callable[..., Any]) -> Any:
    """Declare an operation that kernels can call. This is numba's `intrinsic`, with a type."""
    return intrinsic(typer)


def _code(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Adapt a function of LLVM's builder and the arguments to the signature that numba calls."""
    return lambda _context, builder, _signature, arguments: emit(builder, *arguments)


def _address(context: Any, builder: Any, array: Any, arguments: Any) -> Any:
    """Emit a pointer to the vector at an offset in an array. These are the two `arguments`."""
    data = context.make_array(array)(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


@_operation
def load(_: Any, array: Any, offset: Any) -> Any:
    """Return ``array.flat[offset : offset + WIDTH]`` of a C-ordered int32 array."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, arguments), align=4)

    return (_lanes(array, types.int64), emit) if array.dtype == types.int32 else None


@_operation
def store(_: Any, array: Any, offset: Any, values: Any) -> Any:
    """Write a vector into a C-ordered int32 array, from the offset on."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, arguments), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.int64, values), emit) if array.dtype == types.int32 else None


def _spread(builder: Any, value: Any) -> Any:
    """Emit a vector with the same value in every lane."""
    one = builder.insert_element(_VECTOR(ir.Undefined), builder.trunc(value, _LANE), _LANE(0))
    return builder.shuffle_vector(one, one, _VECTOR([0] * WIDTH))


@_operation
def full(_: Any, value: Any) -> Any:
    """Return a vector with the same value in every lane."""
    return _lanes(types.int64), _code(_spread)


@_operation
def arange(_: Any) -> Any:
    """Return the vector 0, 1, 2 and so on."""
    return _lanes(), _code(lambda builder: _VECTOR(list(range(WIDTH))))


def _binary(emit: Callable[..., Any]) -> Any:
    """Declare an operation on two vectors, lane by lane."""
    return _operation(lambda _, a, b: (_lanes(a, b), _code(emit)))


def _least(builder: Any, a: Any, b: Any) -> Any:
    """Emit the unsigned minimum of two vectors."""
    return builder.select(builder.icmp_unsigned("<", a, b), a, b)


def _signed_least(builder: Any, a: Any, b: Any) -> Any:
    """Emit the signed minimum of two vectors."""
    return builder.select(builder.icmp_signed("<", a, b), a, b)


def _greatest(builder: Any, a: Any, b: Any) -> Any:
    """Emit the unsigned maximum of two vectors."""
    return builder.select(builder.icmp_unsigned("<", a, b), b, a)


def _excess(builder: Any, a: Any, b: Any) -> Any:
    """Emit max(a − b, 0) of two signed vectors."""
    greater = builder.select(builder.icmp_signed(">", a, b), a, b)
    return builder.sub(greater, b)


def _in_halves(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Apply an operation to twice as many lanes, of 16 bits each."""
    halves = ir.VectorType(ir.IntType(16), 2 * WIDTH)

    def emit_in_halves(builder: Any, a: Any, b: Any) -> Any:
        result = emit(builder, builder.bitcast(a, halves), builder.bitcast(b, halves))
        return builder.bitcast(result, _VECTOR)

    return emit_in_halves


add = _binary(ir.IRBuilder.add)
subtract = _binary(ir.IRBuilder.sub)
bitwise_and = _binary(ir.IRBuilder.and_)
bitwise_or = _binary(ir.IRBuilder.or_)
left_shift = _binary(ir.IRBuilder.shl)
minimum = _binary(_least)
maximum = _binary(_greatest)
# These three are signed. `excess` is max(a − b, 0).
right_shift = _binary(ir.IRBuilder.ashr)
signed_minimum = _binary(_signed_least)
excess = _binary(_excess)
# These take each lane as two integers of 16 bits.
half_minimum = _binary(_in_halves(_least))
signed_half_minimum = _binary(_in_halves(_signed_least))


@_operation
def least(_: Any, a: Any) -> Any:
    """Return the least of a vector's lanes."""

    def emit(builder: Any, a: Any) -> Any:
        name = f"llvm.vector.reduce.umin.v{WIDTH}i32"
        kind = ir.FunctionType(_LANE, [_VECTOR])
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.zext(builder.call(reduce, [a]), _WORD)

    return types.int64(a), _code(emit)


@_operation
def any_negative(_: Any, a: Any) -> Any:
    """Return whether any lane is negative."""

    def emit(builder: Any, a: Any) -> Any:
        signs = builder.icmp_signed("<", a, _VECTOR([0] * WIDTH))
        bits = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(signs, bits), bits(0))

    return types.boolean(a), _code(emit)


@_operation
def put(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Set ``array[index] = value``, by writing the whole vector in which that entry lies.

    A processor stalls if it loads a vector just after a part of it has been written.
    """

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data, index, value = arguments
        lane = builder.and_(index, _WORD(WIDTH - 1))
        address = _address(context, builder, array, (data, builder.sub(index, lane)))
        old = builder.load(address, align=4)
        is_that_lane = builder.icmp_unsigned(
            "==", _VECTOR(list(range(WIDTH))), _spread(builder, lane)
        )
        builder.store(builder.select(is_that_lane, _spread(builder, value), old), address, align=4)
        return context.get_dummy_value()

    return (
        (types.none(array, types.int64, types.int64), emit) if array.dtype == types.int32 else None
    )


@_operation
def total(_: Any, a: Any) -> Any:
    """Return the sum of a vector's lanes, in 64 bits."""

    def emit(builder: Any, a: Any) -> Any:
        wide = ir.VectorType(_WORD, WIDTH)
        name = f"llvm.vector.reduce.add.v{WIDTH}i64"
        kind = ir.FunctionType(_WORD, [wide])
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(reduce, [builder.zext(a, wide)])

    return types.int64(a), _code(emit)
