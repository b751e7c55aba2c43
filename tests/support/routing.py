"""DBR and SBR as the manual states them, with no thought for speed."""


def _receive(instance, inbound):
    free = [0] * instance.receiving_docks
    frontier = {}
    for i in inbound:
        frontier[i] = min(free)
        free[free.index(frontier[i])] += instance.supply[i].sum() + instance.changeover_time
    return frontier


def sequence_based(instance, inbound, outbound):
    """The moves, as (inbound, outbound, product, units, unload start, load start)."""
    frontier, left, needed = (
        _receive(instance, inbound),
        instance.supply.copy(),
        instance.demand.copy(),
    )
    free, moves = [0] * instance.shipping_docks, []
    for j in outbound:
        now = free.pop(free.index(min(free)))
        for i in inbound:
            for k in (left[i] * needed[j]).nonzero()[0]:
                units, now = (
                    min(left[i, k], needed[j, k]),
                    max(now, frontier[i] + instance.moving_time),
                )
                moves.append((i, j, k, units, frontier[i], now))
                left[i, k] -= units
                needed[j, k] -= units
                frontier[i] += units
                now += units
        free.append(now + instance.changeover_time)
    return moves


def dock_based(instance, inbound, outbound):
    frontier, left, needed = (
        _receive(instance, inbound),
        instance.supply.copy(),
        instance.demand.copy(),
    )
    waiting, free, loaded_until, moves = list(outbound), [0] * instance.shipping_docks, {}, []
    while waiting or loaded_until:
        # A truck still loading leaves after its last lot, so its dock cannot come free sooner.
        if (
            waiting
            and free
            and min(free) - instance.changeover_time
            <= min(loaded_until.values(), default=min(free))
        ):
            loaded_until[waiting.pop(0)] = free.pop(free.index(min(free)))
            continue
        j = min(loaded_until, key=lambda j: (loaded_until[j], outbound.index(j)))
        start, units, _, k, i = min(
            (
                max(frontier[i] + instance.moving_time, loaded_until[j]),
                min(left[i, k], needed[j, k]),
                rank,
                k,
                i,
            )
            for rank, i in enumerate(inbound)
            for k in (left[i] * needed[j]).nonzero()[0]
        )
        moves.append((i, j, k, units, frontier[i], start))
        left[i, k] -= units
        needed[j, k] -= units
        frontier[i] += units
        loaded_until[j] = start + units
        if not needed[j].any():
            free.append(loaded_until.pop(j) + instance.changeover_time)
    return moves
