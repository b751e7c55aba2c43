"""Running another program under our clock, and noting the JSON objects that it prints.

`watch` is meant for a `Worker`, as it ends all processes that its own process has started.
"""

import contextlib
import json
import os
import re
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from .process import kill_descendants

MOST_OBJECTS = 20_000
MOST_BYTES = 200_000_000  # of all the objects together
_TAIL_BYTES = 400
_CHUNK_BYTES = 1 << 16
_DRAINING_SECONDS = 2.0
_OBJECT = re.compile(rb"^(?:\xef\xbb\xbf)?[ \t]*(\{.*\})[ \t\r]*$", re.MULTILINE)
_PLAIN_TERMINAL = {"TERM": "dumb", "NO_COLOR": "1"}


class Watched(NamedTuple):
    """What a program has done.

    Attributes
    ----------
    objects
        Each line that is a JSON object, with the seconds at which it came. One that only repeats
        the line before is left out.
    tail
        The end of all that it printed, on both streams.
    status
        Its exit status, or None if we have ended it.
    has_flooded
        Whether it was ended for printing more objects or bytes than we keep.
    """

    objects: list[tuple[bytes, float]]
    tail: str
    status: int | None
    seconds: float
    has_flooded: bool


def watch(words: list[str], folder: str, seconds: float) -> Watched:
    """Run a command, without a shell, for at most this many seconds. Raises `OSError` if it cannot.

    Whenever it ends, so does every process that it has started.
    """
    our_end, its_end = _line_buffered_pipe()
    our_error_end, its_error_end = os.pipe()
    with contextlib.ExitStack() as ends:
        ends.callback(os.close, our_end)
        ends.callback(os.close, our_error_end)
        try:
            program = subprocess.Popen(
                words,
                cwd=folder,
                env={**os.environ, **_PLAIN_TERMINAL},
                stdin=subprocess.DEVNULL,
                stdout=its_end,
                stderr=its_error_end,
            )
        finally:
            os.close(its_end)
            os.close(its_error_end)
        output = _Output(on_flood=program.kill)
        readers = [
            _start_reader(our_end, output.add),
            _start_reader(our_error_end, output.add_to_tail),
        ]
        status = None
        with contextlib.suppress(subprocess.TimeoutExpired):
            status = program.wait(seconds)
        used = output.seconds
        program.kill()
        kill_descendants(os.getpid())
        program.wait()
        for reader in readers:
            reader.join(_DRAINING_SECONDS)
    output.add(b"\n")  # the last line needs no line break
    tail = output.tail.decode("utf-8", "replace")
    return Watched(output.objects, tail, status, used, output.has_flooded)


def _line_buffered_pipe() -> tuple[int, int]:
    """Return the two ends of a pipe that the writer takes for a terminal, where there are such.

    C and Python hold back what they print into a plain pipe. An answer would then be stamped late,
    or be lost when the program is ended.
    """
    if sys.platform == "win32":
        return os.pipe()
    import tty

    our_end, its_end = os.openpty()
    tty.setraw(its_end)
    return our_end, its_end


def _start_reader(descriptor: int, take: Callable[[bytes], None]) -> threading.Thread:
    """Start a thread that passes on all that comes from a pipe, until that closes."""

    def read() -> None:
        with contextlib.suppress(OSError):  # a terminal raises this in place of an end
            while chunk := os.read(descriptor, _CHUNK_BYTES):
                take(chunk)

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    return reader


class _Output:
    """What is kept of a program's output. Its memory is bounded, however much is printed."""

    def __init__(self, on_flood: Callable[[], None]) -> None:
        self.objects: list[tuple[bytes, float]] = []
        self.tail = b""
        self.has_flooded = False
        self._on_flood = on_flood
        self._began = time.perf_counter()
        self._unfinished_line = bytearray()
        self._kept_bytes = 0

    @property
    def seconds(self) -> float:
        """The time since the program began."""
        return time.perf_counter() - self._began

    def add_to_tail(self, chunk: bytes) -> None:
        """Note some output in which no object is looked for."""
        self.tail = (self.tail + chunk)[-_TAIL_BYTES:]

    def add(self, chunk: bytes) -> None:
        """Note some standard output, and stamp each object that it finishes."""
        self.add_to_tail(chunk)
        if self.has_flooded:
            return
        finished, line_break, rest = chunk.rpartition(b"\n")
        if line_break:
            lines = bytes(self._unfinished_line + finished)
            self._unfinished_line.clear()
            now = self.seconds
            for line in _OBJECT.findall(lines):
                is_repeat = self.objects and self.objects[-1][0] == line
                if not is_repeat and _is_json(line):
                    self.objects.append((line, now))
                    self._kept_bytes += len(line)
        self._unfinished_line += rest
        held_bytes = self._kept_bytes + len(self._unfinished_line)
        if len(self.objects) > MOST_OBJECTS or held_bytes > MOST_BYTES:
            self.has_flooded = True
            self._on_flood()


def _is_json(line: bytes) -> bool:
    """Return whether a line is valid JSON."""
    try:
        json.loads(line)
    except (ValueError, RecursionError):
        return False
    return True
