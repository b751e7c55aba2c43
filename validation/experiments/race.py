"""Speed and quality, side by side: `auto`, `hga` and CP-SAT.

Runs follow one another, so that none shares the cores with another.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ...heuristics import GASettings
from ...instances import Instance
from ...instances.objectives import in_words
from ...rules.engines import properties_of
from ...runtime.errors import CheckError, InputError
from ...runtime.ortools import is_available
from ...runtime.version import versions
from ...schedules import Result
from ...solver import NoScheduleError, solve
from ...solver.options import Options
from ...solver.run import Callback
from ..deviations import runner
from ..reports.tables import Cell, Column, Table


@dataclass(frozen=True)
class Terms:
    """What the methods of a race are given."""

    seconds: float  # for auto
    rival_seconds: float  # for CP-SAT
    ga_seconds: float
    seeds: int
    threads: int | None


@dataclass(frozen=True)
class Heat:
    """All runs on one instance. A method that found no schedule has no result."""

    instance: Instance
    auto: list[Result]
    cpsat: Result | None
    hga: Result | None  # one repetition, on one thread
    search: Result | None  # on one thread too, stopped on reaching hga's value

    def seconds_to_hga(self, result: Result | None) -> float | None:
        """Return when a run first reached the final value of `hga`, or None if it never did."""
        if not (result and self.hga):
            return None
        goal = self.hga.objective_value
        return next(
            (point.seconds for point in result.history if point.objective_value <= goal), None
        )


def race(
    instances: Sequence[Instance], terms: Terms, show: Callable[[str], None]
) -> Iterator[list[Table]]:
    """Yield the tables so far after each instance, so that Ctrl-C need not lose them."""
    # Load every kernel and library before anything is timed.
    kinds = {frozenset(properties_of(instance)): instance for instance in instances}
    for instance in kinds.values():
        with contextlib.suppress(NoScheduleError):
            solve(instance, "auto", time_limit=2)
            solve(instance, "hga", time_limit=2, repetitions=1, ga=GASettings(generations=0))
    heats = []
    for instance in instances:
        heats.append(_heat(instance, terms, show))
        yield [_quality(heats, terms), _speed(heats)]


def ga_speed(instance: Instance, ga: GASettings, show: Callable[[str], None]) -> Table:
    """Time full repetitions of the tuned and the plain GA, which must give the same schedule."""
    runs = []
    for method, threads, repetitions in (("hga-plain", 1, 1), ("hga", 1, 1), ("hga", 2, 2)):
        show(f"{instance.name}: {method} on {threads} of the threads")
        options = Options(method=method, ga=ga, threads=threads, repetitions=repetitions)
        runs += runner.run(instance, options)
    plain, tuned, on_two_threads = runs
    if plain.schedule != tuned.schedule:
        raise CheckError(f"The tuned and the plain GA disagree on {instance.name}.")

    columns = [
        Column("Method"),
        Column("Threads", ""),
        Column(in_words(instance.objective).capitalize(), ""),
        Column("Time s", ".1f"),
        Column("µs a candidate", ".1f"),
        Column("Rate against plain", ".2f"),
    ]
    rows: list[Sequence[Cell]] = [
        [
            run.method,
            run.settings["threads"],
            run.objective_value,
            run.search_seconds,
            1e6 / _rate(run),
            _rate(run) / _rate(plain),
        ]
        for run in runs
    ]
    gain = _rate(on_two_threads) / _rate(tuned)
    note = f"On one thread both gave the same schedule. Two threads were {gain:.2f} times as fast."
    return Table(f"The GA's speed on {instance.name}", columns, rows, notes=[note])


def _rate(result: Result) -> float:
    """Return a run's evaluations per second."""
    return (result.evaluations or 0) / (result.search_seconds or 1)


