"""Scoring the candidates of one repetition of a search, counting them, and keeping the best.

A candidate is an inbound and an outbound sequence, and its value is that of its routed schedule.

Searches often meet a candidate again, so recent values are kept in a direct-mapped cache. A
candidate is known there only by a 64-bit hash, which is the sum of its genes times random
multipliers. Two candidates share a hash with a chance below 1e-15. Even that could not give a wrong
schedule, because a schedule that is returned is always routed afresh.
"""

from typing import NamedTuple

import numpy as np

from ...rules.trucks import Trucks
from ...runtime.arrays import Array, zeros
from ...runtime.kernels.compiler import helper, inlined
from ...runtime.kernels.sequences import NEVER, copy
from .routing.batch import NOT_ROUTED, SLOTS, Batch, batch_for, fill_slot, makespan_in, route_slots
from .routing.decoding import DBR, PLAIN_DBR, apply_rule
from .routing.state import Stock, stock_for

# The entries of `Scorer.counters`.
EVALUATIONS = 0  # the candidates that have been scored
BEST_VALUE = 1
CACHE_HITS = 2  # the evaluations that the cache answered
EVALUATION_LIMIT = 3
IMPROVEMENTS = 4  # the rows of `Scorer.improvements` that are in use
_PAIR_ROW = 5  # this entry and those after it are scratch space for `score_pair`
_PAIR_VALUES = 6
_COUNTER_ENTRIES = 16  # a cache line or more, so that threads do not share one

_CACHED_HASH, _CACHED_VALUE = range(2)  # the columns of `Scorer.cache`
_MEMBER, _HASH, _EVALUATION = range(3)  # the columns of `Scorer.pending`
_FOUND_AT, _FOUND_VALUE = range(2)  # the columns of `Scorer.improvements`

_CACHE_BITS = 16
_MOST_IMPROVEMENTS = 4096


class Scorer(NamedTuple):
    """The working arrays and the records of one repetition.

    Attributes
    ----------
    stock, batch
        The working arrays for routing one candidate, and for routing several at once.
    rule
        The routing rule. Under PLAIN_DBR, every candidate is routed, and one at a time.
    hash_multipliers
        A random number for each position of the inbound and then the outbound sequence.
    cache
        The hashes and values of recent candidates. A hash's highest bits give its row.
    pending
        The candidates that wait to be routed together. Each has its row among the inbound
        sequences, its hash, and the number of its evaluation.
    counters
        The numbers that `EVALUATIONS` and the constants after it name.
    improvements
        For each new best candidate, the number of its evaluation and its value. Once the table is
        full, its last row is overwritten.
    best_sequences
        The best candidate's inbound sequence, followed by its outbound sequence.
    stop
        One flag, which another thread sets to end the search.
    """

    trucks: Trucks
    stock: Stock
    batch: Batch
    rule: int
    hash_multipliers: Array
    cache: Array
    pending: Array
    counters: Array
    improvements: Array
    best_sequences: Array
    stop: Array


def scorer_for(trucks: Trucks, rule: int, stop: Array, limit: int | None = None) -> Scorer:
    """Allocate a scorer that stops after `limit` evaluations, or once the flag `stop` is set."""
    truck_count = len(trucks.handling)
    counters = zeros(_COUNTER_ENTRIES)
    counters[BEST_VALUE] = NEVER
    counters[EVALUATION_LIMIT] = limit or NEVER
    return Scorer(
        trucks=trucks,
        stock=stock_for(trucks),
        batch=batch_for(trucks),
        rule=rule,
        hash_multipliers=np.random.default_rng(0).integers(-(2**63), 2**63, truck_count),
        cache=zeros(2**_CACHE_BITS, 2),
        pending=zeros(SLOTS, 3),
        counters=counters,
        improvements=zeros(_MOST_IMPROVEMENTS, 2),
        best_sequences=zeros(truck_count),
        stop=stop,
    )


@inlined
def is_stopped(scorer: Scorer) -> bool:
    """Return whether the search was told to stop, or has used up its evaluations."""
    return bool(scorer.stop[0] or scorer.counters[EVALUATIONS] >= scorer.counters[EVALUATION_LIMIT])


