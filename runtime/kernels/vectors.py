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

_LANE, _WORD = ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_LANE, WIDTH)


class _Lanes(types.Type):  # type: ignore[misc]
    pass


_lanes = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _operation(typer: Callable[..., Any]) -> Any:
    return intrinsic(typer)


def _code(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda _context, builder, _signature, arguments: emit(builder, *arguments)


def _address(context: Any, builder: Any, array: Any, arguments: Any) -> Any:
    data = context.make_array(array)(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


@_operation
def load(_: Any, array: Any, offset: Any) -> Any:
    """``array.flat[offset : offset + WIDTH]`` of a C-ordered int32 array."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, arguments), align=4)

    return (_lanes(array, types.int64), emit) if array.dtype == types.int32 else None


@_operation
def store(_: Any, array: Any, offset: Any, values: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, arguments), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.int64, values), emit) if array.dtype == types.int32 else None


@_operation
def full(_: Any, value: Any) -> Any:
    """The same value in every lane."""

    def emit(builder: Any, value: Any) -> Any:
        one = builder.insert_element(_VECTOR(ir.Undefined), builder.trunc(value, _LANE), _LANE(0))
        return builder.shuffle_vector(one, one, _VECTOR([0] * WIDTH))

    return _lanes(types.int64), _code(emit)


@_operation
def arange(_: Any) -> Any:
    return _lanes(), _code(lambda builder: _VECTOR(list(range(WIDTH))))


def _binary(emit: Callable[..., Any]) -> Any:
    return _operation(lambda _, a, b: (_lanes(a, b), _code(emit)))


def _least(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_unsigned("<", a, b), a, b)


def _signed_least(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed("<", a, b), a, b)


def _in_halves(emit: Callable[..., Any]) -> Callable[..., Any]:
    halves = ir.VectorType(ir.IntType(16), 2 * WIDTH)
    return lambda to, a, b: to.bitcast(
        emit(to, to.bitcast(a, halves), to.bitcast(b, halves)), _VECTOR
    )


add = _binary(ir.IRBuilder.add)
bitwise_and = _binary(ir.IRBuilder.and_)
bitwise_or = _binary(ir.IRBuilder.or_)
left_shift = _binary(ir.IRBuilder.shl)
minimum = _binary(_least)
maximum = _binary(lambda builder, a, b: builder.select(builder.icmp_unsigned("<", a, b), b, a))
# These three are signed. `excess` is max(a − b, 0).
right_shift = _binary(ir.IRBuilder.ashr)
signed_minimum = _binary(_signed_least)
excess = _binary(lambda to, a, b: to.sub(to.select(to.icmp_signed(">", a, b), a, b), b))
# These take each lane as two integers of 16 bits.
half_minimum = _binary(_in_halves(_least))
signed_half_minimum = _binary(_in_halves(_signed_least))


@_operation
def least(_: Any, a: Any) -> Any:
    """``a.min()``."""

    def emit(builder: Any, a: Any) -> Any:
        name, kind = f"llvm.vector.reduce.umin.v{WIDTH}i32", ir.FunctionType(_LANE, [_VECTOR])
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.zext(builder.call(reduce, [a]), _WORD)

    return types.int64(a), _code(emit)


@_operation
def total(_: Any, a: Any) -> Any:
    """``a.sum()``, in 64 bits."""

    def emit(builder: Any, a: Any) -> Any:
        wide = ir.VectorType(_WORD, WIDTH)
        name, kind = f"llvm.vector.reduce.add.v{WIDTH}i64", ir.FunctionType(_WORD, [wide])
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(reduce, [builder.zext(a, wide)])

    return types.int64(a), _code(emit)
