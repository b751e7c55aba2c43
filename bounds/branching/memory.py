"""Dominance by memorised states: a hash table that holds refuted states.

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

A `margin` is always 0, except in the test suite. See `pruning.py`.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array
from ...runtime.clock import work_time
from ...runtime.kernels.compiler import helper, inlined, kernel
from ...runtime.kernels.sequences import copy

HORIZON, EFFORT, KEY = range(3)

_BUCKET_ROWS = 8  # states with one key share a bucket, and several may be worth keeping

_FIRST_BYTES = 2**20  # of a table that grows
_GROWTH = 4
_CROWDED_SHARE = 0.2  # a table grows once this share of its buckets is in use
_SAMPLED_BUCKETS = 256  # the hash spreads the keys evenly, so the first buckets stand for all

# The hash is multiplicative, in 64 bits. Any constants that mix well would do.
_HASH_MULTIPLIER = 0x2545F4914F6CDD1D
_HASH_SHIFT = 29
_WEAK_BITS = 32  # the low bits of a product are the least mixed
_FRACTION_BITS = 31


class RowLayout(NamedTuple):
    """The numbers of columns that a tree needs for a state's key and for its times."""

    key_columns: int
    time_columns: int

    @property
    def first_time_column(self) -> int:
        """The column at which the times begin."""
        return KEY + self.key_columns

    @property
    def width(self) -> int:
        """The number of columns in all."""
        return self.first_time_column + self.time_columns


class GrowingMemory:
    """A table that begins small, and grows with the number of its keys up to `most_bytes`.

    It serves one thread at a time, which must ask for the `table` anew before each step.

    A large table would be slow from the start. Its first states fall all over it, and the operating
    system then takes tenths of a second to provide the pages. That is longer than many proofs take,
    and the prover would conclude from it that the tree is hopeless.
    """

    def __init__(self, layout: RowLayout, most_bytes: int, kind: type = np.int32) -> None:
        self._layout = layout
        self._most_bytes = most_bytes
        self._kind = kind
        self._bytes = min(_FIRST_BYTES, most_bytes)
        self._table = memory_for(layout.width, self._bytes, kind)

    def table(self) -> Array:
        """Return the table for a kernel's next step. A crowded one is first made larger."""
        if self._bytes < self._most_bytes and self._is_crowded():
            # The time limit runs on. But the prover must not take this time for the tree's pace.
            with work_time.stopped():
                self._grow()
        return self._table

    def _grow(self) -> None:
        """Move the states into a larger table. The last growth takes some tenths of a second."""
        self._bytes = min(_GROWTH * self._bytes, self._most_bytes)
        larger = memory_for(self._layout.width, self._bytes, self._kind)
        rehash(self._table, larger, self._layout.first_time_column)
        self._table = larger

    def _is_crowded(self) -> bool:
        """Return whether so many buckets are in use that different keys would often share one."""
        first_rows = self._table[::_BUCKET_ROWS][:_SAMPLED_BUCKETS]
        buckets_in_use = np.count_nonzero(first_rows[:, HORIZON])
        return bool(buckets_in_use > _CROWDED_SHARE * len(first_rows))


def memory_for(width: int, size: int, kind: type = np.int32) -> Array:
    """Return an empty table of about `size` bytes, for states of `width` integers of `kind`."""
    bucket_bytes = np.dtype(kind).itemsize * width * _BUCKET_ROWS
    buckets = max(1, size // bucket_bytes)
    return np.zeros((buckets * _BUCKET_ROWS, width), kind)


@kernel
def rehash(memory: Array, larger: Array, times: int) -> None:
    """Store each state of a table in a larger one. Their times begin at column `times`."""
    for row in range(len(memory)):
        if memory[row, HORIZON] != 0:
            remember(larger, memory[row], times)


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
