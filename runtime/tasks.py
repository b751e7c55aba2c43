"""Sharing threads among tasks that work in short steps."""

import heapq
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

from .budget import Budget

# A task yields after each step: its claim to time, relative to the others', or None for 1.
Task = Iterator[float | None]


def run_tasks(
    tasks: Iterable[Task], threads: int, budget: Budget, on_stop: Callable[[], None] = lambda: None
) -> None:
    """Step the tasks until all are done or the budget ends.

    A free thread takes the task that has had least of its share, so that five tasks keep two
    threads busy to the end. `on_stop` can cut short the steps that are under way.
    """
    waiting = [(0.0, number, task) for number, task in enumerate(tasks)]
    lock = threading.Lock()

    def work() -> None:
        while not budget.spent:
            with lock:
                if not waiting:
                    return
                used, number, task = heapq.heappop(waiting)
            began = time.monotonic()
            try:
                claim = next(task) or 1.0
            except StopIteration:
                continue
            with lock:
                heapq.heappush(waiting, (used + (time.monotonic() - began) / claim, number, task))

    with ThreadPoolExecutor(threads, "crossdock") as pool:
        workers = [pool.submit(work) for _ in range(min(threads, len(waiting)))]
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
