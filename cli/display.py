"""All that the program prints. Results go to standard output, and the rest to standard error."""

import contextlib
import json
import logging
import re
import sys
import textwrap
import time
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from ..runtime.progress import QUIET_SECONDS, compiling, in_words, stamped

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table as Grid

    from ..schedules import Progress
    from ..validation.reports.tables import Table


def _console(**options: Any) -> "Console":
    """Return a console of rich without markup, so that a truck named [red] stays that text."""
    from rich.console import Console

    return Console(markup=False, highlight=False, emoji=False, **options)


def _safe(text: str) -> str:
    """Escape control characters, so that a name from a foreign file cannot steer the terminal."""
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: ascii(match[0])[1:-1], text)


def say(text: str) -> None:
    """Print a result."""
    print(_safe(text))


def problem(text: str) -> None:
    """Print a warning, an error or a note on progress."""
    print(_safe(text), file=sys.stderr)


def document(value: object) -> None:
    """Print a result as JSON."""
    print(json.dumps(value))


class Notices(logging.Handler):
    """Prints the library's warnings, each only once."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message not in self._seen:
            self._seen.add(message)
            problem(message)


_LONGEST_UNWRAPPED = 60  # characters in a cell. Titles and lists may wrap, but no figure is cut
_LEAST_WRAPPED_WIDTH = 40
_COLUMN_GAP = 2


def tables(all_tables: Iterable["Table"]) -> None:
    """Print tables with their titles and notes. One may be wider than the terminal."""
    from rich.text import Text

    from ..validation.reports.tables import summaries_first

    for table in summaries_first(list(all_tables)):
        grid, least_width = _grid_of(table)
        console = _console()
        console.print(Text(f"\n{_safe(table.title)}", style="bold"))
        for line in _group_lines(table, [column.width or 0 for column in grid.columns]):
            console.print(Text(line, style="bold"), soft_wrap=True)
        _console(width=max(console.width, least_width)).print(grid)
        for note in filter(None, [*table.notes, table.advice]):
            console.print(Text(_safe(note)), soft_wrap=not console.is_terminal)


def _grid_of(table: "Table") -> tuple["Grid", int]:
    """Return a table as rich draws it, and the width that it needs so that no figure is cut."""
    from rich import box
    from rich.cells import cell_len
    from rich.table import Table as Grid
    from rich.text import Text

    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    rows = table.all_texts(_safe, "*{}")
    least_width = 0
    for number, column in enumerate(table.columns):
        texts = [row[number] for row in rows]
        words = [word for text in [column.title, *texts] for word in text.split()]
        unwrapped = [text for text in texts if len(text) <= _LONGEST_UNWRAPPED]
        width = max(map(cell_len, words + unwrapped), default=1)
        wraps = len(unwrapped) < len(texts)
        grid.add_column(
            Text(_safe(column.title)),
            justify="left" if column.style is None else "right",
            width=None if wraps else width,
            overflow="fold",
        )
        least_width += (max(width, _LEAST_WRAPPED_WIDTH) if wraps else width) + _COLUMN_GAP
    for number, row in enumerate(rows):
        is_footer = number >= len(table.rows)
        grid.add_row(*map(Text, row), style="bold" if is_footer else None)
    return grid, least_width


def _group_lines(table: "Table", widths: list[int]) -> list[str]:
    """Return the lines that set each group's name above its columns, which have these widths."""
    if not any(column.group for column in table.columns):
        return []
    blocks = []
    first = 0
    for name, length in table.groups():
        width = sum(widths[first : first + length]) + _COLUMN_GAP * (length - 1)
        blocks.append((textwrap.wrap(_safe(name), width), width))
        first += length
    lines = []
    for number in range(max(len(parts) for parts, _ in blocks)):
        cells = ["".join(parts[number : number + 1]).rjust(width) for parts, width in blocks]
        lines.append((" " * _COLUMN_GAP).join(cells).rstrip())
    return lines


class Status:
    """One line of progress: live in a terminal, and elsewhere printed every few seconds."""

    def __init__(self) -> None:
        self._began = time.perf_counter()
        self._printed = self._began
        self._bar: Any = None
        self._stack = contextlib.ExitStack()

    def show(self, text: str, share: float | None = None) -> None:
        """Show a step, and the share of the work that is done, if that is known."""
        now = time.perf_counter()
        notice = compiling()
        if notice:
            text = notice
            share = None
            self._printed = now  # without a live line, each kernel announces itself
        if sys.stderr.isatty() or self._bar:
            if now - self._began > 0.3:
                self._live().update(0, description=_safe(text), completed=share or 0, total=1)
        elif now - self._printed >= QUIET_SECONDS:
            self._printed = now
            problem(stamped(now - self._began, text, share))

    def show_run(self, step: str, best: "Progress | None", share: float) -> None:
        """Show a step of a solve, with its best value and bound."""
        self.show(in_words(step, best), share if best else share or None)

    def _live(self) -> Any:
        """Return the live line of a terminal. The first call starts it."""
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
    """Give a line of progress. Meanwhile, all that other code prints goes to standard error."""
    line = Status()
    with contextlib.redirect_stdout(sys.stderr), line._stack:
        yield line
