"""Dominance by memorised states: a hash table of fixed size that holds refuted states.

The idea is that of the cutset rule of Demeulemeester and Herroelen (1992), "A branch-and-bound
procedure for the multiple resource-constrained project scheduling problem", Management Science 38.
If a partial schedule cannot be completed, neither can one of the same jobs that is nowhere earlier.

A state is a row of integers, which its tree fills in:

- Column `HORIZON` says how much time, or cost, the rest of the schedule may take. It is positive
  in a stored state, because 0 marks an empty row.
- Column `EFFORT` is the number of nodes that the refutation took.
- The key begins at column `KEY`, and holds what must be equal in two states to compare them.
- The times begin at a column that the caller passes as `times`, and fill the rest of the row.

A stored state refutes any state with the same key, a horizon that is no longer, and times that are
no earlier. The hash only finds the bucket and the whole key is compared, so collisions are
harmless. So is dropping a state from a full bucket, which only costs a second refutation.
"""

import numpy as np

from ...runtime.arrays import Array
from ...runtime.kernels.compiler import helper, inlined
from ...runtime.kernels.sequences import copy

HORIZON, EFFORT, KEY = range(3)

_BUCKET_ROWS = 8  # states with one key share a bucket, and several may be worth keeping

# The hash is multiplicative, in 64 bits. Any constants that mix well would do.
_HASH_MULTIPLIER = 0x2545F4914F6CDD1D
_HASH_SHIFT = 29
_WEAK_BITS = 32  # the low bits of a product are the least mixed
_FRACTION_BITS = 31


def memory_for(width: int, size: int, kind: type = np.int32) -> Array:
    """Return an empty table of about `size` bytes, for states of `width` integers of type `kind`.

    The operating system provides the pages only as they are written to.
    """
    bucket_bytes = np.dtype(kind).itemsize * width * _BUCKET_ROWS
    buckets = max(1, size // bucket_bytes)
    return np.zeros((buckets * _BUCKET_ROWS, width), kind)


@helper
def is_dominated(memory: Array, state: Array, times: int, margin: int) -> bool:
    """Return whether a stored state refutes `state`, whose times begin at column `times`."""
    first = _first_row_of_bucket(memory, state, times)
    for row in range(first, first + _BUCKET_ROWS):
        if memory[row, HORIZON] == 0:  # a bucket fills from its first row
            break
        if _dominates(memory[row], state, times, margin):
            return True
    return False


@helper
def remember(memory: Array, state: Array, times: int) -> None:
    """Store a refuted state, whose times begin at column `times`.

    It takes the first row of its bucket that is empty, or that it makes redundant. Failing that,
    it replaces the state that is cheapest to refute again.
    """
    first = _first_row_of_bucket(memory, state, times)
    chosen = first
    for row in range(first, first + _BUCKET_ROWS):
        if memory[row, HORIZON] == 0 or _dominates(state, memory[row], times, 0):
            chosen = row
            break
        if memory[row, EFFORT] < memory[chosen, EFFORT]:
            chosen = row
    copy(memory[chosen], state)


@inlined
def _first_row_of_bucket(memory: Array, state: Array, times: int) -> int:
    """Hash the state's key, and return the first row of the bucket where it belongs."""
    code = 0
    for column in range(KEY, times):
        code = ((code ^ (code >> _HASH_SHIFT)) + state[column]) * _HASH_MULTIPLIER
    # Reading the hash as a fraction of the table saves a division.
    fraction = (code >> _WEAK_BITS) & ((1 << _FRACTION_BITS) - 1)
    buckets = len(memory) // _BUCKET_ROWS
    bucket = (fraction * buckets) >> _FRACTION_BITS
    return bucket * _BUCKET_ROWS


@inlined
def _dominates(refuted: Array, state: Array, times: int, margin: int) -> bool:
    """Return whether `refuted` has the key of `state`, no later time, and no shorter a horizon."""
    for column in range(KEY, times):
        if refuted[column] != state[column]:
            return False
    for column in range(times, len(state)):
        if refuted[column] > state[column] + margin:
            return False
    return bool(refuted[HORIZON] + margin >= state[HORIZON])


@inlined
def write_placed_set(state: Array, placed: Array, bits_in_a_word: int) -> int:
    """Begin a state's key with the set of placed trucks, as one bit for each truck.

    The set takes ``len(placed) // bits_in_a_word + 1`` columns. Returns the column after them.
    """
    column = KEY
    for first in range(0, len(placed) + 1, bits_in_a_word):
        bits = 0
        for truck in range(first, min(first + bits_in_a_word, len(placed))):
            bits = 2 * bits + placed[truck]
        state[column] = bits
        column += 1
    return column
