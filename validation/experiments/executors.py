"""Running jobs in local processes, or on a Dask cluster. Both yield results as they finish."""

import contextlib
import logging
import pickle
import queue
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from typing import Any

from ...runtime.errors import InputError
from ...runtime.optional import require
from ...runtime.process import Worker, WorkerError
from ...runtime.userfile import describe
from .jobs import Finished, Job, perform

AsFinished = Generator[tuple[Job, Finished], None, None]

log = logging.getLogger("crossdock")

_CONNECT_SECONDS = 10


def locally(jobs: list[Job], processes: int) -> AsFinished:
    """Run the jobs in this many worker processes, which are killed when the generator closes."""
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
    started: list[Worker] = []
    closing = threading.Event()

    def attempt(job: Job) -> Finished:
        try:
            worker = idle.get_nowait()
        except queue.Empty:
            worker = Worker()
            started.append(worker)
        if closing.is_set():  # it was started too late to be closed below, and its call now fails
            worker.close()
        outcome = worker.call(perform, job)
        idle.put(worker)
        return outcome

    def run(job: Job) -> Finished:
        """Attempt a job twice, as its process may have been killed from outside."""
        for _ in range(2):
            try:
                return attempt(job)
            except WorkerError as error:
                reason = str(error)
        return Finished(reason)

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


def on_dask(jobs: list[Job], scheduler: str) -> AsFinished:
    """Run the jobs on a Dask cluster. Its scheduler gives a lost worker's jobs to the others."""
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
    """Hide the tracebacks that Dask and Tornado log, again and again, for a lost scheduler."""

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


def _submitted(client: Any, jobs: list[Job]) -> AsFinished:
    """Hand all jobs to a Dask client, and yield each as it finishes."""
    import distributed

    def perform_pickled(pickled: bytes) -> bytes:
        """Dask sends a local function whole, so the scheduler needs no crossdock to read it."""
        function, job = pickle.loads(pickled)
        return pickle.dumps(function(job))

    if not client.nthreads():
        log.warning("The scheduler has no workers yet. The runs wait for one.")
    futures = {
        client.submit(perform_pickled, pickle.dumps((perform, job)), pure=False): job
        for job in jobs
    }
    for future in distributed.as_completed(list(futures), loop=client.loop):
        try:
            finished = pickle.loads(future.result())
        except distributed.KilledWorker:
            finished = Finished("It brought down every worker that tried it.")
        except (ImportError, AttributeError) as error:  # the job could not be unpickled there
            raise InputError(
                f"A Dask worker cannot run crossdock ({error}). Install this version of it on "
                "every worker. The finished runs are stored: the same command carries on."
            ) from None
        except RuntimeError as error:
            raise InputError(f"The Dask cluster cannot run a job. {describe(error)}") from None
        yield futures[future], finished
        future.release()
