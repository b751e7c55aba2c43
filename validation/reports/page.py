"""One HTML page with everything in it: no script, and nothing to fetch."""

import base64
import functools
from collections.abc import Callable, Mapping, Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from ...instances import Instance
from ...runtime.output import PathLike, write_text
from ...schedules import Result
from ...schedules.pictures import canvas, charts
from ...schedules.result import headline, headline_history
from ..deviations.outcome import Validation
from .chart import deviations
from .tables import Table, summaries_first

_MOST_SCHEDULES = 30

# What each source of a bound means, for a report's reader.
PROOFS = {
    "workload": "the work at the docks of one side cannot be done sooner (a closed form)",
    "starvation": "some docks must idle until the trucks that feed them can start (a closed form)",
    "packing": "the trucks of one side cannot be shared among its docks more evenly",
    "windows": "arrivals, goods and docks let the trucks leave no sooner (a closed form)",
    "union": "too many trucks of one side are late for those of the other that they feed or need",
    "prices": "prices on dock time and goods make each truck's cheapest start cost this much",
    "certificate": "the referee worked this bound out from a certificate",
    "branching": "a search over all dock queues refuted every smaller value",
    "yu": "HiGHS proved this bound on Yu's MIP, a relaxation",
    "tight": "HiGHS proved this bound on the tight relaxation",
    "exact": "HiGHS proved this bound on the exact MIP",
    "extended": "the MIP solver on the extended model, or our bounds where that only adds rules",
}

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def write_report(
    title: str,
    tables: list[Table],
    validation: Validation,
    command: str,
    path: PathLike,
    further: Mapping[str, Callable[[], Figure]],
) -> None:
    """Write the report of a validation or a benchmark. `further` has more pictures, by name."""
    tables = summaries_first(tables)
    body = []
    if not validation.passed:
        body.append('<p class="failed">A check failed. See the notes under the tables.</p>')
    body.append(_table(tables[0]))
    if validation.rows:
        body.append(_picture(lambda: deviations(validation), "Deviations by method"))
    body += [_picture(draw, f"The chart of {name}") for name, draw in further.items()]
    body += [*map(_table, tables[1:]), _proofs([result for _, result in validation._cases])]
    body.append("<h2>The best schedule of this run, by instance</h2>")
    for instance, result in validation._cases[:_MOST_SCHEDULES]:
        summary = escape(f"{instance.name}: {headline(result)}, by {result.method}")
        picture = _pictures(instance, result, ["gantt"])
        opened = " open" if instance is validation._cases[0][0] else ""
        body.append(f"<details{opened}><summary>{summary}</summary>{picture}</details>")
    if len(validation._cases) > _MOST_SCHEDULES:
        body.append(f'<p class="note">Only the first {_MOST_SCHEDULES} are drawn.</p>')
    _write(title, body, command, validation._versions(), path)


def write_result_report(
    instance: Instance, result: Result, tables: list[Table], command: str, path: PathLike
) -> None:
    """Write the report of one result, with its tables and pictures."""
    kinds = ["gantt", "flows", *(["convergence"] if headline_history(result) else [])]
    body = [
        _table(tables[0]),
        _proofs([result]),
        _pictures(instance, result, kinds),
        *map(_table, tables[1:]),
    ]
    _write(f"Schedule of {instance.name}", body, command, result.versions, path)


def write_table_report(
    tables: list[Table], command: str, versions: Mapping[str, str], path: PathLike
) -> None:
    """Write a report that has only tables, under the title of the first."""
    _write(tables[0].title, list(map(_table, tables)), command, versions, path)


def _write(
    title: str, body: list[str], command: str, versions: Mapping[str, str], path: PathLike
) -> None:
    """Write a page with this body, and beneath it the command and the versions."""
    style = (Path(__file__).parents[1] / "data/report.css").read_text("utf-8")
    software = ", ".join(f"{name} {version}" for name, version in versions.items())
    page = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escape(title)}</title><style>{style}</style></head><body><h1>{escape(title)}</h1>",
        *body,
        f"<h2>To repeat this run</h2><pre>{escape(command)}</pre>",
        f'<p class="note">Made with {escape(software)}. The seed is 0 unless it is given. '
        "A step that ends by its time limit may end elsewhere on another run.</p></body></html>\n",
    ]
    write_text(path, "\n".join(page).encode("utf-8", "replace").decode())


def _table(table: Table) -> str:
    """Return a table with its title and notes."""

    def line(tag: str, texts: Sequence[str]) -> str:
        kinds = (' class="number"' if column.style is not None else "" for column in table.columns)
        cells = (f"<{tag}{kind}>{text}</{tag}>" for text, kind in zip(texts, kinds, strict=True))
        return f"<tr>{''.join(cells)}</tr>"

    head = line("th", [escape(column.title) for column in table.columns])
    if any(column.group for column in table.columns):
        groups = (
            f'<th colspan="{span}" class="group">{escape(name)}</th>'
            for name, span in table.groups()
        )
        head = f"<tr>{''.join(groups)}</tr>{head}"
    lines = [line("td", row) for row in table.all_texts(escape, "<b>{}</b>")]
    body = "\n".join(lines[: len(table.rows)])
    footer = "\n".join(lines[len(table.rows) :])
    return (
        f'<h2>{escape(table.title)}</h2><div class="scroll"><table>'
        f"<thead>{head}</thead><tbody>{body}</tbody><tfoot>{footer}</tfoot></table></div>"
    ) + "".join(f'<p class="note">{escape(note)}</p>' for note in table.notes)


def _proofs(results: list[Result]) -> str:
    """Return the section that explains each source of these results' bounds."""
    used = {headline(result).source.split(" ")[0] for result in results}
    items = "".join(
        f"<li><b>{name}</b>: {escape(text)}.</li>" for name, text in PROOFS.items() if name in used
    )
    return (
        "<h2>What proved the bounds</h2><p>A value is called optimal only where a checked "
        f"schedule meets a proven bound.</p><ul>{items}</ul>"
    )


def _pictures(instance: Instance, result: Result, kinds: list[str]) -> str:
    """Return a result's pictures of these kinds."""
    return "".join(
        _picture(
            functools.partial(charts.BY_KIND[kind], instance, result),
            f"The {kind} chart of {instance.name}",
        )
        for kind in kinds
    )


def _picture(draw: Callable[[], Figure], description: str) -> str:
    """Return a figure as an image whose data is in the page itself."""
    data = base64.b64encode(canvas.render(draw, "png")).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'
