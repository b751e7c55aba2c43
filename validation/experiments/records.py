"""The race on the public benchmark: ours against the published records, and against PyJobShop."""

import csv
import functools
import importlib.util
from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version
from statistics import fmean
from typing import NamedTuple

from ...bounds import packing
from ...instances import Instance, read
from ...instances.queries import fingerprint
from ...rules.engines import is_fixed_flow_problem, runs
from ...runtime.budget import thread_count
from ...runtime.errors import InputError
from ...schedules import Result
from ...schedules.checker import require_feasible
from ...solver import solve
from ...solver.options import Options
from ..deviations import runner
from ..deviations.known import FOLDER
from ..reports.tables import Cell, Column, Table
from .race import Terms
from .sparse_records import family_table, is_sparse


class Record(NamedTuple):
    """An instance's published figures: the makespans of HgR and FB-ILS, and a lower bound."""

    hgr: int
    fbils: int
    union_bound: int


class Heat(NamedTuple):
    """All runs on one instance. The rival is PyJobShop, and has no figures if it was not run.

    The sparse instances have records only as mean gaps, so `search` is not run on them alone.
    """

    record: Record | None
    search: Result | None
    auto: Result
    rival_makespan: int | None
    rival_bound: int | None


@functools.cache
def records() -> dict[str, Record]:
    """Return the records by the instance's fingerprint, so that one with other docks has none."""
    lines = (FOLDER / "records.csv").read_text("utf-8").splitlines()
    _, *rows = csv.reader(line for line in lines if not line.startswith("#"))
    return {fingerprint(read(name)): Record(*map(int, figures)) for name, *figures in rows}


def race(
    instances: Sequence[Instance], terms: Terms, show: Callable[[str], None]
) -> Iterator[list[Table]]:
    """Yield the tables so far after each instance, so that Ctrl-C need not lose it."""
    for instance in instances:
        if not (is_fixed_flow_problem(instance) and runs("fixed-flow tree", instance)):
            raise InputError(
                f"{instance.name}: --records is for the problem of the public benchmark: truck "
                "handover, one route for every unit, the makespan, and no windows or mixed docks."
            )
    solve(instances[0], time_limit=2)  # loads the kernels before anything is timed
    heats = []
    for instance in instances:
        heats.append(_heat(instance, terms, show))
        tables = [
            _table(heats, terms),
            family_table(heat.auto for heat in heats if not heat.search),
        ]
        yield [table for table in tables if table.rows]


def _table(heats: list[Heat], terms: Terms) -> Table:
    """Return the table of makespans and bounds, with their means."""
    rows: list[Sequence[Cell]] = [
        [
            heat.auto.instance,
            heat.record.hgr if heat.record else None,
            heat.record.fbils if heat.record else None,
            heat.search.makespan if heat.search else None,
            heat.auto.makespan,
            heat.rival_makespan,
            heat.record.union_bound if heat.record else None,
            heat.auto.lower_bound,
            heat.rival_bound,
        ]
        for heat in heats
    ]
    titles = "HgR, FB-ILS, search, auto, PyJobShop, Union bound, Our bound, PyJobShop's bound"
    columns = [Column("Instance"), *(Column(title, "") for title in titles.split(", "))]
    _, *figure_columns = zip(*rows, strict=True)
    means = [None if None in cells else round(fmean(cells), 1) for cells in figure_columns]
    table = Table("The public benchmark", columns, rows, [["Mean", *means]], _notes(heats, terms))
    if any(heat.rival_bound is not None for heat in heats):
        rival = f"PyJobShop {version('pyjobshop')}, on OR-Tools {version('ortools')},"
        given = "a greedy schedule and the packing bound"
        table.notes.insert(1, f"{rival} had {terms.rival_seconds:g} s, {given}.")
    else:
        table.advice = "PyJobShop needs pip install '.[pyjobshop]', and a --rival-time-limit."
    return table.without_empty_columns()


def _heat(instance: Instance, terms: Terms, show: Callable[[str], None]) -> Heat:
    """Run `search`, `auto` and, if it is installed, PyJobShop on one instance."""
    from ...heuristics.job_shop import greedy_start, solve_job_shop

    show(instance.name)
    search = None
    if not is_sparse(instance):
        alone = Options(method="search", time_limit=terms.seconds, threads=1)
        [search] = runner.run(instance, alone)
    [auto] = runner.run(instance, Options(time_limit=2 * terms.seconds, threads=terms.threads))
    schedule = None
    bound = None
    if terms.rival_seconds and importlib.util.find_spec("pyjobshop"):
        threads = thread_count(terms.threads)
        start = greedy_start(instance)
        known_bound = packing(instance, terms.rival_seconds / 10)
        schedule, bound = solve_job_shop(instance, start, known_bound, terms.rival_seconds, threads)
    if schedule:
        require_feasible(instance, schedule, "PyJobShop")
    makespan = schedule.makespan if schedule else None
    return Heat(records().get(fingerprint(instance)), search, auto, makespan, bound)


def _notes(heats: list[Heat], terms: Terms) -> list[str]:
    """Return the notes under the table: the terms, the comparison, and the records' sources."""
    ratio = fmean(heat.auto.makespan / heat.auto.lower_bound for heat in heats)
    proven = sum(heat.auto.status == "optimal" for heat in heats)
    note = (
        f"auto had {2 * terms.seconds:g} s, proved {proven} of {len(heats)}, and its mean makespan "
        f"over bound is {ratio:.4f}."
    )
    if any(heat.search for heat in heats):
        note = f"search had {terms.seconds:g} s on one thread. {note}"
    notes = [note]
    pairs = [(heat.search, heat.record.fbils) for heat in heats if heat.record and heat.search]
    if pairs:
        better = sum(search.makespan < record for search, record in pairs)
        worse = sum(search.makespan > record for search, record in pairs)
        seconds = _seconds_to([search for search, _ in pairs], sum(record for _, record in pairs))
        notes += [
            f"Against FB-ILS, search was better on {better} and worse on {worse} of {len(pairs)}. "
            + (
                "It never matched their mean."
                if seconds is None
                else f"It matched their mean after {seconds:.2f} s."
            ),
            "HgR is from Fonseca, Nogueira and Ravetti (2019). FB-ILS and the union bound are "
            "stored runs of the programs of Provezano Coutinho (2026). The bound had about 3 s, so "
            "from 60 trucks on it may lie 1 to 2% below the published one. FB-ILS had 10 s, a "
            "third of it in system calls, but its last 5 s gained only 0.03%.",
        ]
    return notes


def _seconds_to(results: list[Result], total: int) -> float | None:
    """Return the least time limit at which the makespans would have added up to at most `total`."""
    gains = []
    for number, result in enumerate(results):
        gains += [(point.seconds, number, point.objective_value) for point in result.history]
    best: dict[int, int] = {}  # by the result's number
    for seconds, number, makespan in sorted(gains):
        best[number] = min(makespan, best.get(number, makespan))
        if len(best) == len(results) and sum(best.values()) <= total:
            return seconds
    return None
