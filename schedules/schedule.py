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
    """A lot of one product. Under unit handover, unloading and loading each take `quantity`.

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
        """Return a pandas frame with a row for each truck: direction, truck, dock, start, end."""
        return notebook.frame(*truck_table(self))

    def transfers_frame(self) -> Any:
        """Return a pandas frame with a row for each `Transfer`."""
        return notebook.frame(Transfer._fields, self.transfers)

    def _repr_html_(self) -> str:
        return notebook.html(notebook.heading(repr(self)[1:-1]), notebook.table(*truck_table(self)))

    def __repr__(self) -> str:
        return f"<Schedule: makespan {self.makespan}, {len(self.transfers)} transfers>"


def truck_table(schedule: Schedule) -> tuple[Sequence[str], list[Sequence[object]]]:
    """Return the header and the rows of a table with one row for each truck."""
    rows: list[Sequence[object]] = [("inbound", *visit) for visit in schedule.inbound]
    rows += [("outbound", *visit) for visit in schedule.outbound]
    return ("direction", *Visit._fields), rows


class Queues(NamedTuple):
    """For each side, the indices of the trucks at each dock that is used, in order of time."""

    inbound: Sequence[Sequence[int]]
    outbound: Sequence[Sequence[int]]


def dock_rows(instance: Instance, schedule: Schedule) -> dict[str, list[tuple[bool, Visit]]]:
    """Return the visits of each dock that is used, in order of time, by the dock's name.

    Each visit comes with whether its truck is inbound.
    """
    by_kind: dict[str, dict[int, list[tuple[bool, Visit]]]] = {
        "Receiving": {},
        "Mixed": {},
        "Shipping": {},
    }
    for is_inbound, visits, own_kind, own_docks in (
        (True, schedule.inbound, "Receiving", instance.receiving_docks),
        (False, schedule.outbound, "Shipping", instance.shipping_docks),
    ):
        for visit in visits:
            if visit.dock > own_docks:  # each side numbers the mixed docks after its own
                queue = by_kind["Mixed"].setdefault(visit.dock - own_docks, [])
            else:
                queue = by_kind[own_kind].setdefault(visit.dock, [])
            queue.append((is_inbound, visit))

    rows = {}
    for kind, queues in by_kind.items():
        for number in sorted(queues):
            rows[f"{kind} {number}"] = sorted(queues[number], key=lambda entry: entry[1].start)
    return rows


def mirrored(schedule: Schedule) -> Schedule:
    """Return the schedule run backwards, which is a schedule of the mirrored instance."""
    end = schedule.makespan

    def backwards(visits: tuple[Visit, ...]) -> list[Visit]:
        return [visit._replace(start=end - visit.end, end=end - visit.start) for visit in visits]

    transfers = [
        Transfer(
            inbound=lot.outbound,
            outbound=str(lot.inbound),
            product=lot.product,
            quantity=lot.quantity,
            unload_start=end - lot.load_start - lot.quantity,
            load_start=end - lot.unload_start - lot.quantity,
        )
        for lot in reversed(schedule.transfers)
    ]
    return Schedule(backwards(schedule.outbound), backwards(schedule.inbound), transfers)
