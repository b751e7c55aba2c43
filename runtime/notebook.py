"""Tables for a notebook, as HTML in which names stay text, and as data frames."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

_MOST_ROWS, _MOST_COLUMNS = 40, 16
_LEFT = ' style="text-align: left; padding: 0.1em 0.6em"'


def html(*parts: str) -> str:
    """Join parts into one block. Its classes keep a truck named $x$ from becoming a formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def heading(text: str) -> str:
    """Return a line in bold type."""
    return f"<p><b>{escape(text)}</b></p>"


def note(text: str) -> str:
    """Return a line in small type."""
    return f"<p><small>{escape(text)}</small></p>"


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Return a table. A large one is cut off, with a note that says so."""
    head = f"<thead>{_row('th', header)}</thead>" if header else ""
    body = "".join(_row("td", row) for row in rows[:_MOST_ROWS])
    text = f'<table class="dataframe">{head}<tbody>{body}</tbody></table>'
    if len(rows) > _MOST_ROWS:
        text += note(f"The first {_MOST_ROWS} of {len(rows)} rows.")
    if len(header) > _MOST_COLUMNS:
        text += note(f"The first {_MOST_COLUMNS} of {len(header)} columns.")
    return text


def _row(tag: str, cells: Sequence[object]) -> str:
    texts = ["" if cell is None else escape(str(cell)) for cell in cells[:_MOST_COLUMNS]]
    return "<tr>" + "".join(f"<{tag}{_LEFT}>{text}</{tag}>" for text in texts) + "</tr>"


def frame(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Any:
    """Return the rows as a pandas data frame."""
    import pandas

    return pandas.DataFrame([tuple(row) for row in rows], columns=list(columns))
