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
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#BBBBBB"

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
        for text in (chart if axes else figure).findobj(Text):
            text.set_parse_math(False)
    if path is not None:
        save(lambda: figure, path)
    elif axes is None:
        from matplotlib import pyplot

        pyplot.figure(FigureClass=cast(Any, lambda *_, **__: figure))
    return chart


def figure_for(axes: Axes | None, width: float, height: float) -> tuple[Figure, Axes]:
    if axes is None:
        figure = Figure(figsize=(width, height), layout="constrained")
        return figure, figure.subplots()
    owner: Any = axes.figure
    return owner.figure, axes  # the whole figure, also of a subfigure


def save(draw: Callable[[], Figure], path: PathLike) -> None:
    picture = render(draw, ending(path, PICTURES)[1:])
    with replacing(path) as draft:
        draft.write_bytes(picture)


def render(draw: Callable[[], Figure], kind: str) -> bytes:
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
    name = " ".join(name.split())
    return name if len(name) <= most else name[: most - 1] + "…"


@functools.cache
def _style() -> Any:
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
