"""The evaluator, which gives a user's own heuristic the compiled routing that the GA uses.

This module checks the arguments and reports errors. The kernel is in `scoring`, and `in_numba` lets
a numba function call it.
"""

import threading
from functools import cached_property
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike

from ....instances import Instance
from ....instances.instance import require_instance
from ....rules.engines import require
from ....rules.trucks import trucks_of
from ....runtime.arrays import Array
from ....runtime.errors import InputError, one_of, shown
from ...meter import SpentError
from .decoding import RULES
from .in_numba import EvaluatorType
from .scoring import SCORED, SPENT, evaluator_state_for, score_rows


class Evaluator:
    """Gives the objective's value for two sequences of truck positions. `evaluator` makes one.

    Call it with two arrays for a value, or with two 2-D arrays for the value of each pair of
    rows. A position counts from 0, in the order of `inbound_trucks` or `outbound_trucks`.
    A numba function that gets it as an argument can call it with two 1-D arrays, from one
    thread at a time.

    Attributes
    ----------
    worst
        A value above this one means that deadlines are missed. The excess is the total time by
        which they are missed.
    """

    def __init__(self, instance: Instance, routing: str = "dbr") -> None:
        require_instance(instance)
        require("two sequences", instance, "Routing two sequences")
        rule = RULES[one_of(routing, "routing", RULES)]
        trucks = trucks_of(instance)
        self.worst = trucks.worst_value
        self._instance = instance
        self._routing = routing
        self._inbound_count = len(instance.inbound_trucks)
        self._outbound_count = len(instance.outbound_trucks)
        self._state = evaluator_state_for(trucks, rule)
        self._lock = threading.Lock()  # The kernel releases the GIL, and writes to the state.

    @property
    def evaluations(self) -> int:
        """The number of pairs of sequences that this evaluator has scored."""
        return int(self._state.evaluations[0])

    def __call__(self, inbound: ArrayLike, outbound: ArrayLike) -> Any:
        """Return the value of two sequences, or an array of values for two tables of sequences."""
        inbound_array = _positions(inbound, self._inbound_count, "inbound")
        outbound_array = _positions(outbound, self._outbound_count, "outbound")
        if inbound_array.shape[:-1] != outbound_array.shape[:-1]:
            raise InputError(
                "Give as many inbound as outbound sequences, not the shapes "
                f"{inbound_array.shape} and {outbound_array.shape}."
            )
        is_table = inbound_array.ndim > 1
        inbound_rows = np.atleast_2d(inbound_array)
        outbound_rows = np.atleast_2d(outbound_array)
        values = np.empty(len(inbound_rows), np.int64)
        with self._lock:
            status = score_rows(self._state, inbound_rows, outbound_rows, values)
        if status == SPENT:
            raise SpentError
        if status != SCORED:
            row, is_outbound = divmod(status, 2)
            side = "outbound" if is_outbound else "inbound"
            sequence = outbound_rows[row] if is_outbound else inbound_rows[row]
            where = f" in row {row}" if is_table else ""
            raise InputError(
                f"The {side} sequence{where} must hold each of 0 to {len(sequence) - 1} once, "
                f"but is {shown(sequence.tolist())}."
            )
        return values if is_table else int(values[0])

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the arguments, because copies of the arrays would not share their memory."""
        return Evaluator, (self._instance, self._routing)

    @cached_property
    def _numba_type_(self) -> EvaluatorType:
        """The type that numba gives this evaluator when it is passed to a numba function."""
        # Scoring no rows loads the kernel from our cache before the caller is compiled.
        self(self._state.inbound[:0], self._state.outbound[:0])
        return EvaluatorType(numba.typeof(self._state))


def evaluator(instance: Instance, routing: str = "dbr") -> Evaluator:
    """Return a fast function that gives the value of the schedule that `route` would build.

    Parameters
    ----------
    routing
        ``"dbr"`` (dock-based) or ``"sbr"`` (sequence-based).
    """
    return Evaluator(instance, routing)


def _positions(sequences: ArrayLike, size: int, side: str) -> Array:
    """Check the type and shape of one side's sequences, and return them as 64-bit integers."""
    try:
        array = np.asarray(sequences)
    except ValueError:
        raise InputError(f"The {side} sequences differ in length.") from None
    if array.size and array.dtype.kind not in "iu":
        raise InputError(
            f"The {side} sequence must hold truck positions, which are whole numbers from 0, "
            f"not {shown(sequences)}."
        )
    if array.ndim not in (1, 2) or array.shape[-1] != size:
        raise InputError(
            f"An {side} sequence must have {size} positions, but the shape is {array.shape}."
        )
    return array.astype(np.int64, order="C")  # a copy, which no other thread can change
