"""Our mean gaps on the sparse instances, beside those of their record holder."""

from collections.abc import Iterable
from statistics import fmean

from ...instances import Instance, read, sparse
from ...schedules import Result
from ..reports.tables import Column, Table

# The mean gaps in percent that Provezano Coutinho (2026) reports, by family and inbound trucks.
RECORD_GAPS = {
    "S": {30: 4.42, 60: 5.08, 100: 10.39},
    "B": {30: 3.02, 60: 4.42, 100: 3.85},
    "U": {30: 2.91, 60: 2.92, 100: 2.05},
    "L": {150: 9.43, 200: 14.43, 300: 23.28},
}


def is_sparse(instance: Instance) -> bool:
    """Return whether this is one of the 240, with no flag that has changed it."""
    return instance.name in sparse.NAMES and instance == read(instance.name)


def family_table(results: Iterable[Result]) -> Table:
    """Return a row for each family and size of these results, which are of sparse instances."""
    cells: dict[tuple[str, int], list[Result]] = {}
    for result in results:
        _, group, size, _ = result.instance.split("-")
        cells.setdefault((group[0], int(size)), []).append(result)

    columns = [
        Column("Family"),
        Column("Inbound", ""),
        Column("Instances", ""),
        Column("Proven", ""),
    ]
    columns += [Column("Our gap %", ".2f"), Column("Record gap %", ".2f")]
    note = (
        "A gap is 100 × (makespan − bound) / bound. The record is the mean over all instances of "
        "the family and size, from Provezano Coutinho (2026), and was not timed beside ours. Its "
        "search had 10 s, and its bound up to 250 s."
    )
    table = Table("Mean gaps on the sparse instances", columns, [], notes=[note])
    for family, records in RECORD_GAPS.items():
        for inbound, record in records.items():
            own = cells.get((family, inbound))
            if own:
                proven = sum(result.status == "optimal" for result in own)
                gap = fmean(result.gap for result in own)
                table.rows.append([family, inbound, len(own), proven, gap, record])
    return table
