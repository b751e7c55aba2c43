"""Splitting a tree into parts that threads can search independently.

Every part walks the same upper levels of the tree. At a fixed depth, the choices made so far are
hashed to the number of a part, and only that part goes on. So each leaf lies in exactly one part,
and the parts are of about equal size, although the subtrees are not.
"""

from typing import NamedTuple

from ...runtime.arrays import Array
from ...runtime.kernels.compiler import inlined

# The hash is multiplicative, in 32 bits. Any constants that mix well would do.
_HASH_MULTIPLIER = 0x2C1B3C6D
_HASH_SHIFT = 15
_HASH_MASK = 0xFFFFFFFF
_WEAK_BITS = 12  # the low bits of a product are the least mixed


class Scope(NamedTuple):
    """The makespan that a search tries to refute, and the part of the tree that it covers.

    Attributes
    ----------
    horizon
        The makespan less the moving time, which the trees take off all outbound times.
    split_depth
        The number of first choices that decide to which part a branch belongs. It is 0 if the
        search covers the whole tree.
    parts, part
        The number of parts, and the one to search.
    """

    horizon: int
    split_depth: int = 0
    parts: int = 1
    part: int = 0


@inlined
def is_outside_part(scope: Scope, choices: Array, count: int) -> bool:
    """Return whether the last of the first `count` choices leads into another part of the tree."""
    if count != scope.split_depth:
        return False
    code = 0
    for index in range(count):
        mixed = (code ^ (code >> _HASH_SHIFT)) + choices[index] + 1
        code = (mixed * _HASH_MULTIPLIER) & _HASH_MASK
    return bool((code >> _WEAK_BITS) % scope.parts != scope.part)
