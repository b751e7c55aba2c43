"""The GA's compiled scoring, for a user's own heuristic."""

import threading
from functools import cached_property
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike

from ....instances import Instance
from ....rules.engines import require
from ....rules.trucks import trucks_of
from ....runtime.arrays import Array, zeros
from ....runtime.errors import InputError, one_of, shown
from ...meter import METER, SpentError
from .batch import batch_for
from .decoding import RULES
from .in_numba import EvaluatorType
from .scoring import SCORED, SPENT, Scales, score_rows
from .state import stock_for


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
        self._made_from, self.worst = (instance, routing), trucks.worst_value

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

    @cached_property
    def _numba_type_(self) -> EvaluatorType:
        # This loads the kernel from our cache, before the caller is compiled.
        self(self._scales.inbound[:0], self._scales.outbound[:0])
        return EvaluatorType(numba.typeof(self._scales))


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
