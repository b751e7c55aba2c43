"""The methods that search over truck sequences: the hybrid GA, and its baselines NS and TNLSM.

They are those of "the paper": A hybrid genetic algorithm for integrated truck scheduling and
product routing on the cross-docking system with multiple receiving and shipping docks,
Mathematical Problems in Engineering (2021), article 2026834. `heuristics/genetic` describes them,
and the two rules that route the goods: dock-based routing (DBR) and sequence-based routing (SBR).
"""

from typing import TYPE_CHECKING

from ...heuristics import GASettings
from ...runtime.clock import work_time
from ..run import Run

if TYPE_CHECKING:
    from ...heuristics.genetic.repetitions import Search


def hga(run: Run, plain: bool = False) -> None:
    """Run the hybrid genetic algorithm. With `plain`, DBR runs without its shortcuts."""
    from ...heuristics.genetic import repetitions

    search = repetitions.genetic(run.instance, run.options.ga or GASettings())
    _repeat(run, search, run.options.evaluations, plain)


def baseline(run: Run) -> None:
    """Run NS or TNLSM, as the method's name says."""
    from ...heuristics.genetic import repetitions

    _repeat(run, repetitions.baseline(run.options.method), run.options.iterations or 1)


def _repeat(run: Run, search: "Search", limit: int | None, plain: bool = False) -> None:
    """Run the repetitions of a search, each with at most `limit` evaluations."""
    from ...heuristics.genetic import repetitions
    from ...heuristics.genetic.routing.decoding import DBR, PLAIN_DBR, RULES

    def set_share(share: float) -> None:
        run.share = share

    options = run.options
    rule = RULES[options.routing or "dbr"]
    if plain and rule == DBR:
        rule = PLAIN_DBR

    # These figures stand if the run ends before the repetitions have returned.
    run.figures.update(evaluations=0, search_seconds=0.0, cut_short=True)
    began = work_time()
    tally = repetitions.repeat(
        run.instance,
        search,
        rule,
        options.repetitions or 1,
        options.seed,
        run.threads,
        run.budget,
        run.best,
        on_share=set_share,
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