def _heat(instance: Instance, terms: Terms, show: Callable[[str], None]) -> Heat:
    """Run every method of the race on one instance."""

    def run(
        method: str, seconds: float, callback: Callback | None = None, **options: Any
    ) -> Result | None:
        show(f"{instance.name}: {method}")
        options.setdefault("threads", terms.threads)
        chosen = Options(method=method, time_limit=seconds, **options)
        try:
            return runner.run(instance, chosen, callback=callback)[0]
        except NoScheduleError:
            return None

    auto = [run("auto", terms.seconds, seed=seed) for seed in range(terms.seeds)]
    try:
        has_rival = terms.rival_seconds and is_available()
        cpsat = run("cpsat", terms.rival_seconds) if has_rival else None
    except InputError:  # too large to build
        cpsat = None
    hga = run("hga", terms.ga_seconds, threads=1, repetitions=1)
    search = hga and run(
        "search",
        terms.ga_seconds,
        threads=1,
        callback=lambda now: now.objective_value <= hga.objective_value,
    )
    return Heat(instance, list(filter(None, auto)), cpsat, hga, search)


def _quality(heats: list[Heat], terms: Terms) -> Table:
    """Return the table of each method's value, with a note on who beat `auto`."""
    columns = [
        Column("Instance"),
        Column("Bound", ""),
        Column("auto, best", ""),
        Column("auto, worst", ""),
        Column("auto s", ".2f"),
        Column("hga", ""),
        Column("CP-SAT", ""),
        Column("CP-SAT s", ".1f"),
    ]
    rows: list[Sequence[Cell]] = []
    beaten = []
    for heat in heats:
        values = [result.objective_value for result in heat.auto]
        worst = max(values) if len(values) == terms.seeds else None
        rows.append(
            [
                heat.instance.name,
                max((result.lower_bound for result in heat.auto), default=None),
                min(values, default=None),
                worst,
                max((result.seconds for result in heat.auto), default=None),
                *(result.objective_value if result else None for result in (heat.hga, heat.cpsat)),
                heat.cpsat.seconds if heat.cpsat else None,
            ]
        )
        beaten += [
            f"{result.method} on {result.instance}"
            for result in (heat.hga, heat.cpsat)
            if result and (worst is None or result.objective_value < worst)
        ]
    notes = [
        f"auto had {terms.seconds:g} s for each of {terms.seeds} seeds, and its time is the "
        f"longest. CP-SAT {versions()['ortools']} had "
        f"{terms.rival_seconds:g} s. hga is one repetition on one thread, stopped at "
        f"{terms.ga_seconds:g} s.",
        f"A rival beat auto's worst seed: {', '.join(beaten)}."
        if beaten
        else "No rival beat auto's worst seed.",
    ]
    if not all(heat.cpsat for heat in heats):
        notes.append(
            "CP-SAT has no figure where it found no schedule, where its model is too large, or "
            "where it was not run."
        )
    objectives = dict.fromkeys(in_words(heat.instance.objective) for heat in heats)
    return Table(" and ".join(objectives).capitalize(), columns, rows, [], notes)


def _speed(heats: list[Heat]) -> Table:
    """Return the table of how soon `search` reaches the value of one repetition of `hga`."""
    columns = [Column("Instance"), Column("hga, whole s", ".2f")]
    columns += [Column("hga, to its best s", ".3f"), Column("search s", ".3f")]
    rows: list[Sequence[Cell]] = [
        [
            heat.instance.name,
            heat.hga.search_seconds if heat.hga and not heat.hga.cut_short else None,
            heat.seconds_to_hga(heat.hga),
            heat.seconds_to_hga(heat.search),
        ]
        for heat in heats
    ]
    table = Table("Time to the value of one repetition of hga, on one thread", columns, rows)
    complete = [[float(cell or 0) for cell in row[1:]] for row in rows if None not in row]
    if complete:
        in_full, to_best, search = map(sum, zip(*complete, strict=True))
        table.footer.append(["Total", in_full, to_best, search])
        table.notes.append(
            f"Over the complete rows, search was {to_best / max(search, 1e-4):,.1f} times as fast "
            "as hga in reaching that value."
        )
    return table
