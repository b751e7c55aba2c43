"""The public instances, rebuilt from their names: those of Cota et al. (2016), and `sparse`.

The recipe for the 10,500 of Cota et al. is inferred from the public files, and is not the authors'
own program. It reproduces all 900 files with 20 inbound trucks that we could obtain, and matches
the published sizes and bounds of 105 others.
"""

import functools

import numpy as np

from . import sparse

GROUPS = ("m2", "m4", "m10", "u24", "u210")  # m4 has 4 docks a side, and u24 from 2 to 4
SIZES = range(20, 81, 10)
SEEDS = range(17, 317)
NAMING = (
    "The public instances of Cota et al. (2016) are named cota-GROUP-INBOUND-SEED, with a group of "
    f"{', '.join(GROUPS)}, 20, 30, … or 80 inbound trucks, and a seed from 17 to 316. In validate, "
    "bench and race, cota-sample stands for one from each of these 35 cells."
)

# One instance from each cell, by size: those on which the records were measured.
_SAMPLE_SEEDS = {
    "m2": (203, 248, 101, 256, 107, 150, 169),
    "m4": (203, 155, 199, 170, 205, 130, 20),
    "m10": (233, 18, 176, 168, 159, 169, 125),
    "u24": (133, 131, 130, 147, 218, 123, 138),
    "u210": (19, 215, 161, 187, 184, 181, 192),
}
SAMPLE = tuple(
    f"cota-{group}-{size}-{seed}"
    for group, seeds in _SAMPLE_SEEDS.items()
    for size, seed in zip(SIZES, seeds, strict=True)
)


SAMPLES = {"cota-sample": SAMPLE, "sparse-sample": sparse.SAMPLE}
NAMINGS = {"cota": NAMING, "sparse": sparse.NAMING}  # by how the names begin


@functools.cache
def names() -> tuple[str, ...]:
    """Return the names of all public instances."""
    cota = (f"cota-{g}-{size}-{seed}" for g in GROUPS for size in SIZES for seed in SEEDS)
    return (*cota, *sparse.NAMES)


def is_name(name: str) -> bool:
    """Return whether this is the name of a public instance."""
    return name.startswith(tuple(NAMINGS)) and name in names()


def numbers_of(name: str) -> list[int]:
    """Return the numbers that a public instance's file holds, by drawing them again."""
    if name in sparse.NAMES:
        return sparse.numbers_of(name)
    _, group, size, seed = name.split("-")
    stream = np.random.RandomState(int(seed))
    inbound = int(size)

    def draw(least: int, most: int, *shape: int) -> np.ndarray:
        return np.asarray(least + (most - least + 1) * stream.random_sample(shape), int)

    outbound = int(draw(inbound * 4 // 5, inbound * 6 // 5, 1)[0])
    docks = [int(group[1:])] * 2 if group[0] == "m" else draw(2, int(group[2:]), 2).tolist()
    handling = draw(10, 100, inbound + outbound)
    feeds = draw(0, 1, inbound, outbound)
    return [inbound, outbound, *docks, *handling.tolist(), *feeds.T.ravel().tolist()]
