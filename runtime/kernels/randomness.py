"""Random numbers for kernels. Each task owns a stream, so threads cannot change results.

The generator is a shortened SplitMix64, without its last shift. See Steele, Lea and Flood (2014),
"Fast splittable pseudorandom number generators". A numpy Generator would need reference counting
in the kernels.
"""

import math

import numpy as np

from ..arrays import Array
from .compiler import helper, inlined

_STEP = np.uint64(0x9E3779B97F4A7C15)
_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def stream(seed: int, task: int) -> Array:
    """Return the state of one task's stream. It is padded, to be alone on its cache line."""
    return np.random.SeedSequence(seed, spawn_key=(task,)).generate_state(16, np.uint64)


@inlined
def uniform(rng: Array) -> float:
    """Draw a number in [0, 1)."""
    rng[0] += _STEP
    bits = (rng[0] ^ (rng[0] >> np.uint64(30))) * _MIX[0]
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX[1]
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inlined
def below(rng: Array, count: int) -> int:
    """Draw an integer from 0 to `count` − 1."""
    return int(uniform(rng) * count)


@inlined
def tolerance(rng: Array, temperature: float) -> float:
    """Draw how much worse a candidate may be, by the Metropolis rule.

    Drawing this before the candidate is scored lets a bad one be dropped half-scored.
    """
    return -temperature * math.log(1.0 - uniform(rng))


@helper
def permute(rng: Array, sequence: Array) -> None:
    """Fill the sequence with a random permutation."""
    for position in range(len(sequence)):
        other = below(rng, position + 1)
        sequence[position] = sequence[other]
        sequence[other] = position
