"""What plans are worth over a set of days, and the forms of that: a table, a picture and JSON."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from ...instances import Instance
from ...instances.objectives import in_words
from ...runtime import notebook
from ...runtime.errors import CheckError, whole_number
from ...runtime.output import PathLike
from ...schedules import Schedule, check, objective_value
from ...schedules.checker import summary
from ..reports.tables import Column, Table
from .days import Days, day_instance

if TYPE_CHECKING:
    from .network import Network


@dataclass(frozen=True, kw_only=True)
class ReplayRow:
    """One plan over all days. Each figure that is not on deadlines is about the objective.

    Attributes
    ----------
    planned
        The plan's own value.
    mean, margin
        The mean over the days, and half the width of its 95% confidence interval, by Student's t.
        That takes the days as independent. With one day it is None.
    difference, difference_margin
        The same for its value less the first plan's, day by day. None for the first plan.
    percentile_95, worst
        The least value that 95% of the days do not exceed, and the greatest.
    missed_deadlines, days_with_a_miss
        The share of all deadlines that are missed, and of the days on which any is. None if no
        truck has a deadline.
    values
        The value on each day.
    """

    plan: str
    planned: int
    mean: float
    margin: float | None
    difference: float | None
    difference_margin: float | None
    percentile_95: int
    worst: int
    missed_deadlines: float | None
    days_with_a_miss: float | None
    values: tuple[int, ...] = field(repr=False)


@dataclass(frozen=True)
class Replay:
    """A row for each plan. All have met the same days, which `source` describes in words."""

    instance: Instance
    rows: tuple[ReplayRow, ...]
    source: str
    _days: Days = field(repr=False, compare=False)
    _networks: "tuple[Network, ...]" = field(repr=False, compare=False)

    def day(self, scenario: int) -> Instance:
        """Return the instance with the arrivals of a scenario, which counts from 0."""
        index = whole_number(scenario, "The scenario", 0, len(self._days.names) - 1)
        return day_instance(self.instance, self._days.names[index], self._days.arrivals[index])

    def schedule(self, plan: int, scenario: int) -> Schedule:
        """Return what a plan becomes in a scenario. Both count from 0.

        It has passed the checker on that day's instance, deadlines aside.
        """
        day = self.day(scenario)
        index = whole_number(plan, "The plan", 0, len(self.rows) - 1)
        schedule = self._networks[index].schedule(self._days.arrivals[scenario])
        found = [each for each in check(day, schedule) if each.rule != "deadline"]
        if found or objective_value(day, schedule) != self.rows[index].values[scenario]:
            fault = summary(found) if found else "Its value differs."
            raise CheckError(f"The checker refuses our replay on {day.name}. {fault}")
        return schedule

    def to_frame(self) -> Any:
        """Return a pandas frame with a row for each day, and a column of values for each plan."""
        days = zip(self._days.names, *(row.values for row in self.rows), strict=True)
        return notebook.frame(["scenario", *(row.plan for row in self.rows)], days)

    def plot(self, path: PathLike | None = None, *, ax: Any = None) -> Any:
        """Draw each plan's distribution of values, and return the matplotlib axes."""
        from ...schedules.pictures import canvas
        from ..reports.distributions import distributions

        samples = {row.plan: (row.planned, row.values) for row in self.rows}
        label = in_words(self.instance.objective).capitalize()
        return canvas.show(lambda axes: distributions(samples, label, self.source, axes), path, ax)

    def _repr_html_(self) -> str:
        table = replay_table(self)
        header = [column.title for column in table.columns]
        shown = notebook.table(header, table.texts(table.rows))
        return notebook.html(notebook.heading(table.title), shown)


def replay_table(replay: Replay) -> Table:
    """Return the table with a row for each plan."""
    columns = [Column("Plan"), Column("Planned", ""), Column("Mean", ".1f"), Column("±", ".1f")]
    columns += [Column("Above the first", ".1f"), Column("± of that", ".1f")]
    columns += [Column("95th percentile", ""), Column("Worst", "")]
    columns += [Column("Deadlines missed", ".1%"), Column("Days with a miss", ".1%")]
    names = [each.name for each in fields(ReplayRow) if each.name != "values"]
    title = (
        f"The {in_words(replay.instance.objective)} of {replay.instance.name}, on {replay.source}"
    )
    notes = [
        "Each truck keeps its dock, its place in line and its transfers. No plan is optimised.",
    ]
    if replay.rows[0].margin is not None:
        notes.append("± is half the width of a 95% confidence interval for the mean.")
    rows = [[getattr(row, name) for name in names] for row in replay.rows]
    return Table(title, columns, list(rows), notes=notes).without_empty_columns()


def to_document(replay: Replay) -> dict[str, Any]:
    """Return a replay as --json prints it."""
    return {
        "format": "crossdock-replay",
        "version": 1,
        "instance": replay.instance.name,
        "objective": replay.instance.objective,
        "source": replay.source,
        "scenarios": replay._days.names,
        "rows": [vars(row) for row in replay.rows],
    }
