"""All that the program prints. Results go to standard output, and the rest to standard error."""

import contextlib
import json
import logging
import re
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from ..runtime.progress import QUIET_SECONDS, compiling, in_words, stamped

if TYPE_CHECKING:
    from rich.console import Console

    from ..schedules import Progress
    from ..validation.reports.tables import Table


def _console(**options: Any) -> "Console":
    """Without markup, so that a truck named [red] stays that text."""
    from rich.console import Console

    return Console(markup=False, highlight=False, emoji=False, **options)


def _safe(text: str) -> str:
    """A name from a foreign file must not steer the terminal."""
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: ascii(match[0])[1:-1], text)


def say(text: str) -> None:
    print(_safe(text))


def problem(text: str) -> None:
    print(_safe(text), file=sys.stderr)


def document(value: object) -> None:
    print(json.dumps(value))


class Notices(logging.Handler):
    """The library's warnings, each once."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._seen:
            self._seen.add(message)
            problem(message)


def tables(all_tables: Iterable["Table"]) -> None:
    from rich import box
    from rich.cells import cell_len
    from rich.table import Table as Grid
    from rich.text import Text

    for table in all_tables:
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
        rows = [[_safe(text) for text in row] for row in table.texts(table.rows + table.footer)]
        least = 0
        for number, column in enumerate(table.columns):
            # Titles and lists may wrap, but no figure is ever cut.
            texts = [row[number] for row in rows]
            words = [word for text in [column.title, *texts] for word in text.split()]
            whole = [text for text in texts if len(text) <= 60]
            width = max(map(cell_len, words + whole), default=1)
            wraps = len(whole) < len(texts)
            grid.add_column(
                Text(_safe(column.title)),
                justify="left" if column.style is None else "right",
                width=None if wraps else width,
                overflow="fold",
            )
            least += (max(width, 40) if wraps else width) + 2
        for number, row in enumerate(rows):
            grid.add_row(*map(Text, row), style="bold" if number >= len(table.rows) else None)
        console = _console()
        console.print(Text(f"\n{_safe(table.title)}", style="bold"))
        _console(width=max(console.width, least)).print(grid)
        for note in filter(None, [*table.notes, table.advice]):
            console.print(Text(_safe(note)), soft_wrap=not console.is_terminal)


class Status:
    """One line of progress: live in a terminal, and elsewhere printed every few seconds."""

    def __init__(self) -> None:
        self._began = self._printed = time.perf_counter()
        self._bar: Any = None
        self._stack = contextlib.ExitStack()

    def show(self, text: str, share: float | None = None) -> None:
        now = time.perf_counter()
        if notice := compiling():  # each kernel is announced by itself, where there is no live line
            text, share, self._printed = notice, None, now
        if sys.stderr.isatty() or self._bar:
            if now - self._began > 0.3:
                self._live().update(0, description=_safe(text), completed=share or 0, total=1)
        elif now - self._printed >= QUIET_SECONDS:
            self._printed = now
            problem(stamped(now - self._began, text, share))

    def show_run(self, step: str, best: "Progress | None", share: float) -> None:
        self.show(in_words(step, best), share if best else share or None)

    def _live(self) -> Any:
        if self._bar is None:
            from rich import progress

            self._bar = progress.Progress(
                progress.SpinnerColumn(),
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(bar_width=16),
                progress.TimeElapsedColumn(),
                console=_console(file=sys.stderr),
                transient=True,
                redirect_stdout=False,
            )
            self._stack.enter_context(self._bar).add_task("")
        return self._bar


@contextlib.contextmanager
def status() -> Iterator[Status]:
    """Meanwhile, whatever a library or a user's function prints goes to standard error."""
    line = Status()
    with contextlib.redirect_stdout(sys.stderr), line._stack:
        yield line
