"""Unit handover for the interval model, with all goods of a pair in one uninterrupted *run*.

A run is an interval on each of its two trucks, and a truck's runs do not overlap. The single run is
a restriction of the problem. So the model's schedules are feasible, but its bound need not be
valid.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ...instances import Instance
from .constraints import Constraints
from .variables import Expression


class Run(NamedTuple):
    """The variables of the run between two trucks. Its times are free if they are not linked."""

    units: Expression
    unload_start: Expression
    load_start: Expression


def add_runs(
    constraints: Constraints, instance: Instance, horizon: int
) -> dict[tuple[int, int], Run]:
    """Add a run for each pair of trucks that has a product in common, and return those."""
    cp = constraints.cp
    runs = {}
    intervals_by_truck: dict[int, list[Any]] = defaultdict(list)
    for (i, j), shipped in constraints.shipped().items():
        link = constraints.variables.links[i, j]
        most = int(np.minimum(instance.supply[i], instance.demand[j - len(instance.supply)]).sum())
        run = Run(
            units=cp.new_int_var(0, most, ""),
            unload_start=cp.new_int_var(0, horizon, ""),
            load_start=cp.new_int_var(0, horizon, ""),
        )
        cp.add(run.units == shipped)
        cp.add(run.load_start >= run.unload_start + instance.moving_time).only_enforce_if(link)
        for truck, start in ((i, run.unload_start), (j, run.load_start)):
            end = cp.new_int_var(0, horizon, "")
            interval = cp.new_optional_interval_var(start, run.units, end, link, "")
            intervals_by_truck[truck].append(interval)
            cp.add(start >= constraints.stays[truck].start).only_enforce_if(link)
            cp.add(end <= constraints.stays[truck].end).only_enforce_if(link)
        runs[i, j] = run
    for intervals in intervals_by_truck.values():
        cp.add_no_overlap(intervals)
    return runs
