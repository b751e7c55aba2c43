"""Copying, sorting and rearranging, in place of numpy functions that allocate or compile slowly."""

from ..arrays import Array
from .compiler import helper, inlined

NEVER = 2**48  # later than any time, even one that has a truck or dock in its low bits
INSERTION, SWAP, INVERSION = range(3)


@inlined
def copy(target: Array, source: Array) -> None:
    """Do ``target[:] = source``, which numba takes seconds to compile."""
    for index in range(len(source)):
        target[index] = source[index]


@helper
def sort_by(indices: Array, keys: Array) -> None:
    """Sort the indices in place by their keys.

    This is insertion sort, which is stable, and quick on an order that was nearly right.
    """
    for rank in range(1, len(indices)):
        index = indices[rank]
        while rank and keys[indices[rank - 1]] > keys[index]:
            indices[rank] = indices[rank - 1]
            rank -= 1
        indices[rank] = index


@helper
def rearrange(sequence: Array, kind: int, first: int, second: int) -> None:
    """Apply one of the three classic moves on a permutation, at two positions.

    `INSERTION` takes the element at `second`, and puts it just before the one at `first`. `SWAP`
    exchanges the two elements. `INVERSION` reverses the stretch between them, ends included.
    """
    if first == second:
        return  # this also covers a side without trucks
    if kind == INSERTION:
        element = sequence[second]
        step = 1 if second < first else -1
        target = first - 1 if second < first else first
        while second != target:
            sequence[second] = sequence[second + step]
            second += step
        sequence[target] = element
    elif kind == SWAP:
        sequence[first], sequence[second] = sequence[second], sequence[first]
    else:
        left = min(first, second)
        right = max(first, second)
        while left < right:
            sequence[left], sequence[right] = sequence[right], sequence[left]
            left += 1
            right -= 1
