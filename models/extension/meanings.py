"""What the helpers' rows mean, for the search and for bounds, as long as they stand unedited."""

import math
from collections.abc import Iterator
from typing import Any

from pyomo.repn import generate_standard_repn

from ...instances.queries import times_of
from ...rules.levels import Level, Use
from ..solvers.matrix import Model
from .changes import depends
from .helpers import Meaning


def levels_in(model: Model) -> Iterator[Level]:
    """Those in whole amounts, whose times are fixed or follow a truck's, and no others."""
    stays, inbound = times_of(model.instance).handling.tolist(), len(model.inbound)
    starts = [*model.inbound_start.values(), *model.outbound_start.values()]
    times = {id(time): (truck, 0) for truck, time in enumerate(starts)}
    times |= {id(t): (n, stays[n]) for n, t in enumerate(model.departure.values(), inbound)}
    loose = set(map(id, starts[inbound:]))  # they may come sooner than the least stay needs
    for meaning in model.crossdock_origin.meanings:
        rows = (_is_in(model, row) and row.active and row.expr is e for row, e in meaning.rows)
        stands = all(rows) and meaning.block.active and all(s.is_binary() for s in meaning.switches)
        stands = stands and not any(depends(time, model.horizon) for time, _ in meaning.changes)
        if stands and (level := _level(meaning, times, loose)):
            yield level


def _is_in(model: Model, row: Any) -> bool:
    return row.parent_component() is not None and row.model() is model


def _level(meaning: Meaning, times: dict[int, Any], loose: set[int]) -> Level | None:
    uses: dict[int, Use] = {}
    fixed, bounds = [], True
    for time, amount in meaning.changes:
        form = generate_standard_repn(time, quadratic=False)
        if amount % 1 or form.constant % 1 or list(form.linear_coefs) not in ([], [1]):
            return None
        if not form.linear_vars:
            fixed.append((int(form.constant), int(amount)))
            continue
        if (key := id(form.linear_vars[0])) not in times:
            return None
        truck, lag = times[key][0], times[key][1] + int(form.constant)
        use = uses.get(truck, Use(0, 0, 0, 0))
        if use.rise if amount > 0 else use.fall:
            return None
        change = abs(int(amount)), lag
        uses[truck] = Use(*change, *use[2:]) if amount > 0 else Use(*use[:2], *change)
        bounds &= amount > 0 or key not in loose
    if any(use.rise and use.fall and use.off <= use.on for use in uses.values()):
        return None
    return Level(uses, fixed, math.floor(meaning.most + 1e-6), bounds and not fixed)
