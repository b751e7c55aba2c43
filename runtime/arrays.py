"""The array types of our signatures, and the ways in which arrays are made for kernels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Kernels index these by the element, for which numpy's own types say nothing useful.
Array = NDArray[Any]
Ints = NDArray[np.int64]

WORD_BITS = 64  # of one entry in `Ints`, and so of one word in a bit set


def zeros(*shape: int) -> Ints:
    """Return an array of 64-bit zeros, which is the type that most kernels take."""
    return np.zeros(shape, np.int64)


def writable(values: Any) -> Ints:
    """Return a fresh C-ordered copy. numba would compile again for any other layout."""
    return np.array(values, np.int64, order="C")


def aligned(size: int, value: int = 0) -> Array:
    """Return 32-bit integers that start on a cache line, so that no vector load straddles two."""
    padded = np.full(size + 16, value, np.int32)
    skip = -padded.ctypes.data % 64 // 4
    return padded[skip : skip + size]
