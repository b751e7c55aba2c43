"""A table in LaTeX that needs no package.

A table that is too long or too wide for a page is broken into several floats under one number.
Unlike the package longtable, that also works in two columns.
"""

import textwrap
import unicodedata
from collections.abc import Iterator
from itertools import groupby, takewhile

from .tables import Table

_LINES_ON_A_PAGE = 36  # of rows and notes, which leaves room for the caption and the titles
_LETTERS_ON_A_LINE = 70  # of a note
_LETTERS_ACROSS = 110  # of a table, which then reaches into both margins but stays on the paper
_LETTERS_IN_A_COLUMN = 50  # of an article that has two
_CELL_LETTERS = 36  # on one line of a cell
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
    "≤": r"$\leq$",
}
# Parameters often have Greek names, which pdflatex knows only in formulas.
_ESCAPES |= {
    letter: f"$\\{unicodedata.name(letter).split()[-1].lower().replace('lamda', 'lambda')}$"
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}


def latex(table: Table, label: str) -> str:
    """Return the floats of a table. A wide one reaches into both margins."""
    rows = table.all_texts(_cell, r"\textbf{{}}")
    plain = table.texts(table.rows + table.footer)
    heights = [max(len(_lines_of(cell)) for cell in row) for row in plain]
    widths = [
        max((len(line) for row in plain for line in _lines_of(row[column])), default=0)
        for column in range(len(table.columns))
    ]
    pages = list(_runs_within(heights, _LINES_ON_A_PAGE))
    notes = [rf"\par {_escaped(note)}" for note in table.notes]
    note_lines = sum(len(note) // _LETTERS_ON_A_LINE + 1 for note in notes)
    notes_fit = sum(heights[row] for row in pages[-1]) + note_lines <= _LINES_ON_A_PAGE
    parts = [(columns, page) for columns in _column_parts(table, widths) for page in pages]

    lines = []
    for number, (columns, page) in enumerate(parts):
        if number and number % _FLOATS_IN_WAITING == 0:
            lines.append(r"\clearpage")
        is_wide = _width_of(table, widths, columns) > _LETTERS_IN_A_COLUMN
        kind = "table*" if is_wide else "table"  # in an article of one column they are the same
        lines.append(rf"\begin{{{kind}}}" + ("[p]" if len(pages) > 1 else ""))
        lines.append(r"\centering\small\setlength{\tabcolsep}{3pt}")
        if number == 0:
            lines += [rf"\caption{{{_escaped(table.title)}}}", rf"\label{{{label}}}"]
        else:
            lines.append(rf"\centerline{{Table~\ref{{{label}}}, continued}}")
        lines += [r"\smallskip", *_tabular(table, rows, widths, columns, page)]
        if notes_fit and number == len(parts) - 1:
            lines += notes
        lines.append(rf"\end{{{kind}}}")
    if len(pages) > 1:
        lines.append(r"\clearpage")
    if not notes_fit:  # as ordinary text, they can run over any number of pages
        lines += [rf"{{\small\noindent Notes on Table~\ref{{{label}}}.", *notes, r"\par}"]
    return "\n".join(lines) + "\n"


def _runs_within(sizes: list[int], room: int) -> Iterator[range]:
    """Cut a list into runs of positions whose sizes fit the room. One that is larger goes alone."""
    first = 0
    for position in range(1, len(sizes)):
        if sum(sizes[first : position + 1]) > room:
            yield range(first, position)
            first = position
    yield range(first, len(sizes))


def _column_parts(table: Table, widths: list[int]) -> Iterator[list[int]]:
    """Yield the columns of each part. Those that name a row are in all, and a group stays whole."""
    columns = table.columns
    numbers = range(len(columns))
    if any(column.group for column in columns):
        repeated = [number for number in numbers if not columns[number].group]
    else:
        repeated = list(takewhile(lambda number: columns[number].style is None, numbers))
    others = [number for number in numbers if number not in repeated]
    blocks = [list(run) for _, run in groupby(others, lambda each: columns[each].group or each)]

    room = _LETTERS_ACROSS - _width_of(table, widths, repeated)
    for run in _runs_within([_width_of(table, widths, block) for block in blocks], room):
        yield sorted([*repeated, *(number for block in run for number in blocks[block])])


def _width_of(table: Table, widths: list[int], columns: list[int]) -> int:
    """Return the letters that these columns take together."""
    return sum(_room_for(table.columns[number].title, widths[number]) + 1 for number in columns)


def _tabular(
    table: Table, rows: list[list[str]], widths: list[int], columns: list[int], page: range
) -> list[str]:
    """Return the lines that set these columns and rows. A rule stands above the footer."""
    alignments = ["l" if table.columns[column].style is None else "r" for column in columns]
    titles = [
        _title(table.columns[column].title, alignment, widths[column])
        for column, alignment in zip(columns, alignments, strict=True)
    ]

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
        cells.append(rf"\multicolumn{{{length}}}{{c}}{{{_title(name, 'c', _GROUP_LETTERS)}}}")
        if name:
            rules += rf"\cline{{{first}-{first + length - 1}}}"
        first += length
    return [" & ".join(cells) + r" \\", rules]


def _escaped(text: str) -> str:
    """Escape a text for LaTeX, on one line."""
    return " ".join(text.split()).translate(str.maketrans(_ESCAPES))


def _lines_of(cell: str) -> list[str]:
    """Return a cell's lines. Only a long text has several."""
    return textwrap.wrap(cell, _CELL_LETTERS, break_on_hyphens=False) or [""]


def _cell(text: str) -> str:
    """Return a cell in LaTeX."""
    return _stacked(_lines_of(text), "l")


def _room_for(title: str, width: int) -> int:
    """Return the letters that a column of this width needs, as no word of its title is broken."""
    return max(1, width, *map(len, title.split()))


def _title(title: str, alignment: str, width: int) -> str:
    """Return a title in LaTeX, on several lines if it is wider than this many letters."""
    lines = textwrap.wrap(title, _room_for(title, width), break_on_hyphens=False)
    return _stacked(lines or [""], alignment)


def _stacked(lines: list[str], alignment: str) -> str:
    """Return lines of text that stand above each other in one cell."""
    if len(lines) == 1:
        return _escaped(lines[0])
    stacked = r"\\".join(rf"\strut {_escaped(line)}" for line in lines)
    return rf"\shortstack[{alignment}]{{{stacked}}}"
