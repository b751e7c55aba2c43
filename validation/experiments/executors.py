"""Running jobs in local processes, or on a Dask cluster. Both yield results as they finish."""

import contextlib
import logging
import queue
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from typing import Any

from ...runtime.errors import InputError
from ...runtime.optional import require
from ...runtime.process import Worker, WorkerError
from .jobs import Job, Outcome, perform

Finished = Generator[tuple[Job, Outcome], None, None]

log = logging.getLogger("crossdock")

_CONNECT_SECONDS = 10


def locally(jobs: list[Job], processes: int) -> Finished:
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
    started: list[Worker] = []
    closing = threading.Event()

    def attempt(job: Job) -> Outcome:
        try:
            worker = idle.get_nowait()
        except queue.Empty:
            started.append(worker := Worker())
        if closing.is_set():
            worker.close()
        outcome = worker.call(perform, job)
        idle.put(worker)
        return outcome

    def run(job: Job) -> Outcome:
        """A process that was killed from outside costs one repeat, not the run."""
        for _ in range(2):
            try:
                return attempt(job)
            except WorkerError as error:
                reason = str(error)
        return reason

    pool = ThreadPoolExecutor(processes)
    try:
        futures = {pool.submit(run, job): job for job in jobs}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        closing.set()
        pool.shutdown(wait=False, cancel_futures=True)
        for worker in started:
            worker.close()


def on_dask(jobs: list[Job], scheduler: str) -> Finished:
    """The scheduler gives the jobs of a lost worker to the others."""
    require("distributed", "cluster", "--scheduler")
    import distributed

    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from None
    closed = getattr(distributed.client, "ClosedClientError", OSError)  # older Dask has none
    try:
        with _without_dasks_tracebacks(), client:
            yield from _submitted(client, jobs)
    except (CancelledError, OSError, closed) as error:
        raise InputError(
            f"The Dask scheduler at {scheduler} was lost ({type(error).__name__}). "
            "The finished runs are stored: the same command carries on."
        ) from None


@contextlib.contextmanager
def _without_dasks_tracebacks() -> Iterator[None]:
    """Dask logs one for each attempt to reach a lost scheduler, and Tornado for each job sent."""

    def no_traceback(record: logging.LogRecord) -> bool:
        return not record.exc_info

    loggers = [logging.getLogger(f"distributed.{name}") for name in ("batched", "client", "core")]
    loggers.append(logging.getLogger("tornado.application"))
    for logger in loggers:
        logger.addFilter(no_traceback)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(no_traceback)


def _submitted(client: Any, jobs: list[Job]) -> Finished:
    import distributed

    if not client.nthreads():
        log.warning("The scheduler has no workers yet. The runs wait for one.")
    futures = {client.submit(perform, job, pure=False): job for job in jobs}
    for future in distributed.as_completed(list(futures), loop=client.loop):
        try:
            outcome = future.result()
        except distributed.KilledWorker:
            outcome = "It brought down every worker that tried it."
        except ImportError as error:
            outcome = f"A worker could not run it: {error}."
        yield futures[future], outcome
        future.release()
