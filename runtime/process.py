"""A Python process that makes calls for this one, and can be killed in the middle of one.

multiprocessing will not do. A forked child hangs once the parent has used HiGHS, a spawned
one runs the user's main script again, and both outlive a parent that is killed.
"""

import contextlib
import ctypes
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any, TypeVar, cast

import cloudpickle

Value = TypeVar("Value")
_PR_SET_CHILD_SUBREAPER = 36  # see the manual page of prctl
_MOST_SWEEPS = 100


class WorkerError(Exception):
    """The process died, or had to be killed."""


class Worker:
    """A second Python process, with the same import path, which lives until it is closed.

    Attributes
    ----------
    overran
        Whether it was killed for not answering in time.
    """

    def __init__(self) -> None:
        # In a session of its own it does not see Ctrl-C: its parent decides when it ends.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        self.overran = False
        self._replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        # None among the replies says that the process has died.
        arguments = (self._process.stdout, self._replies, lambda: self._replies.put(None))
        threading.Thread(target=_listen, args=arguments, daemon=True).start()
        self.call(_extend_path, sys.path)

    def call(
        self, function: Callable[..., Value], *arguments: Any, seconds: float | None = None
    ) -> Value:
        """Call a function in the other process. Return what it returns, or raise what it raises.

        After `seconds` without an answer, the process is killed and `WorkerError` is raised.
        """
        assert self._process.stdin is not None
        with contextlib.suppress(OSError, ValueError):  # a dead process shows by not replying
            _send(self._process.stdin, (function, arguments))
        try:
            reply = self._replies.get(timeout=seconds)
        except queue.Empty:
            self.overran = True
            self.close()
            raise WorkerError(f"It gave no answer within the limit of {seconds:g} s.") from None
        if reply is None:
            self._replies.put(None)  # for any later call
            raise WorkerError(f"Its process died with status {self._process.wait()}.")
        returned, value = pickle.loads(reply)
        if not returned:
            raise value
        return cast(Value, value)

    @property
    def status(self) -> int | None:
        """The process's exit status, or None while it lives."""
        return self._process.poll()

    def close(self) -> None:
        """Kill the process, and whatever it has started."""
        if self.status is None:
            kill_descendants(self._process.pid)
        _kill_group(self._process.pid)
        self._process.kill()
        self._process.wait()
        if self._process.stdin:
            with contextlib.suppress(OSError):
                self._process.stdin.close()


def _send(pipe: IO[bytes], message: object) -> None:
    """Write a message to a pipe.

    It is pickled twice. The listening thread removes only the outer layer, which cannot fail and
    runs no user's code.
    """
    pipe.write(pickle.dumps(cloudpickle.dumps(message)))
    pipe.flush()


def _listen(pipe: IO[bytes], inbox: queue.SimpleQueue[Any], on_end: Callable[[], None]) -> None:
    """Put each message from a pipe into the inbox, and call `on_end` when the pipe closes."""
    with pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(pipe))
    on_end()


def _kill_group(leader: int) -> None:
    """Kill the process group that this process leads, where the system has such groups."""
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def kill_descendants(ancestor: int) -> None:
    """Kill all that a process has started, also in other groups, until none of it is left alive."""
    import psutil

    for _ in range(_MOST_SWEEPS):  # one may start another while it is being killed
        has_killed = False
        with contextlib.suppress(psutil.Error):
            for process in psutil.Process(ancestor).children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    if process.status() != psutil.STATUS_ZOMBIE:
                        process.kill()
                        has_killed = True
        if not has_killed:
            return
        time.sleep(0.005)


def _adopt_orphans() -> None:
    """On Linux, become the parent of any descendant that loses its own, so that it can be found."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _extend_path(folders: list[str]) -> None:
    """Add the parent's folders to the worker's import path."""
    sys.path += [folder for folder in folders if folder not in sys.path]


def _serve() -> None:
    """Answer calls, in the worker's process, until the parent closes the pipe or dies."""
    # The called code keeps no access to the pipes: what it prints goes to standard error.
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr

    _adopt_orphans()

    def orphaned() -> None:
        kill_descendants(os.getpid())
        _kill_group(os.getpid())
        os._exit(1)

    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox, orphaned), daemon=True).start()
    while True:
        try:
            function, arguments = pickle.loads(inbox.get())
            _send(replies, (True, function(*arguments)))
        except Exception as error:
            _send(replies, (False, error))


if __name__ == "__main__":
    _serve()
