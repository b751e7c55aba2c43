"""A schedule: where and when each truck docks, and every movement of goods."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..instances import Instance
from ..runtime import notebook


class Visit(NamedTuple):
    """A truck's stay at a dock, over ``[start, end)``. Docks count from 1."""

    truck: str
    dock: int
    start: int
    end: int


class Transfer(NamedTuple):
    """A lot of one product, which takes `quantity` time units to unload and as many to load.

    One out of the opening stock has None for `inbound`, and 0 for `unload_start`.
    """

    inbound: str | None
    outbound: str
    product: str
    quantity: int
    unload_start: int
    load_start: int


@dataclass(frozen=True, init=False, repr=False)
class Schedule:
    """The visits of both sides and the transfers between them. `check` says if it is feasible."""

    inbound: tuple[Visit, ...]
    outbound: tuple[Visit, ...]
    transfers: tuple[Transfer, ...]

    def __init__(
        self, inbound: Iterable[Visit], outbound: Iterable[Visit], transfers: Iterable[Transfer]
    ) -> None:
        vars(self).update(
            inbound=tuple(map(Visit._make, inbound)),
            outbound=tuple(map(Visit._make, outbound)),
            transfers=tuple(map(Transfer._make, transfers)),
        )

    @property
    def makespan(self) -> int:
        """The last departure of any truck."""
        return max((visit.end for visit in self.inbound + self.outbound), default=0)

    def to_frame(self) -> Any:
        """A pandas frame with a row for each truck: direction, truck, dock, start and end."""
        return notebook.frame(*truck_table(self))

    def transfers_frame(self) -> Any:
        """A pandas frame with a row for each `Transfer`."""
        return notebook.frame(Transfer._fields, self.transfers)

    def _repr_html_(self) -> str:
        return notebook.html(notebook.heading(repr(self)[1:-1]), notebook.table(*truck_table(self)))

    def __repr__(self) -> str:
        return f"<Schedule: makespan {self.makespan}, {len(self.transfers)} transfers>"


def truck_table(schedule: Schedule) -> tuple[Sequence[str], list[Sequence[object]]]:
    """The header and the rows."""
    sides = ("inbound", schedule.inbound), ("outbound", schedule.outbound)
    return ("direction", *Visit._fields), [(side, *v) for side, visits in sides for v in visits]


class Queues(NamedTuple):
    """For each side, the indices of the trucks at each dock that is used, in order of time."""

    inbound: Sequence[Sequence[int]]
    outbound: Sequence[Sequence[int]]


def dock_rows(instance: Instance, schedule: Schedule) -> dict[str, list[tuple[bool, Visit]]]:
    """Each dock that is used, by name, with its visits in order and whether each is inbound."""
    rows: dict[tuple[int, int], list[tuple[bool, Visit]]] = {}
    for inbound, visits, own in (
        (True, schedule.inbound, instance.receiving_docks),
        (False, schedule.outbound, instance.shipping_docks),
    ):
        for visit in visits:
            dock = (1, visit.dock - own) if visit.dock > own else (0 if inbound else 2, visit.dock)
            rows.setdefault(dock, []).append((inbound, visit))
    return {
        f"{('Receiving', 'Mixed', 'Shipping')[kind]} {number}": sorted(
            rows[kind, number], key=lambda entry: entry[1].start
        )
        for kind, number in sorted(rows)
    }


def mirrored(schedule: Schedule) -> Schedule:
    """The schedule run backwards, which is a schedule of the mirrored instance."""
    end = schedule.makespan

    def backwards(visits: tuple[Visit, ...]) -> list[Visit]:
        return [Visit(v.truck, v.dock, end - v.end, end - v.start) for v in visits]

    return Schedule(
        backwards(schedule.outbound),
        backwards(schedule.inbound),
        (
            Transfer(j, str(i), product, units, end - load - units, end - unload - units)
            for i, j, product, units, unload, load in reversed(schedule.transfers)
        ),
    )
