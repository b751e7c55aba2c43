"""The methods that search over truck sequences: the hybrid GA, NS and TNLSM."""

from typing import TYPE_CHECKING

from ...heuristics import GASettings
from ...runtime.clock import work_time
from ..run import Run

if TYPE_CHECKING:
    from ...heuristics.genetic.repetitions import Search


def hga(run: Run, plain: bool = False) -> None:
    from ...heuristics.genetic import repetitions

    search = repetitions.genetic(run.instance, run.options.ga or GASettings())
    _repeat(run, search, run.options.evaluations, plain)


def baseline(run: Run) -> None:
    from ...heuristics.genetic import repetitions

    _repeat(run, repetitions.baseline(run.options.method), run.options.iterations or 1)


def _repeat(run: Run, search: "Search", limit: int | None, plain: bool = False) -> None:
    from ...heuristics.genetic import repetitions
    from ...heuristics.genetic.routing.decoding import DBR, PLAIN_DBR, RULES

    options, rule = run.options, RULES[run.options.routing or "dbr"]
    run.figures.update(evaluations=0, search_seconds=0.0, cut_short=True)
    began = work_time()
    tally = repetitions.repeat(
        run.instance,
        search,
        PLAIN_DBR if plain and rule == DBR else rule,
        options.repetitions or 1,
        options.seed,
        run.threads,
        run.budget,
        run.best,
        on_share=lambda share: setattr(run, "share", share),
        limit=limit,
        first=run.first_repetition,
    )
    run.figures.update(
        evaluations=tally.evaluations,
        search_seconds=round(work_time() - began, 4),
        repetition_values=tally.values,
        repeats=tally.repeats,
        traces=tally.traces,
        cut_short=run.budget.spent,
    )
