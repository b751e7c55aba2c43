"""How many trucks a user's own rows let be docked at once, however those rows say it.

A limit on crews or forklifts, written with binaries and big-M, tells a search nothing and gives
a solver no bound. So CP-SAT is asked for the most trucks that the user's rows alone allow at one
instant. If that is fewer than the docks allow, it is a level like those of the helpers.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...instances import Instance
from ...rules.levels import Level, Use
from ...runtime.arrays import Array
from ...runtime.budget import Budget
from ...runtime.highs import Program
from ..solvers.cpsat import solve_with_cpsat
from .columns import Columns, Kind


def may_crowd(columns: Columns) -> bool:
    """Whether whole variables of the user's stand in rows with times."""
    rows, entries, _ = columns.program.entries
    theirs = columns.of(Kind.THEIRS) & columns.program.integer
    return bool(np.intersect1d(rows[theirs[entries]], rows[_times(columns)[entries]]).size)


def limits_in(instance: Instance, columns: Columns, budget: Budget) -> Iterator[Level]:
    """For each side and then both. One that `bounds` is proven within the matrix's horizon.

    Any other is only the most that was found. The change must only add.
    """
    program, inbound = _at_one_instant(columns), np.arange(columns.count) < columns.inbound
    docks = instance.receiving_docks, instance.shipping_docks
    sides = [
        (side, min(own + instance.mixed_docks, int(side.sum())))
        for side, own in zip((inbound, ~inbound), docks, strict=True)
    ]
    both, found = sum(docks) + instance.mixed_docks, 0
    for group, most in (*sides, (inbound | ~inbound, both)):
        most = min(most, found) if group.all() else most
        counted = np.append(np.zeros(len(program.cost) - len(group)), group)
        program = program.with_row(counted, -np.inf, most)
        share = budget.share(1 if group.all() else 1 / 3)
        outcome = solve_with_cpsat(replace(program, cost=-counted), share, with_lp=False)
        if outcome.values is not None and 0 < -outcome.objective < most:
            most, stays = round(-outcome.objective), columns.stays.tolist()
            uses = {truck: Use(1, 0, 1, stays[truck]) for truck in np.flatnonzero(group).tolist()}
            yield Level(uses, [], most, outcome.optimal)
        found += most


def _times(columns: Columns) -> Array:
    return columns.of(Kind.START, Kind.END)


def _at_one_instant(columns: Columns) -> Program:
    """The user's rows and ours on times alone, and new columns: an instant, and a binary for each
    truck that puts its least stay around that instant.
    """
    program, count, (times, lags) = columns.program, columns.count, columns.blocks()
    rows, entries, factors = program.entries
    has_others = np.bincount(rows, ~_times(columns)[entries], len(columns.theirs)) > 0
    kept = (columns.theirs | ~has_others)[rows]
    is_kept = np.bincount(rows, kept, len(columns.theirs)) > 0
    size, big_m = len(program.cost), columns.horizon + int(columns.stays.max())
    theirs = Program(
        cost=np.zeros(size + 1 + count),
        lower=np.pad(program.lower, (0, 1 + count)),
        upper=np.concatenate([program.upper, [big_m], np.ones(count)]),
        integer=np.pad(program.integer, (0, 1 + count), constant_values=True),
        entries=((is_kept.cumsum() - 1)[rows[kept]], entries[kept], factors[kept]),
        row_lower=program.row_lower[is_kept],
        row_upper=program.row_upper[is_kept],
    )
    trucks, ones = np.arange(count), np.ones(count)
    where = np.tile(trucks, 3), np.concatenate([times, 0 * trucks + size, trucks + size + 1])
    for sign, most in ((1, -lags), (-1, lags + columns.stays - 1)):
        factors = np.concatenate([sign * ones, -sign * ones, big_m * ones])
        theirs = theirs.with_rows((*where, factors), -np.inf * ones, most + big_m)
    return theirs
