"""The function `replay`: plans in, and the distribution of each one's value out."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...instances import Instance
from ...instances.instance import costs_of, require_instance
from ...instances.objectives import OBJECTIVES
from ...instances.options import UNSET
from ...instances.queries import times_of
from ...retiming.timetables.completion import MisfitError, complete
from ...rules.engines import require
from ...runtime.arrays import Ints
from ...runtime.errors import CheckError, InputError
from ...runtime.output import PathLike
from ...schedules import Result, Schedule, objective_value
from ..deviations.names import numbered
from .days import Days, drawn_days, observed_days, planned_day
from .outcome import Replay, ReplayRow

_SCENARIOS = 1000
_CONFIDENCE = 0.95


def replay(
    instance: Instance,
    plans: Any,
    *,
    delay: str | None = None,
    scenarios: int | None = None,
    arrivals: PathLike | None = None,
    seed: int = 0,
) -> Replay:
    """Evaluate plans on days whose trucks come early or late. This does not optimise them.

    Each truck keeps its dock, its place in the queue and its transfers, and starts as soon as it
    then can. All plans meet the same days. With neither `delay` nor `arrivals` there is one day, on
    which all trucks come as planned.

    Parameters
    ----------
    plans
        One plan or a list of them. Each is a result, or anything that `complete` takes.
    delay, scenarios, seed
        ``"normal:MEAN,DEVIATION"``, ``"uniform:LEAST,MOST"`` or ``"exponential:MEAN"``, and the
        number of days to draw, 1,000 by default. A delay is added to a truck's arrival in the
        instance, which is 0 if it states none.
    arrivals
        In place of those, a table of observed days, with the columns scenario, direction, truck and
        arrival.

    Raises
    ------
    CheckError
        If a plan is not feasible for the instance.
    """
    from .network import Network  # this loads numba

    require_instance(instance)
    require("replay", instance, "A replay")
    days, source = _days(instance, delay, scenarios, arrivals, seed)
    given = list(plans) if isinstance(plans, Sequence) and not isinstance(plans, str) else [plans]
    if not given:
        raise InputError("There is no plan to replay.")
    names = numbered(_name_of(plan, number) for number, plan in enumerate(given, 1))

    rows: list[ReplayRow] = []
    networks = []
    for name, plan in zip(names, given, strict=True):
        try:
            schedule = complete(instance, plan.schedule if isinstance(plan, Result) else plan)
        except MisfitError as error:
            raise CheckError(f"{name} is no plan for {instance.name}. {error}") from None
        networks.append(Network(instance, schedule))
        departures = networks[-1].departures(days.arrivals)
        rows.append(_row(instance, name, schedule, days, departures, rows[0] if rows else None))

    result = Replay(instance, tuple(rows), source, days, tuple(networks))
    for number, row in enumerate(rows):  # the checker sees each plan's worst day
        result.schedule(number, row.values.index(row.worst))
    return result


def _days(
    instance: Instance, delay: str | None, scenarios: int | None, table: PathLike | None, seed: int
) -> tuple[Days, str]:
    """Return the days that these arguments ask for, and what they are in words."""
    if delay is not None and table is not None:
        raise InputError("Give --delay or --arrivals, not both.")
    if delay is None and scenarios is not None:
        raise InputError("--scenarios is the number of days to draw: give --delay too.")
    if delay is not None:
        days = drawn_days(instance, delay, _SCENARIOS if scenarios is None else scenarios, seed)
        return days, f"{_count(days)} with delays {delay}"
    if table is not None:
        days = observed_days(instance, table)
        return days, f"{_count(days)} of {Path(table).name}"
    return planned_day(instance), "one day without delays"


def _count(days: Days) -> str:
    """Return the number of days in words."""
    return "one day" if len(days.names) == 1 else f"{len(days.names):,} days"


def _name_of(plan: object, number: int) -> str:
    """Return a plan's name: that of its file or its method, or else its number."""
    if isinstance(plan, str | os.PathLike):
        return os.fspath(plan)
    return plan.method if isinstance(plan, Result) and plan.method else f"plan {number}"


def _row(
    instance: Instance,
    name: str,
    plan: Schedule,
    days: Days,
    departures: Ints,
    first: ReplayRow | None,
) -> ReplayRow:
    """Return a plan's row, from its trucks' departures by [day, truck]."""
    values = _values(instance, days.arrivals, departures)
    differences = None if first is None else values - np.array(first.values)
    deadlines = times_of(instance).deadline
    misses = (departures > deadlines)[:, deadlines != UNSET]
    return ReplayRow(
        plan=name,
        planned=objective_value(instance, plan),
        mean=float(values.mean()),
        margin=_margin(values),
        difference=None if differences is None else float(differences.mean()),
        difference_margin=None if differences is None else _margin(differences),
        percentile_95=int(np.percentile(values, 95, method="inverted_cdf")),
        worst=int(values.max()),
        missed_deadlines=float(misses.mean()) if misses.size else None,
        days_with_a_miss=float(misses.any(axis=1).mean()) if misses.size else None,
        values=tuple(values.tolist()),
    )


def _values(instance: Instance, arrivals: Ints, departures: Ints) -> Ints:
    """Return the objective's value on each day. A flow time runs from that day's arrival."""
    if instance.objective == "makespan":
        return np.asarray(departures.max(axis=1))
    costs = costs_of(instance)
    outbound = slice(len(instance.supply), None)
    counts_from_arrival = OBJECTIVES[instance.objective].target == "arrival"
    targets = arrivals[:, outbound] if counts_from_arrival else costs.target
    by_truck = costs.weight * (departures[:, outbound] - targets).clip(0)
    return np.asarray(by_truck.sum(axis=1) if costs.is_sum else by_truck.max(axis=1))


def _margin(sample: Ints) -> float | None:
    """Return half the width of the confidence interval for a sample's mean, by Student's t."""
    if len(sample) < 2:
        return None
    from scipy.special import stdtrit

    quantile = stdtrit(len(sample) - 1, (1 + _CONFIDENCE) / 2)
    return float(quantile * sample.std(ddof=1) / math.sqrt(len(sample)))
