"""Pyomo's own check of the values that a model's variables hold, whichever solver gave them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pyomo.environ as pyo

from .matrix import Model

_TOLERANCE = 1e-5


def broken(model: Model, variables: Iterable[Any], units: Mapping[int, float]) -> Iterator[Any]:
    """Yield each variable and active constraint that does not hold.

    `units` gives, by a constraint's id, the size of its least term: the tolerance is a share of it.
    """
    yield from filter(outside_domain, variables)
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        activity = pyo.value(body, exception=False)
        if not _between(lower, activity, upper, _TOLERANCE * units.get(id(constraint), 1.0)):
            yield constraint
    for ordered_set in model.component_data_objects(pyo.SOSConstraint, active=True):
        members = sorted(ordered_set.get_items(), key=lambda member: member[1])
        used = [n for n, (variable, _) in enumerate(members) if abs(variable.value) > _TOLERANCE]
        if used and used[-1] - used[0] >= ordered_set.level:
            yield ordered_set


def outside_domain(variable: Any) -> bool:
    """Return whether a variable's value misses its bounds or its domain by more than noise."""
    value = variable.value
    if not _between(variable.lb, value, variable.ub, _TOLERANCE):
        return True
    is_nearly_integer = abs(value - round(value)) <= _TOLERANCE
    return not (value in variable.domain or (is_nearly_integer and round(value) in variable.domain))


def _between(lower: float | None, activity: Any, upper: float | None, slack: float) -> bool:
    """Return whether a value is a finite real number within the limits, of which None is none."""
    if activity is None or isinstance(activity, complex) or not math.isfinite(activity):
        return False
    return (lower is None or activity >= lower - slack) and (
        upper is None or activity <= upper + slack
    )
