"""A result in words: its figures and its dock queues, for the terminal and for a report."""

from pathlib import Path

from ..instances import Instance
from ..instances.clock import Clock, clock_of
from ..instances.objectives import in_words
from ..schedules import Result, Visit
from ..schedules.result import FALLBACK, MODEL_OBJECTIVE, gap_in_words, headline
from ..schedules.schedule import dock_rows
from ..schedules.variants import in_variant_words
from . import display

Lines = list[tuple[str, str]]  # each has a label and a text


def print_result(instance: Instance, result: Result, certified_bound: object = None) -> None:
    """Print the figures, with what a certificate proves if there is one, and then the queues."""
    figures = _figures(instance, result)
    if certified_bound is not None:
        figures.append(("Certified bound", str(certified_bound)))
    print_lines(figures)
    display.say("")
    print_lines(queue_lines(instance, result))


def print_lines(lines: Lines) -> None:
    """Print labels and texts in two columns."""
    width = max(len(label) for label, _ in lines)
    display.say("\n".join(f"{label:{width}}  {text}".rstrip() for label, text in lines))


def write_report(instance: Instance, result: Result, command: str, path: Path) -> None:
    """Write the HTML report of one result."""
    from ..validation.reports.page import write_result_report  # this loads matplotlib
    from ..validation.reports.tables import Column, Table

    def table(title: str, heads: tuple[str, str], lines: Lines) -> Table:
        return Table(title, list(map(Column, heads)), list(lines))

    settings = {"seed": result.seed, **result.settings}
    tables = [
        table("Result", ("Item", "Value"), _figures(instance, result)),
        table("Dock queues", ("Dock", "Trucks (start-end)"), queue_lines(instance, result)),
        table("Settings", ("Setting", "Value"), [(key, str(settings[key])) for key in settings]),
    ]
    write_result_report(instance, result, tables, command, path)


def _figures(instance: Instance, result: Result) -> Lines:
    """Return the result's figures. Those of an extended model are about the user's problem."""
    objective, value, bound, source = headline(result)
    fallback = result.settings.get(FALLBACK)
    gap = "unknown" if bound is None else gap_in_words(value, bound)
    lines = [
        ("Instance", result.instance),
        ("Method", f"{fallback}, in place of {result.method}" if fallback else result.method),
        (in_words(objective).capitalize(), _number(value)),
    ]
    if objective == MODEL_OBJECTIVE:
        lines += [("Bound", _number(bound)), ("Gap", gap), ("Status", str(result.model_status))]
    else:
        lines += [("Lower bound", f"{bound} ({source})"), ("Gap", gap), ("Status", result.status)]
        if result.model_status:
            text = (
                f"objective {_number(result.model_objective)}, "
                f"bound {_number(result.model_bound)}, {result.model_status}"
            )
            lines.append((f"Model {result.settings['formulation']}", text))

    if result.broken_rules:
        lines.append(("Variant", in_variant_words(result.broken_rules)))
    if objective != "makespan":
        lines.append(("Makespan", str(result.makespan)))
    clock = clock_of(instance.clock)
    if clock:
        departure = str(clock.cell(result.makespan))
        if clock.is_dated:
            departure = departure.removesuffix(":00")  # the seconds
        lines.append(("Last departure", departure))
        if clock.minutes != 1:
            lines.append(("Time unit", f"{clock.minutes:g} minutes"))
    if result.evaluations:
        lines.append(("Evaluations", f"{result.evaluations:,}"))
    lines.append(("Time", f"{result.seconds:.2f} s"))
    return lines


def _number(value: float | None) -> str:
    """Return an integer in full, and any other number to ten digits."""
    if value is None:
        return "none"
    return str(value) if isinstance(value, int) else f"{value:.10g}"


def queue_lines(instance: Instance, result: Result) -> Lines:
    """Return a line for each dock that is used, with its trucks in order."""
    clock = clock_of(instance.clock)
    lines = []
    for dock, queue in dock_rows(instance, result.schedule).items():
        stays = [_stay(instance, clock, is_inbound, visit) for is_inbound, visit in queue]
        lines.append((dock, ", ".join(stays)))
    return lines


def _stay(instance: Instance, clock: Clock | None, is_inbound: bool, visit: Visit) -> str:
    """Return a truck's name with its times, and how late it is, if it is."""
    if clock:
        times = f"{clock.short(visit.start)}-{clock.short(visit.end)}"
    else:
        times = f"{visit.start}-{visit.end}"
    due = None if is_inbound else instance.outbound_times.get(visit.truck, {}).get("due")
    if due is not None and visit.end > due:
        tardiness = visit.end - due
        times += f", {tardiness * clock.minutes:g} min late" if clock else f", {tardiness} late"
    return f"{visit.truck} ({times})"
