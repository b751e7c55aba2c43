"""The 240 sparse instances of Provezano Coutinho (2026), rebuilt from their names.

The recipe and its seed are published at github.com/provezano/crossdock-union-bounds. The files
themselves, at doi:10.5281/zenodo.23933868 under CC BY 4.0, could not be had. The rebuilt instances
match the 34 pairs of docks and the 58 densities that the source prints.

All come from one random stream, so each depends on all that were drawn before it.
"""

import functools
import zlib
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Array, Ints
from ..runtime.errors import InputError

_SEED = 20261104
# The checksum of all instances, as numpy does not promise the same stream in every version.
_CHECKSUM = 3987740112
_CHANCE_BETWEEN_BLOCKS = 0.02


class Group(NamedTuple):
    """How a group's instances are drawn.

    Attributes
    ----------
    chance
        That two trucks of one block are linked.
    docks
        The receiving and the shipping docks. If None, each side draws 2 to 10.
    sizes, instances
        The numbers of inbound trucks, and the instances of each size.
    """

    chance: float
    blocks: int = 1
    docks: tuple[int, int] | None = None
    sizes: tuple[int, ...] = (30, 60, 100)
    instances: int = 10


# In the order in which they are drawn. A name's first letter is its family: sparse, in blocks,
# with unequal docks, or large.
GROUPS = {
    "S1": Group(0.1),
    "S2": Group(0.2),
    "S3": Group(0.3),
    "B3": Group(0.6, blocks=3),
    "B6": Group(0.6, blocks=6),
    "U2x10": Group(0.5, docks=(2, 10), instances=5),
    "U10x2": Group(0.5, docks=(10, 2), instances=5),
    "U2x6": Group(0.5, docks=(2, 6), instances=5),
    "U6x2": Group(0.5, docks=(6, 2), instances=5),
    "LS2": Group(0.2, sizes=(150, 200, 300), instances=5),
    "LB6": Group(0.6, blocks=6, sizes=(150, 200, 300), instances=5),
}
NAMES = tuple(
    f"sparse-{name}-{size}-{index}"
    for name, group in GROUPS.items()
    for size in group.sizes
    for index in range(group.instances)
)
SAMPLE = tuple(name for name in NAMES if name.endswith("-4"))
NAMING = (
    "The sparse instances of Provezano Coutinho (2026) are named sparse-GROUP-INBOUND-INDEX. S1, "
    "S2, S3, B3 and B6 have 30, 60 or 100 inbound trucks and an index from 0 to 9. U2x10, U10x2, "
    "U2x6 and U6x2 have those sizes, and LS2 and LB6 have 150, 200 or 300, with an index from 0 to "
    "4. sparse-sample stands for the 33 with the index 4."
)


def numbers_of(name: str) -> list[int]:
    """Return the numbers of an instance's file, in the format of Cota et al."""
    numbers: list[int] = _all_numbers()[name].tolist()
    return numbers


@functools.cache
def _all_numbers() -> dict[str, Array]:
    """Draw all instances, and return their numbers by name."""
    stream = np.random.default_rng(_SEED)
    drawn = {}
    for name in NAMES:
        _, group, size, _ = name.split("-")
        drawn[name] = _draw(stream, GROUPS[group], int(size)).astype(np.int16)
    if zlib.crc32(np.concatenate(list(drawn.values())).astype("<i2").tobytes()) != _CHECKSUM:
        raise InputError(
            f"The sparse instances cannot be rebuilt with numpy {np.__version__}, whose random "
            "numbers differ from those of numpy 2.0."
        )
    return drawn


def _draw(stream: np.random.Generator, group: Group, inbound: int) -> Ints:
    """Draw the next instance. The order of the draws is part of the recipe."""
    outbound = int(stream.integers(inbound * 4 // 5, inbound * 6 // 5 + 1))
    docks = group.docks or (stream.integers(2, 11), stream.integers(2, 11))
    inbound_blocks = _blocks(stream, inbound, group.blocks)
    outbound_blocks = _blocks(stream, outbound, group.blocks)
    in_one_block = outbound_blocks[:, None] == inbound_blocks
    chances = np.where(in_one_block, group.chance, _CHANCE_BETWEEN_BLOCKS)
    feeders = stream.random((outbound, inbound)) < chances
    _link_lone_trucks(stream, feeders, in_one_block)
    _link_lone_trucks(stream, feeders.T, in_one_block.T)
    inbound_handling = stream.integers(10, 101, inbound)
    outbound_handling = stream.integers(10, 101, outbound)
    head = [inbound, outbound, *docks]
    return np.concatenate([head, inbound_handling, outbound_handling, feeders.ravel()])


def _blocks(stream: np.random.Generator, trucks: int, blocks: int) -> Ints:
    """Return each truck's block. The blocks are as equal in size as can be."""
    in_turn = np.arange(trucks) % blocks
    return stream.permutation(in_turn) if blocks > 1 else in_turn


def _link_lone_trucks(stream: np.random.Generator, linked: Array, in_one_block: Array) -> None:
    """Link each row's truck that has no link to a random truck of its own block."""
    for truck in np.flatnonzero(~linked.any(axis=1)):
        linked[truck, stream.choice(np.flatnonzero(in_one_block[truck]))] = True
