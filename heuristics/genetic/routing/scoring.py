"""The kernel behind an `Evaluator`, which checks, counts and routes pairs of sequences."""

from typing import NamedTuple

from ....rules.trucks import Trucks
from ....runtime.arrays import Array, zeros
from ....runtime.kernels.compiler import inlined, kernel
from ...meter import COUNT, LIMIT, METER
from .batch import NOT_ROUTED, SLOTS, Batch, batch_for, fill_slot, makespan_in, route_slots
from .decoding import DBR, apply_rule
from .state import Stock, stock_for

# The statuses of `score_rows`. They are negative, as any other number points to a bad sequence.
SCORED = -1
SPENT = -2


class EvaluatorState(NamedTuple):
    """The data and the working arrays of one evaluator.

    Attributes
    ----------
    stock, batch
        The working arrays for routing one candidate, and for routing several at once.
    rule
        The routing rule, DBR or SBR.
    evaluations
        One number: the pairs of sequences that this evaluator has scored.
    meter
        The count and the limit of evaluations for the whole process, `meter.METER`.
    seen
        Scratch space for testing that a sequence is a permutation.
    inbound, outbound, value
        One row each, which pass the arguments and the result of a call from a numba function.
    """

    trucks: Trucks
    stock: Stock
    batch: Batch
    rule: int
    evaluations: Array
    meter: Array
    seen: Array
    inbound: Array
    outbound: Array
    value: Array


def evaluator_state_for(trucks: Trucks, rule: int) -> EvaluatorState:
    """Allocate the arrays of an evaluator."""
    outbound_count = len(trucks.handling) - trucks.inbound
    return EvaluatorState(
        trucks=trucks,
        stock=stock_for(trucks),
        batch=batch_for(trucks),
        rule=rule,
        evaluations=zeros(1),
        meter=METER,
        seen=zeros(max(trucks.inbound, outbound_count)),
        inbound=zeros(1, trucks.inbound),
        outbound=zeros(1, outbound_count),
        value=zeros(1),
    )


@kernel
def score_rows(state: EvaluatorState, inbound: Array, outbound: Array, values: Array) -> int:
    """Route each row of `inbound` with the same row of `outbound`, and fill in `values`.

    Returns SCORED on success. Otherwise nothing is scored or counted. It returns SPENT if the rows
    would pass the meter's limit. If a sequence is not a permutation, it returns twice the number of
    its row, plus 1 if it is the outbound one.
    """
    rows = len(values)
    for row in range(rows):
        if not _is_permutation(inbound[row], state.seen):
            return 2 * row
        if not _is_permutation(outbound[row], state.seen):
            return 2 * row + 1
    if state.meter[COUNT] + rows > state.meter[LIMIT]:
        return SPENT
    state.meter[COUNT] += rows
    state.evaluations[0] += rows

    trucks = state.trucks
    batch = state.batch
    batched = state.rule == DBR and batch.pairs > 0
    for first in range(0, rows, SLOTS):
        slots = min(SLOTS, rows - first)
        if batched:
            for slot in range(slots):
                fill_slot(trucks, batch, slot, inbound[first + slot])
            route_slots(trucks, batch, slots, outbound[first:].reshape(-1), outbound.shape[1])
        for row in range(first, first + slots):
            value = makespan_in(batch, row - first) if batched else NOT_ROUTED
            if value == NOT_ROUTED:
                value = apply_rule(state.rule, trucks, state.stock, inbound[row], outbound[row])
            values[row] = value
    return SCORED


@inlined
def _is_permutation(sequence: Array, seen: Array) -> bool:
    """Return whether a sequence of length n holds each of 0 to n − 1."""
    for truck in range(len(sequence)):
        seen[truck] = 0
    for truck in sequence:
        if not 0 <= truck < len(sequence) or seen[truck]:
            return False
        seen[truck] = 1
    return True
