"""A table in LaTeX that needs no package.

A table that is too long for a page, or has too many groups of columns, is broken into several
floats under one number. Unlike the package longtable, that also works in two columns.
"""

import textwrap
from collections.abc import Iterator
from itertools import groupby

from .tables import Table

_LINES_ON_A_PAGE = 36  # of rows and notes, which leaves room for the caption and the titles
_LETTERS_ON_A_LINE = 70  # of a note
_GROUPS_ACROSS = 3
_GROUP_LETTERS = 18  # on one line of a group's name
_FLOATS_IN_WAITING = 10  # LaTeX can hold only so many back

_ESCAPES = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # at the start of a row, these two would belong to the \\ before them
    "*": "{*}",
    "≥": r"$\geq$",
    "×": r"$\times$",
    "±": r"$\pm$",
    "−": "$-$",
    "–": "--",
}


def latex(table: Table, label: str) -> str:
    """Return the floats of a table. A wide one reaches into both margins."""
    rows = table.all_texts(_escaped, r"\textbf{{}}")
    pages = [
        range(first, min(first + _LINES_ON_A_PAGE, len(rows)))
        for first in range(0, len(rows) or 1, _LINES_ON_A_PAGE)
    ]
    notes = [rf"\par {_escaped(note)}" for note in table.notes]
    note_lines = sum(len(note) // _LETTERS_ON_A_LINE + 1 for note in notes)
    notes_fit = len(pages[-1]) + note_lines <= _LINES_ON_A_PAGE
    parts = [(columns, page) for columns in _column_parts(table) for page in pages]

    lines = []
    for number, (columns, page) in enumerate(parts):
        if number and number % _FLOATS_IN_WAITING == 0:
            lines.append(r"\clearpage")
        lines.append(r"\begin{table}" + ("[p]" if len(pages) > 1 else ""))
        lines.append(r"\centering\small\setlength{\tabcolsep}{3pt}")
        if number == 0:
            lines += [rf"\caption{{{_escaped(table.title)}}}", rf"\label{{{label}}}"]
        else:
            lines.append(rf"\centerline{{Table~\ref{{{label}}}, continued}}")
        lines += [r"\smallskip", *_tabular(table, rows, columns, page)]
        if notes_fit and number == len(parts) - 1:
            lines += notes
        lines.append(r"\end{table}")
    if len(pages) > 1:
        lines.append(r"\clearpage")
    if not notes_fit:  # as ordinary text, they can run over any number of pages
        lines += [rf"{{\small\noindent Notes on Table~\ref{{{label}}}.", *notes, r"\par}"]
    return "\n".join(lines) + "\n"


def _column_parts(table: Table) -> Iterator[list[int]]:
    """Yield the columns of each part. All have those without a group, and a few of the groups."""
    groups = [name for name, _ in table.groups() if name]
    for first in range(0, len(groups) or 1, _GROUPS_ACROSS):
        shown = ["", *groups[first : first + _GROUPS_ACROSS]]
        yield [number for number, column in enumerate(table.columns) if column.group in shown]


def _tabular(table: Table, rows: list[list[str]], columns: list[int], page: range) -> list[str]:
    """Return the lines that set these columns and rows. A rule stands above the footer."""
    plain = table.texts(table.rows)
    alignments = ["l" if table.columns[column].style is None else "r" for column in columns]
    titles = []
    for column, alignment in zip(columns, alignments, strict=True):
        width = max((len(row[column]) for row in plain), default=0)
        titles.append(_stacked(table.columns[column].title, alignment, width))

    lines = [r"\makebox[\linewidth]{%", rf"\begin{{tabular}}{{{''.join(alignments)}}}", r"\hline"]
    groups = [table.columns[column].group for column in columns]
    if any(groups):
        lines += _group_lines(groups)
    lines += [" & ".join(titles) + r" \\", r"\hline"]
    for number in page:
        if number == len(table.rows) and number > page.start:
            lines.append(r"\hline")
        lines.append(" & ".join(rows[number][column] for column in columns) + r" \\")
    return [*lines, r"\hline", r"\end{tabular}}\smallskip"]


def _group_lines(groups: list[str]) -> list[str]:
    """Return the line that names each column's group, and the rules beneath it."""
    cells = []
    rules = ""
    first = 1
    for name, run in groupby(groups):
        length = len(list(run))
        cells.append(rf"\multicolumn{{{length}}}{{c}}{{{_stacked(name, 'c', _GROUP_LETTERS)}}}")
        if name:
            rules += rf"\cline{{{first}-{first + length - 1}}}"
        first += length
    return [" & ".join(cells) + r" \\", rules]


def _escaped(text: str) -> str:
    """Escape a text for LaTeX, on one line."""
    return " ".join(text.split()).translate(str.maketrans(_ESCAPES))


def _stacked(title: str, alignment: str, width: int) -> str:
    """Return a title, on several lines if it is wider than so many letters."""
    longest_word = max(map(len, title.split()), default=1)
    lines = textwrap.wrap(title, max(width, longest_word), break_on_hyphens=False)
    if len(lines) < 2:
        return _escaped(title)
    stacked = r"\\".join(rf"\strut {_escaped(line)}" for line in lines)
    return rf"\shortstack[{alignment}]{{{stacked}}}"
