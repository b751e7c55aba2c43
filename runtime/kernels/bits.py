"""Bit sets of any length for kernels, as arrays of 64-bit words."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..arrays import Array
from .compiler import inlined

_NOT_ZERO = ir.IntType(1)(1)


def _counting(count: Callable[..., Any]) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return count(builder, arguments[0], _NOT_ZERO)

    return intrinsic(lambda _, word: (types.int64(types.int64), emit))


lowest_bit = _counting(ir.IRBuilder.cttz)  # its position, in a word that is not zero
_leading_zeros = _counting(ir.IRBuilder.ctlz)
_ones = _counting(lambda builder, word, _: builder.ctpop(word))


@inlined
def highest_bit(word: int) -> int:
    return int(63 - _leading_zeros(word))


@inlined
def has_bit(bits: Array, position: int) -> bool:
    return bool((bits[position >> 6] >> (position & 63)) & 1)


@inlined
def flip_bit(bits: Array, position: int) -> None:
    bits[position >> 6] ^= 1 << (position & 63)


@inlined
def shared(first: Array, second: Array) -> int:
    """The number of bits that are in both."""
    count = 0
    for word in range(len(first)):
        count += _ones(first[word] & second[word])
    return count


@inlined
def add_to_sums(sums: Array, before: Array, job: int, limit: int) -> None:
    """Subset sums: to those in `before`, which may be `sums` itself, add each plus a job."""
    skip, shift, top = job >> 6, job & 63, limit >> 6
    for word in range(len(sums) - 1, -1, -1):
        bits = 0
        if skip <= word <= top:
            bits = before[word - skip] << shift
            if shift and word > skip:
                bits |= (before[word - skip - 1] >> (64 - shift)) & ((1 << shift) - 1)
            if word == top:
                bits &= _up_to(limit)
        sums[word] = before[word] | bits


@inlined
def greatest_sum(sums: Array, limit: int) -> int:
    """Up to the limit. The sums must include 0."""
    word = limit >> 6
    bits = sums[word] & _up_to(limit)
    while not bits:
        word -= 1
        bits = sums[word]
    return 64 * word + highest_bit(bits)


@inlined
def _up_to(position: int) -> int:
    return ~(-2 << (position & 63))
