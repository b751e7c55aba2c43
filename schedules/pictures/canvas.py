"""The look that all pictures share, and turning one into a file."""

import functools
import io
import logging
import warnings
from collections.abc import Callable
from typing import Any, cast

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from ...runtime.errors import InputError, shown
from ...runtime.output import PICTURES, PathLike, ending, replacing

log = logging.getLogger("crossdock")

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#BBBBBB"

# Fonts for the letters that the default one lacks, such as Chinese. Those installed are used.
_WIDE_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "PingFang SC",
    "Microsoft YaHei",
    "Arial Unicode MS",
)


def show(draw: Callable[[Axes | None], Figure], path: PathLike | None, axes: Axes | None) -> Axes:
    """Draw on these axes, or else on a new figure, and return the chart's axes.

    With neither axes nor a path the figure is pyplot's, so that a notebook displays it.
    """
    if axes is not None and not isinstance(axes, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {shown(axes)}.")
    if path is not None:
        ending(path, PICTURES)
    with matplotlib.rc_context(_style()):
        figure = draw(axes)
        chart = axes or figure.axes[0]
        # The caller saves the figure later, without our style, so each text is told by itself.
        for text in (chart if axes else figure).findobj(Text):
            text.set_parse_math(False)
    if path is not None:
        save(lambda: figure, path)
    elif axes is None:
        from matplotlib import pyplot

        # pyplot has no public way to adopt a figure, but it lets the caller construct one.
        pyplot.figure(FigureClass=cast(Any, lambda *_, **__: figure))
    return chart


def figure_for(axes: Axes | None, width: float, height: float) -> tuple[Figure, Axes]:
    """Return the given axes with their figure, or else a new figure of this size in inches."""
    if axes is None:
        figure = Figure(figsize=(width, height), layout="constrained")
        return figure, figure.subplots()
    owner: Any = axes.figure
    return owner.figure, axes  # the whole figure, also of a subfigure


def save(draw: Callable[[], Figure], path: PathLike) -> None:
    """Draw a figure, and write it in the format that the path's ending names."""
    picture = render(draw, ending(path, PICTURES)[1:])
    with replacing(path) as draft:
        draft.write_bytes(picture)


def render(draw: Callable[[], Figure], kind: str) -> bytes:
    """Draw a figure in our style, and return it as the content of a png, svg or pdf file."""
    buffer = io.BytesIO()
    with matplotlib.rc_context(_style()), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        draw().savefig(buffer, format=kind, dpi=130)
    if kind != "svg" and any("Glyph" in str(warning.message) for warning in caught):
        log.warning(
            "No installed font has all the letters of these names. An SVG keeps them as text."
        )
    return buffer.getvalue()


def short(name: str, most: int) -> str:
    """Return a name on one line, cut to at most this many characters."""
    name = " ".join(name.split())
    return name if len(name) <= most else name[: most - 1] + "…"


@functools.cache
def _style() -> Any:
    """Return the settings of matplotlib under which every picture is drawn."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed)],
        "font.size": 9,
        # A truck named $x_1$ is not a formula.
        "text.parse_math": False,
        "text.usetex": False,
        "axes.formatter.use_mathtext": False,
        "svg.fonttype": "none",
        "pdf.fonttype": 42,  # TrueType: journals refuse the default, Type 3
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlelocation": "left",
        "legend.frameon": False,
        "hatch.linewidth": 0.6,
    }
