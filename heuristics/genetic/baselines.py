"""Neighbourhood search (NS) and two-nested-loop search with mutation (TNLSM).

These are the earlier heuristics by Yu with which the paper compares its GA. It gives only their
names and that they use SBR, and we could not obtain their source. So both are our reconstructions:
NS as a multi-start descent by first improvement, and TNLSM as two nested random hill climbers.

Both kernels work on `rows`, a table of three candidates. Each is an inbound sequence followed by an
outbound one. They run until the scorer stops, and the scorer keeps the best candidate.
"""

from ...runtime.arrays import Array
from ...runtime.kernels.compiler import inlined, kernel
from ...runtime.kernels.randomness import below, permute
from ...runtime.kernels.sequences import INSERTION, SWAP, copy, rearrange
from .fitness import EVALUATION_LIMIT, EVALUATIONS, Scorer, is_stopped, score_pair
from .operators import MUTATION_KINDS

ROW_COUNT = 3
_CURRENT, _TRIAL, _INNER_TRIAL = range(ROW_COUNT)

_INNER_TRIALS_PER_TRUCK = 2  # the length of TNLSM's inner loop, for each inbound truck


@kernel
def neighbourhood_search(scorer: Scorer, rows: Array, rng: Array) -> None:
    """Run NS: descend by insertions and swaps in either sequence, and restart at local optima."""
    inbound_count = scorer.trucks.inbound
    length = rows.shape[1]
    while not is_stopped(scorer):
        value = _start_at_random(scorer, rows, rng)
        improved = True
        while improved:
            improved = False
            for first in range(length):
                # A move stays within the sequence of one side.
                side_start = 0 if first < inbound_count else inbound_count
                side_end = inbound_count if first < inbound_count else length
                for second in range(side_start, side_end):
                    for kind in range(INSERTION, SWAP + 1):
                        if is_stopped(scorer):
                            return
                        # A swap is symmetric, so it is tried in one direction only.
                        if second == first or (kind == SWAP and second < first):
                            continue
                        copy(rows[_TRIAL], rows[_CURRENT])
                        rearrange(rows[_TRIAL], kind, first, second)
                        trial_value = score_pair(scorer, rows, _TRIAL)
                        if trial_value < value:
                            value = trial_value
                            improved = True
                            copy(rows[_CURRENT], rows[_TRIAL])


@kernel
def two_nested_loops(scorer: Scorer, rows: Array, rng: Array) -> None:
    """Run TNLSM.

    The outer loop mutates the outbound sequence, and the inner loop fits the inbound sequence to it
    by mutations. Each loop keeps its result if that is no worse.
    """
    inbound_count = scorer.trucks.inbound
    value = _start_at_random(scorer, rows, rng)
    while not is_stopped(scorer):
        copy(rows[_TRIAL], rows[_CURRENT])
        _mutate_at_random(rows[_TRIAL][inbound_count:], rng)
        trial_value = score_pair(scorer, rows, _TRIAL)

        evaluations_left = scorer.counters[EVALUATION_LIMIT] - scorer.counters[EVALUATIONS]
        for _ in range(min(_INNER_TRIALS_PER_TRUCK * inbound_count, evaluations_left)):
            copy(rows[_INNER_TRIAL], rows[_TRIAL])
            _mutate_at_random(rows[_INNER_TRIAL][:inbound_count], rng)
            inner_value = score_pair(scorer, rows, _INNER_TRIAL)
            if inner_value <= trial_value:
                trial_value = inner_value
                copy(rows[_TRIAL], rows[_INNER_TRIAL])

        if trial_value <= value:
            value = trial_value
            copy(rows[_CURRENT], rows[_TRIAL])


@inlined
def _start_at_random(scorer: Scorer, rows: Array, rng: Array) -> int:
    """Make two random sequences the current candidate, and return its value."""
    permute(rng, rows[_CURRENT, : scorer.trucks.inbound])
    permute(rng, rows[_CURRENT, scorer.trucks.inbound :])
    return score_pair(scorer, rows, _CURRENT)


@inlined
def _mutate_at_random(sequence: Array, rng: Array) -> None:
    """Apply an insertion, a swap or an inversion at two random positions."""
    kind = below(rng, MUTATION_KINDS)
    first = below(rng, len(sequence))
    second = below(rng, len(sequence))
    rearrange(sequence, kind, first, second)
