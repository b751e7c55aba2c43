"""The program's surroundings: output that may be full or closed, and signals that end it."""

import contextlib
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any


class Guarded:
    """A stream that notes its first failure and goes on, so that the files still get written."""

    def __init__(self, stream: Any, descriptor: int) -> None:
        self.failure: OSError | None = None
        self._closed = stream is None
        if stream is None:
            # The descriptor is free, and must not go to a file that we write.
            with contextlib.suppress(OSError):
                _silence(descriptor)
            stream = open(os.devnull, "w")  # noqa: PTH123, SIM115
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
        self._stream = stream

    def write(self, text: str) -> int:
        if self._closed and text:
            self.failure = OSError(0, "It is closed")
        with self._noting():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._noting():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextlib.contextmanager
    def _noting(self) -> Iterator[None]:
        """Catch and note a failure to write."""
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            with contextlib.suppress(OSError):  # or Python would fail to flush it as it exits
                _silence(self._stream.fileno())


def _silence(descriptor: int) -> None:
    """Point a file descriptor at the null device."""
    null = os.open(os.devnull, os.O_WRONLY)
    if null != descriptor:
        os.dup2(null, descriptor)
        os.close(null)


@contextlib.contextmanager
def guarded() -> Iterator[Guarded]:
    """Keep every print within the block from failing. Give the guard of standard output."""
    out = Guarded(sys.stdout, 1)
    err = Guarded(sys.stderr, 2)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        yield out


@contextlib.contextmanager
def ended_as_by_ctrl_c() -> Iterator[None]:
    """Treat SIGTERM and SIGHUP as Ctrl-C within the block, so that the work so far is saved.

    SIGTERM comes from `timeout` and from cluster schedulers, and SIGHUP from a closed terminal.
    Only the first counts, as they are often sent twice: to the process, and to its group.
    """
    heard: list[int] = []

    def interrupt(number: int, _: object) -> None:
        heard.append(number)
        if len(heard) == 1:
            raise KeyboardInterrupt

    numbers = _unhandled_signals()
    for number in numbers:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        if not heard:  # once one has come, a second must not change the exit status
            for number in numbers:
                signal.signal(number, signal.SIG_DFL)


def _unhandled_signals() -> list[int]:
    """Return those of the two signals that this system has, and that nobody handles or ignores."""
    if threading.current_thread() is not threading.main_thread():
        return []  # only the main thread may set a handler
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    return [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
