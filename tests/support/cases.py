"""Random instances for the tests."""

import numpy as np

from crossdock.instances import Instance


def from_lots(seed, inbound, outbound, products, lots, most=4, **terminal):
    """An instance made of random lots, at least one for each truck."""
    rng = np.random.default_rng(seed)
    supply, demand = np.zeros((inbound, products), int), np.zeros((outbound, products), int)
    for lot in range(max(lots, inbound, outbound)):
        product, units = rng.integers(products), rng.integers(1, most + 1)
        supply[lot if lot < inbound else rng.integers(inbound), product] += units
        demand[lot if lot < outbound else rng.integers(outbound), product] += units
    return Instance(supply, rng.permutation(demand), name=f"case-{seed}", **terminal)


def tiny(seed, most_trucks=3, most=3):
    """Small enough for the time-indexed oracle."""
    rng = np.random.default_rng([1, seed])
    inbound, outbound = rng.integers(2, most_trucks + 1, 2)
    return from_lots(
        seed,
        inbound,
        outbound,
        products=rng.integers(2, 6),
        lots=most_trucks + rng.integers(2, 5),
        most=most,
        receiving_docks=rng.choice([1, 2, 2, 3]),
        shipping_docks=rng.choice([1, 2, 2, 3]),
        changeover_time=rng.integers(0, 4),
        moving_time=rng.integers(0, 3),
    )


def any_shape(seed):
    """Corner cases come often: one truck, idle docks, D or V of 0, many products, huge lots."""
    rng = np.random.default_rng([2, seed])
    inbound, outbound = rng.choice([1, 2, 5, 9, 33, 70], 2)
    products = rng.choice([1, 3, 8, 65, 140])
    return from_lots(
        seed,
        inbound,
        outbound,
        products,
        lots=rng.integers(1, 3 * products + 20),
        most=rng.choice([1, 5, 60, 30_000, 1_000_000]),
        receiving_docks=rng.choice([1, 2, 3, 80]),
        shipping_docks=rng.choice([1, 2, 5, 80]),
        changeover_time=rng.choice([0, 1, 75]),
        moving_time=rng.choice([0, 7, 100]),
    )


def with_options(instance, seed, **fixed):
    """The instance with a random mix of options, at times on the scale of its own."""
    rng = np.random.default_rng([4, seed])
    objectives = ["makespan", "total-tardiness", "max-tardiness", "total-flow-time"]
    options = {
        "handover": str(rng.choice(["unit", "truck"])),
        "objective": str(rng.choice(objectives)),
        "mixed_docks": rng.choice([0, 0, 1, 2]),
    } | fixed
    loads = [*instance.inbound_loads, *instance.outbound_loads]
    stay = int(np.mean(loads)) + instance.changeover_time
    day = 2 + instance.moving_time + stay * (1 + len(loads) // 3)
    arrivals, deadlines, handling = rng.random(3) < (0.7, 0.35, 0.5)
    for side, docks in (("inbound", "receiving_docks"), ("outbound", "shipping_docks")):
        if options["mixed_docks"]:
            options.setdefault(docks, rng.integers(0, 2))
        times = options[f"{side}_times"] = {}
        for number, truck in enumerate(getattr(instance, f"{side}_trucks")):
            own = times[truck] = {}
            if arrivals and rng.random() < 0.6:
                own["arrival"] = rng.integers(day)
            if deadlines and rng.random() < 0.4:
                own["deadline"] = own.get("arrival", 0) + rng.integers(stay, 2 * day)
            if handling and options["handover"] == "truck":
                own["handling"] = rng.integers(1, 2 * stay + 1)
            if (
                side == "outbound"
                and "tard" in options["objective"]
                and rng.random() > 0.2 * bool(number)
            ):
                own["due"] = rng.integers(day) - day // 2 * (seed % 3 == 0)
            if side == "outbound" and "total" in options["objective"] and seed % 2:
                own["weight"] = rng.integers(4)
    return instance.replace(**options)


def at_a_terminal(instance, seed):
    """The instance with a random mix of surplus, stock, empty trucks and docks that differ."""
    rng, whole = np.random.default_rng([5, seed]), instance.handover == "truck"
    surplus, stock, empty, docks, ways = rng.random(5) < (0.5, 0.5, 0.4 * whole, 0.5, 0.6 * whole)
    loads, changes = {"inbound": instance.supply.copy(), "outbound": instance.demand.copy()}, {}
    products = len(instance.products)
    if surplus:
        loads["inbound"][rng.integers(len(instance.supply)), rng.integers(products)] += 2
    if stock:
        k = rng.integers(products)
        loads["outbound"][rng.integers(len(instance.demand)), k] += rng.integers(3)
        changes["stock"] = {instance.products[k]: rng.integers(2, 5)}
    counts = instance.receiving_docks, instance.shipping_docks
    counts = [own + instance.mixed_docks for own in counts]
    for (side, table), count in zip(loads.items(), counts, strict=True):
        trucks, stated = (getattr(instance, f"{side}_{what}") for what in ("trucks", "times"))
        times = {truck: dict(stated.get(truck, {})) for truck in trucks}
        if empty and rng.random() < 0.6:
            times[f"{side} van"] = {"handling": rng.integers(1, 4)}
            loads[side] = np.vstack([table, 0 * table[0]])
        for own in times.values():
            if docks and rng.random() < 0.5:
                own["docks"] = rng.integers(1, count + 1, rng.integers(1, 3)).tolist()
        changes |= {f"{side}_trucks": list(times), f"{side}_times": times}
    if ways:
        changes["moving_times"] = rng.integers(0, 4 + instance.moving_time, counts)
    return instance.replace(
        supply=loads["inbound"], demand=loads["outbound"], surplus=bool(surplus), **changes
    )


def one_sided(instance, seed):
    """The instance with the trucks of one side only. Their goods stay, or come from the stock."""
    rng = np.random.default_rng([6, seed])
    has_goods = instance.handover == "unit" or rng.random() < 0.5
    is_inbound = instance.objective == "makespan" and rng.random() < 0.7
    side, other = ("inbound", "outbound") if is_inbound else ("outbound", "inbound")
    loads = instance.supply if is_inbound else instance.demand
    times = {truck: dict(own) for truck, own in getattr(instance, f"{side}_times").items()}
    for truck in () if has_goods else getattr(instance, f"{side}_trucks"):
        times.setdefault(truck, {}).setdefault("handling", rng.integers(1, 6))
    loads = loads * has_goods
    stock = {} if is_inbound else dict(zip(instance.products, loads.sum(axis=0), strict=True))
    changes = {f"{side}_times": times, f"{other}_times": None, f"{other}_trucks": []}
    if rng.random() < 0.3 and not instance.moving_times:
        changes["shipping_docks" if is_inbound else "receiving_docks"] = 0
    supply, demand = (loads, []) if is_inbound else ([], loads)
    return instance.replace(
        supply=supply, demand=demand, stock=stock, surplus=bool(has_goods), **changes
    )
