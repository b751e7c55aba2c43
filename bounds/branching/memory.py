"""Refuted states, in a table of fixed size.

A row holds a horizon, the nodes that the refutation took, a key and some times. It refutes any
state with that whole key, no longer a horizon and no earlier a time. The hash only finds the row.
"""

import numpy as np

from ...runtime.arrays import Array
from ...runtime.kernels.compiler import helper, inlined
from ...runtime.kernels.sequences import copy

HORIZON, EFFORT, KEY = range(3)
_BUCKET = 8


def memory_for(width: int, size: int, kind: type = np.int32) -> Array:
    """Of about `size` bytes. They are claimed from the system only as they fill."""
    buckets = max(1, size // (np.dtype(kind).itemsize * width * _BUCKET))
    return np.zeros((buckets * _BUCKET, width), kind)


@helper
def recalls(memory: Array, state: Array, times: int, margin: int) -> bool:
    """Whether a row refutes the state, whose times begin at that column."""
    first = _bucket(memory, state, times)
    for slot in range(first, first + _BUCKET):
        if not memory[slot, HORIZON]:
            break
        if _refutes(memory[slot], state, times, margin):
            return True
    return False


@helper
def remember(memory: Array, state: Array, times: int) -> None:
    """In a free row, in one that says less, or else in the one that is cheapest to refute again."""
    first = chosen = _bucket(memory, state, times)
    for slot in range(first, first + _BUCKET):
        if not memory[slot, HORIZON] or _refutes(state, memory[slot], times, 0):
            chosen = slot
            break
        if memory[slot, EFFORT] < memory[chosen, EFFORT]:
            chosen = slot
    copy(memory[chosen], state)


@inlined
def _bucket(memory: Array, state: Array, times: int) -> int:
    code = 0
    for column in range(KEY, times):
        code = ((code ^ (code >> 29)) + state[column]) * 0x2545F4914F6CDD1D
    return (((code >> 32) & 0x7FFFFFFF) * (len(memory) // _BUCKET) >> 31) * _BUCKET


@inlined
def _refutes(row: Array, state: Array, times: int, margin: int) -> bool:
    for column in range(KEY, times):
        if row[column] != state[column]:
            return False
    for column in range(times, len(state)):
        if row[column] > state[column] + margin:
            return False
    return bool(row[HORIZON] + margin >= state[HORIZON])


@inlined
def write_set(state: Array, placed: Array, bits_in_a_word: int) -> int:
    """Begin a state's key with the set of placed trucks. Returns the next column."""
    column = KEY
    for first in range(0, len(placed) + 1, bits_in_a_word):
        bits = 0
        for truck in range(first, min(first + bits_in_a_word, len(placed))):
            bits = 2 * bits + placed[truck]
        state[column], column = bits, column + 1
    return column
