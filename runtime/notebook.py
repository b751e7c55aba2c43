"""Tables for a notebook, as HTML in which names stay text, and as data frames."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

_MOST_ROWS, _MOST_COLUMNS = 40, 16
_LEFT = ' style="text-align: left; padding: 0.1em 0.6em"'


def html(*parts: str) -> str:
    """The classes keep a notebook from taking a truck named $x$ for a formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def heading(text: str) -> str:
    return f"<p><b>{escape(text)}</b></p>"


def note(text: str) -> str:
    return f"<p><small>{escape(text)}</small></p>"


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """A large one is cut off, and says so."""

    def line(tag: str, cells: Sequence[object]) -> str:
        texts = ("" if cell is None else escape(str(cell)) for cell in cells[:_MOST_COLUMNS])
        return "<tr>" + "".join(f"<{tag}{_LEFT}>{text}</{tag}>" for text in texts) + "</tr>"

    head = f"<thead>{line('th', header)}</thead>" if header else ""
    body = "".join(line("td", row) for row in rows[:_MOST_ROWS])
    sizes = ("rows", len(rows), _MOST_ROWS), ("columns", len(header), _MOST_COLUMNS)
    cut = (note(f"The first {most} of {n} {name}.") for name, n, most in sizes if n > most)
    return f'<table class="dataframe">{head}<tbody>{body}</tbody></table>{"".join(cut)}'


def frame(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Any:
    import pandas

    return pandas.DataFrame([tuple(row) for row in rows], columns=list(columns))
