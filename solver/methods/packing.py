"""The bound `packing` within a run: a quick balancing first, and then the exact bin packing."""

import importlib
from collections.abc import Iterator

from ...bounds.packing import Packer
from ...rules.engines import runs
from ...runtime.budget import Budget
from ...runtime.clock import work_time
from ...runtime.tasks import Status, Steps, Task
from ..run import Run

PACKING_SECONDS = 5.0  # the exact packing takes a fraction of a second, or else may take hours

# The exact packing waits this long beside a search. Most small runs end sooner, and so load no MIP.
_DELAY_IF_DECISIVE = 0.1  # if its bound could prove the incumbent optimal
_DELAY_OTHERWISE = 0.3


def packer_for(run: Run, share: float) -> Packer | None:
    """Balance the docks in this share of the time, and record the first bound.

    Return the packer, or None where packing is no valid bound.
    """
    if not runs("packing", run.instance):
        return None
    packer = Packer(run.instance)
    packer.balance(run.budget.share(share))
    run.prove("packing", packer.bound)
    return packer


def pack_exactly(run: Run, packer: Packer | None, budget: Budget) -> None:
    """Raise the packing bound until it is exact or the budget ends."""
    if packer:
        for _ in _packing_steps(run, packer, budget):
            pass


def _may_raise_bound(run: Run, packer: Packer) -> bool:
    """Return whether the exact packing could still come above the run's bound."""
    return run.best.bound < packer.highest_bound


def _packing_steps(run: Run, packer: Packer, budget: Budget) -> Iterator[None]:
    """Raise the packing bound step by step, unless the run's bound is already beyond its reach."""
    if _may_raise_bound(run, packer):
        for _ in packer.steps(budget):
            run.prove("packing", packer.bound)
            yield


class PackingTask(Task):
    """The exact packing as a task beside the search, which begins after a short delay."""

    def __init__(self, run: Run, packer: Packer) -> None:
        self._run = run
        self._packer = packer
        self._created = work_time()
        self._packing: Task | None = None

    def step(self) -> Status:
        if self._packing is None:
            is_decisive = self._run.best.value <= self._packer.highest_bound
            delay = _DELAY_IF_DECISIVE if is_decisive else _DELAY_OTHERWISE
            if work_time() <= self._created + delay:
                return Status.WAITING
            if not _may_raise_bound(self._run, self._packer):
                return Status.FINISHED
            # Beside the search, importing Pyomo could use up the packing's share of a short run.
            importlib.import_module("....bounds.arcflow", __name__)
            budget = self._run.budget.share(0.3, PACKING_SECONDS)
            self._packing = Steps(_packing_steps(self._run, self._packer, budget))
        return self._packing.step()
