"""Naming the rows for which a model rejects a schedule.

We solve the model's elastic program, in which each row may be missed at a price. The rows that
are missed in its optimum are those to blame.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...runtime import highs
from ...runtime.arrays import Array
from ...runtime.budget import Budget, OutOfTimeError
from ...runtime.linear_program import Program
from ...schedules import Violation
from ..solvers.matrix import Model, translate
from ..solvers.scaling import scale
from .changes import Changes

_PRICE_OF_OURS = 1e4  # so a row of ours is named only where none of the user's will do
_LONGEST_QUOTE = 100


def blame(model: Model, changes: Changes, budget: Budget) -> tuple[Violation, ...]:
    """Return the rows that fail where the model's rows, together, fail by least."""
    unnamed = Violation("model", "no values of its other variables meet its constraints.")
    try:
        translation = translate(model, budget)
    except OutOfTimeError:
        return (unnamed,)
    scaled = scale(translation.program)
    theirs = set(map(id, changes.rows))
    prices = [1 if id(row) in theirs else _PRICE_OF_OURS for row in translation.constraints]
    values = highs.run(_elastic(scaled.program, np.array(prices)), budget.share(1, 10)).values
    if values is None:
        return (unnamed,)
    misses = values[len(scaled.columns) :].reshape(2, -1).sum(axis=0)
    found = [
        Violation(row.name, f"{_quoted(row)} is off by {miss * unit:.6g}.")
        for row, miss, unit in zip(translation.constraints, misses, scaled.rows, strict=True)
        if miss > 1e-6
    ]
    suspects = [Violation(part.name, "it may be what fails.") for part in translation.left_out]
    return tuple(found or suspects or [unnamed])


def _elastic(program: Program, prices: Array) -> Program:
    """Return the program in which each row may be missed, in either direction, at its price."""
    rows, columns, values = program.entries
    column_count = len(program.cost)
    slacks = np.arange(2 * len(prices))
    return replace(
        program,
        cost=np.concatenate([np.zeros(column_count), prices, prices]),
        lower=np.pad(program.lower, (0, len(slacks))),
        upper=np.pad(program.upper, (0, len(slacks)), constant_values=np.inf),
        integer=np.pad(program.integer, (0, len(slacks))),
        entries=(
            np.append(rows, slacks % len(prices)),
            np.append(columns, column_count + slacks),
            np.append(values, np.repeat([1.0, -1.0], len(prices))),
        ),
    )


def _quoted(row: Any) -> str:
    """Return a row as text, if that is short enough to read."""
    text = " ".join(str(row.expr).split())
    return text if len(text) <= _LONGEST_QUOTE else "the constraint"
