"""Sharing a few threads among many tasks, by stride scheduling.

A run has more tasks than threads: searches, trees and bounds. Each task works in steps of a few
milliseconds, and has a weight. A free thread always takes the task whose time so far, divided by
its weight, is the least. So the tasks get time in proportion to their weights, and five tasks keep
two threads busy to the end.

References
----------
Waldspurger and Weihl (1995). Stride scheduling: deterministic proportional-share resource
management. Technical memorandum MIT/LCS/TM-528.
"""

import heapq
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from enum import Enum, auto
from typing import NamedTuple

from .budget import Budget
from .clock import limit_time, work_time

_NAP_SECONDS = 0.001  # how long a thread sleeps after it has met a waiting task
_WAITING_WEIGHT = 0.05  # the weight at which that sleep is charged to the task
_POLL_SECONDS = 0.02  # how often the caller's thread looks at the budget


class Status(Enum):
    """What one step of a task has come to."""

    WORKED = auto()
    WAITING = auto()  # the task had nothing to do, but may have later
    FINISHED = auto()


class Task(ABC):
    """Work that is done in short steps. Only one thread at a time steps a task."""

    @abstractmethod
    def step(self) -> Status:
        """Work for a few milliseconds, and say whether there is more to do."""

    def weight(self) -> float:
        """Return the task's present share of the time, relative to the other tasks."""
        return 1.0


class Steps(Task):
    """A task that advances an iterator. The iterator yields False where it has to wait."""

    def __init__(self, steps: Iterator[bool | None]) -> None:
        self._steps = steps

    def step(self) -> Status:
        try:
            has_worked = next(self._steps)
        except StopIteration:
            return Status.FINISHED
        return Status.WAITING if has_worked is False else Status.WORKED


class _Entry(NamedTuple):
    """A task in the queue. The number breaks ties, as tasks cannot be compared."""

    weighted_seconds: float
    number: int
    task: Task


def run_tasks(
    tasks: Iterable[Task], threads: int, budget: Budget, on_stop: Callable[[], None] = lambda: None
) -> None:
    """Step the tasks until all have finished or the budget ends.

    `on_stop` is called before the threads are waited for, so it can cut short the steps that are
    under way. An error in one task cancels the budget, and is raised here.
    """
    queue = [_Entry(0.0, number, task) for number, task in enumerate(tasks)]
    lock = threading.Lock()

    def work() -> None:
        while not budget.spent:
            with lock:
                if not queue:
                    return
                entry = heapq.heappop(queue)
            charge = _step_and_charge(entry.task)
            if charge is not None:
                entry = entry._replace(weighted_seconds=entry.weighted_seconds + charge)
                with lock:
                    heapq.heappush(queue, entry)

    with ThreadPoolExecutor(threads, "crossdock") as pool:
        workers = [pool.submit(work) for _ in range(min(threads, len(queue)))]
        try:
            while not budget.spent:
                done, running = wait(workers, _POLL_SECONDS, FIRST_EXCEPTION)
                for worker in done:
                    worker.result()  # this raises the worker's error, if it had one
                if not running:
                    break
        except BaseException:
            budget.cancel()
            raise
        finally:
            on_stop()
    for worker in workers:
        worker.result()


def _step_and_charge(task: Task) -> float | None:
    """Step a task. Return the step's time over the task's weight, or None if it has finished."""
    # While a kernel compiles, the time limit stands still. Work done then would be time for
    # nothing, and would slow the compiler.
    limit_time.running.wait()
    began = work_time()
    status = task.step()
    if status is Status.FINISHED:
        return None
    if status is Status.WAITING:
        time.sleep(_NAP_SECONDS)
        return (work_time() - began) / _WAITING_WEIGHT
    return (work_time() - began) / task.weight()