@helper
def score(scorer: Scorer, nest: Array, members: Array, outbound: Array, values: Array) -> None:
    """Score some inbound sequences, each together with the same outbound sequence.

    For each m in `members`, this sets ``values[m]`` to the value of the sequence ``nest[m]``. Once
    the scorer has stopped, the value is NEVER, and the candidate is not counted.
    """
    inbound_count = scorer.trucks.inbound
    outbound_hash = 1  # not 0, which is the hash in an unused row of the cache
    for position in range(len(outbound)):
        outbound_hash += scorer.hash_multipliers[inbound_count + position] * outbound[position]
    batched = scorer.rule == DBR and scorer.batch.pairs > 0

    pending = 0
    for rank in range(len(members)):
        member = members[rank]
        full_hash = outbound_hash
        for position in range(inbound_count):
            full_hash += scorer.hash_multipliers[position] * nest[member, position]
        row = _cache_row(full_hash)

        if is_stopped(scorer):
            values[member] = NEVER
        elif scorer.cache[row, _CACHED_HASH] == full_hash and scorer.rule != PLAIN_DBR:
            scorer.counters[EVALUATIONS] += 1
            scorer.counters[CACHE_HITS] += 1
            values[member] = scorer.cache[row, _CACHED_VALUE]
        else:
            scorer.counters[EVALUATIONS] += 1
            scorer.pending[pending, _MEMBER] = member
            scorer.pending[pending, _HASH] = full_hash
            scorer.pending[pending, _EVALUATION] = scorer.counters[EVALUATIONS]
            pending += 1

        is_last = rank + 1 == len(members)
        if pending and (pending == SLOTS or is_last or not batched):
            _route_pending(scorer, nest, pending, batched, outbound, values)
            pending = 0


@inlined
def score_pair(scorer: Scorer, rows: Array, row: int) -> int:
    """Return the value of ``rows[row]``, which is an inbound and then an outbound sequence."""
    # A kernel cannot allocate the two arrays that `score` takes, so spare counters serve as them.
    members = scorer.counters[_PAIR_ROW:_PAIR_VALUES]
    values = scorer.counters[_PAIR_VALUES:]
    members[0] = row
    score(scorer, rows, members, rows[row][scorer.trucks.inbound :], values)
    return int(values[row])


@inlined
def _cache_row(full_hash: int) -> int:
    return int((full_hash >> (64 - _CACHE_BITS)) & (2**_CACHE_BITS - 1))


@inlined
def _route_pending(
    scorer: Scorer, nest: Array, count: int, batched: bool, outbound: Array, values: Array
) -> None:
    """Route the first `count` pending candidates, store their values, and keep any new best."""
    if batched:
        for slot in range(count):
            fill_slot(scorer.trucks, scorer.batch, slot, nest[scorer.pending[slot, _MEMBER]])
        route_slots(scorer.trucks, scorer.batch, count, outbound, 0)

    for slot in range(count):
        member = scorer.pending[slot, _MEMBER]
        full_hash = scorer.pending[slot, _HASH]
        inbound = nest[member][: scorer.trucks.inbound]
        value = makespan_in(scorer.batch, slot) if batched else NOT_ROUTED
        if value == NOT_ROUTED:
            value = apply_rule(scorer.rule, scorer.trucks, scorer.stock, inbound, outbound)
        values[member] = value
        row = _cache_row(full_hash)
        scorer.cache[row, _CACHED_HASH] = full_hash
        scorer.cache[row, _CACHED_VALUE] = value

        if value < scorer.counters[BEST_VALUE]:
            scorer.counters[BEST_VALUE] = value
            copy(scorer.best_sequences, inbound)
            copy(scorer.best_sequences[len(inbound) :], outbound)
            entry = min(scorer.counters[IMPROVEMENTS], _MOST_IMPROVEMENTS - 1)
            scorer.improvements[entry, _FOUND_AT] = scorer.pending[slot, _EVALUATION]
            scorer.improvements[entry, _FOUND_VALUE] = value
            scorer.counters[IMPROVEMENTS] = entry + 1
