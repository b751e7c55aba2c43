"""Sharing threads among tasks that work in short steps."""

import heapq
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

from .budget import Budget
from .clock import limit_time, work_time

# A task yields after each step: its claim to time, relative to the others', or None for 1.
Task = Iterator[float | None]
WAIT = -1.0  # in place of a claim: the task has nothing to do just now
_NAP_SECONDS, _WAIT_CLAIM = 0.001, 0.05


def waiting(until: Callable[[], bool]) -> Iterator[float]:
    while not until():
        yield WAIT


def run_tasks(
    tasks: Iterable[Task], threads: int, budget: Budget, on_stop: Callable[[], None] = lambda: None
) -> None:
    """Step the tasks until all are done or the budget ends.

    A free thread takes the task that has had least of its share, so that five tasks keep two
    threads busy to the end. `on_stop` can cut short the steps that are under way.
    """
    queue = [(0.0, number, task) for number, task in enumerate(tasks)]
    lock = threading.Lock()

    def work() -> None:
        while not budget.spent:
            with lock:
                if not queue:
                    return
                used, number, task = heapq.heappop(queue)
            limit_time.running.wait()  # or this would be time for nothing, and slow the compiler
            began = work_time()
            try:
                claim = next(task) or 1.0
            except StopIteration:
                continue
            if claim == WAIT:
                time.sleep(_NAP_SECONDS)
                claim = _WAIT_CLAIM
            with lock:
                heapq.heappush(queue, (used + (work_time() - began) / claim, number, task))

    with ThreadPoolExecutor(threads, "crossdock") as pool:
        workers = [pool.submit(work) for _ in range(min(threads, len(queue)))]
        try:
            while not budget.spent:
                done, running = wait(workers, 0.02, FIRST_EXCEPTION)
                for worker in done:
                    worker.result()
                if not running:
                    break
        except BaseException:
            budget.cancel()
            raise
        finally:
            on_stop()
    for worker in workers:
        worker.result()
