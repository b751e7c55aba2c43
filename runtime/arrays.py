"""The array types of our signatures, and the ways in which arrays are made for kernels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# `Array` leaves the type of its elements open, as mypy cannot follow them through kernels.
Array = NDArray[Any]
Ints = NDArray[np.int64]

WORD_BITS = 64  # of one entry in `Ints`, and so of one word in a bit set
_CACHE_LINE_BYTES = 64


def zeros(*shape: int) -> Ints:
    """Return an array of 64-bit zeros, which is the type that most kernels take."""
    return np.zeros(shape, np.int64)


def writable(values: Any) -> Ints:
    """Return a fresh copy as 64-bit integers in C order. numba compiles anew for any other kind."""
    return np.array(values, np.int64, order="C")


def bit_sets(flags: Array, words: int) -> Ints:
    """Pack each row of a Boolean table into `words` words, with column 0 in the lowest bit."""
    rows, columns = flags.shape
    padded = np.zeros((rows, words * WORD_BITS), bool)
    padded[:, :columns] = flags
    return writable(np.packbits(padded, axis=1, bitorder="little").view("<i8"))


def aligned(size: int, value: int = 0) -> Array:
    """Return 32-bit integers that start on a cache line, so that no vector load straddles two."""
    entry_bytes = np.dtype(np.int32).itemsize
    padded = np.full(size + _CACHE_LINE_BYTES // entry_bytes, value, np.int32)
    skip = -padded.ctypes.data % _CACHE_LINE_BYTES // entry_bytes
    return padded[skip : skip + size]
