"""The GA's compiled scoring, for a user's own heuristic."""

import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....instances import Instance
from ....rules.engines import require
from ....rules.trucks import Trucks, trucks_of
from ....runtime.arrays import Array, zeros
from ....runtime.errors import InputError, one_of, shown
from ....runtime.kernels.compiler import inlined, kernel
from ...meter import COUNT, LIMIT, METER, SpentError
from .batch import SLOTS, Batch, batch_for, fill, makespan_in, route_each
from .decoding import DBR, RULES, apply_rule
from .state import Stock, stock_for

SCORED, SPENT = -1, -2  # what `score_rows` returns, unless it is the number of a bad row


class Scales(NamedTuple):
    """All that scoring needs."""

    trucks: Trucks
    stock: Stock
    batch: Batch
    rule: int
    calls: Array  # one number
    meter: Array
    seen: Array  # scratch, [truck]
    inbound: Array  # one row each, for a caller in numba
    outbound: Array
    value: Array


class Evaluator:
    """Gives the objective's value for two sequences of truck positions. `evaluator` makes one.

    Call it with two arrays for a value, or with two 2-D arrays for the value of each pair of
    rows. A position counts from 0, in the order of `inbound_trucks` or `outbound_trucks`.
    A numba function that gets it as an argument can call it with two 1-D arrays, from one
    thread at a time.

    Attributes
    ----------
    worst
        A value above this one means that a deadline is missed, by the difference in all.
    """

    def __init__(self, instance: Instance, routing: str = "dbr") -> None:
        if not isinstance(instance, Instance):
            raise InputError(f"Expected an Instance, not {shown(instance)}.")
        require("two sequences", instance, "Routing two sequences")
        rule, trucks = RULES[one_of(routing, "routing", RULES)], trucks_of(instance)
        self._sizes = len(instance.inbound_trucks), len(instance.outbound_trucks)
        scratch = zeros(max(self._sizes)), *(zeros(1, size) for size in self._sizes), zeros(1)
        state = trucks, stock_for(trucks), batch_for(trucks), rule
        self._scales, self._lock = Scales(*state, zeros(1), METER, *scratch), threading.Lock()
        self._made_from, self.worst = (instance, routing), trucks.worst

    @property
    def evaluations(self) -> int:
        """The pairs of sequences that it has scored."""
        return int(self._scales.calls[0])

    def __call__(self, inbound: ArrayLike, outbound: ArrayLike) -> Any:
        first = _positions(inbound, self._sizes[0], "inbound")
        second = _positions(outbound, self._sizes[1], "outbound")
        if first.shape[:-1] != second.shape[:-1]:
            raise InputError(
                f"Give as many inbound as outbound sequences, not the shapes {first.shape} and "
                f"{second.shape}."
            )
        rows = first.reshape(-1, self._sizes[0]), second.reshape(-1, self._sizes[1])
        values = np.empty(len(rows[0]), np.int64)
        with self._lock:
            outcome = score_rows(self._scales, *rows, values)
        if outcome == SPENT:
            raise SpentError
        if outcome != SCORED:
            row, side = divmod(outcome, 2)
            raise InputError(
                f"The {('inbound', 'outbound')[side]} sequence{f' in row {row}' * (first.ndim > 1)}"
                f" must hold each of 0 to {self._sizes[side] - 1} once, but is "
                f"{shown(rows[side][row].tolist())}."
            )
        return values if first.ndim > 1 else int(values[0])

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process builds its own, since the scratch arrays share memory."""
        return Evaluator, self._made_from

    @property
    def _numba_type_(self) -> Any:
        from .in_numba import type_of

        return type_of(self)


def evaluator(instance: Instance, routing: str = "dbr") -> Evaluator:
    """A fast function that gives the value of what `route` would build.

    Parameters
    ----------
    routing
        ``"dbr"`` (dock-based) or ``"sbr"`` (sequence-based).
    """
    return Evaluator(instance, routing)


def _positions(sequences: ArrayLike, size: int, side: str) -> Array:
    try:
        array = np.asarray(sequences)
    except ValueError:
        raise InputError(f"The {side} sequences differ in length.") from None
    if array.dtype.kind not in "iu":
        raise InputError(
            f"The {side} sequence must hold truck positions, which are whole numbers from 0, "
            f"not {shown(sequences)}."
        )
    if array.ndim not in (1, 2) or array.shape[-1] != size:
        raise InputError(
            f"An {side} sequence must have {size} positions, but the shape is {array.shape}."
        )
    return array.astype(np.int64, order="C")  # a copy, which no other thread can change


@kernel
def score_rows(scales: Scales, inbound: Array, outbound: Array, values: Array) -> int:
    """Returns SCORED, SPENT, or twice the number of a bad row, plus 1 if it is outbound."""
    trucks, batch, rows = scales.trucks, scales.batch, len(values)
    for row in range(rows):
        if not _is_permutation(inbound[row], scales.seen):
            return 2 * row
        if not _is_permutation(outbound[row], scales.seen):
            return 2 * row + 1
    if scales.meter[COUNT] + rows > scales.meter[LIMIT]:
        return SPENT
    scales.meter[COUNT] += rows
    scales.calls[0] += rows
    batched = scales.rule == DBR and batch.pairs > 0
    for first in range(0, rows, SLOTS):
        slots = min(SLOTS, rows - first)
        if batched:
            for slot in range(slots):
                fill(trucks, batch, slot, inbound[first + slot])
            route_each(trucks, batch, slots, outbound, first)
        for row in range(first, first + slots):
            value = makespan_in(batch, row - first) if batched else 0
            if not value:
                value = apply_rule(scales.rule, trucks, scales.stock, inbound[row], outbound[row])
            values[row] = value
    return SCORED


@inlined
def _is_permutation(sequence: Array, seen: Array) -> bool:
    for truck in range(len(sequence)):
        seen[truck] = 0
    for truck in sequence:
        if not 0 <= truck < len(sequence) or seen[truck]:
            return False
        seen[truck] = 1
    return True
