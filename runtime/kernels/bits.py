"""Bit sets of any length for kernels, as arrays of 64-bit words.

Position p is bit ``p & 63`` of word ``p >> 6``, which are p modulo 64 and p divided by 64.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..arrays import WORD_BITS, Array
from .compiler import inlined

_NOT_ZERO = ir.IntType(1)(1)  # tells LLVM that the word is not zero, which saves it a test


def _counting(count: Callable[..., Any]) -> Any:
    """Wrap an LLVM instruction that counts bits in a word, so that kernels can call it."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return count(builder, arguments[0], _NOT_ZERO)

    return intrinsic(lambda _, word: (types.int64(types.int64), emit))


lowest_bit = _counting(ir.IRBuilder.cttz)  # its position, in a word that is not zero
_leading_zeros = _counting(ir.IRBuilder.ctlz)
_ones = _counting(lambda builder, word, _: builder.ctpop(word))


@inlined
def highest_bit(word: int) -> int:
    """Return the position of the highest bit in a word that is not zero."""
    return int(63 - _leading_zeros(word))


@inlined
def has_bit(bits: Array, position: int) -> bool:
    """Return whether the set holds this position."""
    return bool((bits[position >> 6] >> (position & 63)) & 1)


@inlined
def flip_bit(bits: Array, position: int) -> None:
    """Add this position to the set, or remove it if it is there."""
    bits[position >> 6] ^= 1 << (position & 63)


@inlined
def count_shared(first: Array, second: Array) -> int:
    """Return the number of positions that are in both sets."""
    count = 0
    for word in range(len(first)):
        count += _ones(first[word] & second[word])
    return count


@inlined
def add_to_sums(sums: Array, before: Array, job: int, limit: int) -> None:
    """Do one step of the dynamic program for subset sums: ``sums = before | before << job``.

    New sums above `limit` are dropped. The words are visited from the highest down, so `before`
    may be `sums` itself.
    """
    word_shift = job >> 6
    bit_shift = job & 63
    last_word = limit >> 6
    for word in range(len(sums) - 1, -1, -1):
        bits = 0
        if word_shift <= word <= last_word:
            bits = before[word - word_shift] << bit_shift
            if bit_shift and word > word_shift:
                # These bits spill over from the next lower word. The mask removes its sign.
                spill = before[word - word_shift - 1] >> (WORD_BITS - bit_shift)
                bits |= spill & ((1 << bit_shift) - 1)
            if word == last_word:
                bits &= _up_to(limit)
        sums[word] = before[word] | bits


@inlined
def greatest_sum(sums: Array, limit: int) -> int:
    """Return the greatest sum in the set that is at most `limit`. The set must hold 0."""
    word = limit >> 6
    bits = sums[word] & _up_to(limit)
    while not bits:
        word -= 1
        bits = sums[word]
    return WORD_BITS * word + highest_bit(bits)


@inlined
def _up_to(position: int) -> int:
    """Return a mask for the word of this position, with all bits up to and including it."""
    return ~(-2 << (position & 63))
