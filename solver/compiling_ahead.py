"""Compiling ahead, which shortens a first run.

Kernels are compiled when they are first called, one at a time. While a first run compiles its first
kernel, a second process tries out on the same instance what the run will need next. That compiles
those kernels into the cache, where the run finds them. The second process's results are thrown
away.
"""

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator

from ..heuristics.first_come import first_schedule
from ..instances import Instance
from ..instances.queries import is_plain
from ..rules.engines import ENGINES, Engine, engines_for, runs
from ..runtime import compilation
from ..runtime.budget import Budget, thread_count
from ..runtime.folders import cache_folder
from ..runtime.process import Worker
from ..schedules.assembly import queues_of, stays_of
from ..schedules.incumbent import Incumbent

_MOST_CELLS = 20_000  # of the supply table. Beyond that, a second process would cost much memory
_TRIAL_SECONDS = 0.2  # for each tree, which is enough to reach a leaf


def expect(*engines: Engine) -> None:
    """Note the kernels that these engines may need, so that a first run can show its progress."""
    for engine in engines:
        compilation.expected.update(engine.kernels)


@contextlib.contextmanager
def compiling_ahead(instance: Instance, tree_first: bool = False) -> Iterator[None]:
    """Start the second process if a kernel is compiled within the block. End it with the block.

    `tree_first` says that the run itself begins with the trees, and not with the search. The event
    tree is the longest to compile, so beside it the second process prepares its retiming. In any
    other run it tries the trees, and waits at a kernel that the run is already compiling.
    """
    has_one_core = thread_count(None) == 1  # a run's `threads` limit its work, not its compiling
    if has_one_core or instance.supply.size > _MOST_CELLS:
        yield
        return

    ended = threading.Event()
    begins_with_event_tree = tree_first and ENGINES["event tree"] in engines_for(instance, "tree")
    work = _try_the_retiming if begins_with_event_tree else _try_the_trees
    thread = threading.Thread(target=_run_second_process, args=(work, instance, ended), daemon=True)

    def start_once() -> None:
        if thread.ident is None:
            thread.start()

    compilation.listeners.append(start_once)
    try:
        yield
    finally:
        ended.set()
        compilation.listeners.remove(start_once)


def _run_second_process(
    work: Callable[[Instance], None], instance: Instance, ended: threading.Event
) -> None:
    """Do the work in another process, and kill that process once `ended` is set."""

    def close_at_the_end(worker: Worker) -> None:
        ended.wait()
        worker.close()

    # No failure here matters, as the run itself compiles whatever it does not find in the cache.
    with contextlib.suppress(Exception):
        if cache_folder():
            worker = Worker()
            threading.Thread(target=close_at_the_end, args=[worker], daemon=True).start()
            worker.call(work, instance)


def _try_the_trees(instance: Instance) -> None:
    """Run each of the instance's trees for a moment, in the order in which a run needs them."""
    from ..bounds.branching.catalogue import trees_of
    from ..bounds.branching.sequences import Direction
    from ..bounds.pricing.tree import lagrangian_tree_of

    logging.disable()
    first = first_schedule(instance)

    # The routing of dock queues comes first, as the search needs it before any tree has a leaf.
    if is_plain(instance):
        queues = queues_of(instance, first)
        best = Incumbent(instance, Budget())
        direction = Direction(instance, mirror=False)
        for _ in direction.settle(queues, first.makespan, best, Budget(_TRIAL_SECONDS)):
            pass

    for tree in trees_of(engines_for(instance, "tree"), instance, 1):
        best = Incumbent(instance, Budget())
        best.offer(first)
        value = best.value - 1
        budget = Budget(_TRIAL_SECONDS)
        for _ in tree.refute(value, None, best, budget):
            if budget.spent or best.value <= value:
                break

    if runs("prices", instance):
        budget = Budget(_TRIAL_SECONDS)
        for _ in lagrangian_tree_of(instance, Incumbent(instance, Budget())).steps():
            if budget.spent:
                break


def _try_the_retiming(instance: Instance) -> None:
    """Retime the first schedule for a moment, as the event tree will do at its leaves."""
    from ..retiming.departures import Retimer

    logging.disable()
    first = first_schedule(instance)
    best = Incumbent(instance, Budget())
    budget = Budget(_TRIAL_SECONDS)
    for _ in Retimer(instance, best, budget).improve(stays_of(instance, first), best.value - 1):
        if budget.spent:
            break
