"""What the figures that compare methods share: their size, their lines and their legend.

They are made for a column of an article, about 9 cm wide. They are drawn a little wider, and their
text is still 7 points high once it is scaled down to that.
"""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...schedules.pictures.canvas import BLUE, GREEN, ORANGE, PURPLE, RED, SKY, short

COLUMN_INCHES = 4.4
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)
GRID = "#E5E5E5"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1)))
_LETTER_INCHES = 0.085  # a generous width of a letter
_KEY_INCHES = 0.6  # of a legend's line and the space around it
_LINE_INCHES = 0.2  # the height of a line of text
_LONGEST_NAME = 200

Look = dict[str, Any]


def looks_of(names: Iterable[str]) -> dict[str, Look]:
    """Return a colour and a style of line for each name. The styles tell them apart in grey."""
    return {
        name: {"color": COLOURS[n % len(COLOURS)], "linestyle": _DASHES[n % len(_DASHES)]}
        for n, name in enumerate(dict.fromkeys(names))
    }


def keys_of(looks: dict[str, Look]) -> list[Line2D]:
    """Return a legend's key for each look."""
    return [Line2D([], [], label=name, **look) for name, look in looks.items()]


def wrapped(text: str, inches: float) -> str:
    """Return a text on as many lines as it needs in this width."""
    return textwrap.fill(short(text, _LONGEST_NAME), max(1, int(inches / _LETTER_INCHES)))


def finished(figure: Figure, title: str, keys: Sequence[Artist]) -> Figure:
    """Give a figure its title and legend, make it as much taller as they need, and return it."""
    width = figure.get_figwidth()
    heading = wrapped(title, width)
    figure.suptitle(heading, x=0.01, ha="left", fontsize=10)
    lines = heading.count("\n") + 1
    if keys:
        labels = [wrapped(str(key.get_label()), width - _KEY_INCHES) for key in keys]
        longest = max(len(line) for label in labels for line in label.split("\n"))
        columns = max(1, min(len(keys), int(width / (longest * _LETTER_INCHES + _KEY_INCHES))))
        # The space keeps a name that begins with _ in the legend.
        spaced = [f" {label}" if label.startswith("_") else label for label in labels]
        figure.legend(keys, spaced, loc="outside lower center", ncols=columns)
        lines += -(-sum(label.count("\n") + 1 for label in labels) // columns)
    figure.set_figheight(figure.get_figheight() + lines * _LINE_INCHES)
    return figure
