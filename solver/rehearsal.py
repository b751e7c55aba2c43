"""While a first run compiles its search, a second process compiles its trees, by trying them."""

import contextlib
import functools
import logging
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from ..heuristics.first_come import first_schedule
from ..instances import Instance
from ..instances.queries import is_plain
from ..rules.engines import Engine, engines_for, runs
from ..runtime import compilation
from ..runtime.budget import Budget, thread_count
from ..runtime.folders import cache_folder
from ..schedules.assembly import queues_of
from ..schedules.incumbent import Incumbent

if TYPE_CHECKING:
    from ..bounds.pricing.tree import LagrangianBranchAndBound

_MOST_CELLS = 20_000  # on larger instances the second process would cost much memory
_SECONDS = 0.2  # for each tree, to reach a leaf


def expect(*engines: Engine) -> None:
    """So that a first run can tell its progress in compiling."""
    compilation.expected.update(name for engine in engines for name in engine.kernels)


def lagrangian_tree_of(instance: Instance, best: Incumbent) -> "LagrangianBranchAndBound":
    from ..bounds.pricing.relaxation import relaxation_of
    from ..bounds.pricing.tree import LagrangianBranchAndBound
    from ..retiming.starts import Starts

    return LagrangianBranchAndBound(
        relaxation_of(instance), lambda: best.value, Starts(instance, best).offer
    )


@contextlib.contextmanager
def rehearsing(instance: Instance, wanted: bool) -> Iterator[None]:
    """It begins with the first compilation, if any, and ends with the run."""

    ended = threading.Event()

    def end(close: Callable[[], None]) -> None:
        ended.wait()
        close()

    def rehearse() -> None:
        from ..runtime.process import Worker

        with contextlib.suppress(Exception):  # the run compiles whatever is missing itself
            if cache_folder():
                worker = Worker()
                threading.Thread(target=end, args=[worker.close], daemon=True).start()
                worker.call(_rehearse, instance)

    begin = functools.cache(threading.Thread(target=rehearse, daemon=True).start)
    helps = wanted and thread_count(None) > 1 and instance.supply.size <= _MOST_CELLS
    compilation.listeners += [begin] * helps
    try:
        yield
    finally:
        ended.set()
        if helps:
            compilation.listeners.remove(begin)


def _rehearse(instance: Instance) -> None:
    from ..bounds.branching.catalogue import trees_of

    logging.disable()
    first = first_schedule(instance)
    if is_plain(instance):  # where the search needs its routing long before any tree
        from ..bounds.branching.sequences import Direction

        queues, best = queues_of(instance, first), Incumbent(instance, Budget())
        list(Direction(instance, False).settle(queues, first.makespan, best, Budget(_SECONDS)))
    for tree in trees_of(engines_for(instance, "tree"), instance, 1):
        best, budget = Incumbent(instance, Budget()), Budget(_SECONDS)
        best.offer(first)
        for _ in tree.refute(value := best.value - 1, None, best, budget):
            if budget.spent or best.value <= value:
                break
    if runs("prices", instance):
        best, budget = Incumbent(instance, Budget()), Budget(_SECONDS)
        for _ in lagrangian_tree_of(instance, best).steps():
            if budget.spent:
                break
