"""Whether any docks and transfers fit given stays, by a plain model with none of our code."""

from itertools import combinations, product

from ortools.sat.python import cp_model


def times_of(schedule, *keys):
    """A schedule cut down to each truck's name and these keys."""
    return {
        side: [{key: getattr(v, key) for key in ("truck", *keys)} for v in getattr(schedule, side)]
        for side in ("inbound", "outbound")
    }


def anything_fits(instance, times):
    """Each entry has a start and an end, and perhaps a dock."""
    model = cp_model.CpModel()
    trucks = []
    for side, loads, own in (
        ("inbound", instance.supply, instance.receiving_docks),
        ("outbound", instance.demand, instance.shipping_docks),
    ):
        entries = {entry["truck"]: entry for entry in times[side]}
        for name, load in zip(getattr(instance, f"{side}_trucks"), loads.tolist(), strict=True):
            truck = entries[name] | {"load": load, "side": side}
            options = getattr(instance, f"{side}_times").get(name, {})
            if (
                truck["start"] < options.get("arrival", 0)
                or truck["end"] > options.get("deadline", truck["end"])
                or truck["end"] - truck["start"] < options.get("handling", sum(load))
            ):
                return False
            numbers = options.get("docks", range(1, own + instance.mixed_docks + 1))
            truck["at"] = {n: model.new_bool_var("") for n in numbers if truck.get("dock", n) == n}
            truck["doors"] = {(side, n) if n <= own else n - own: x for n, x in truck["at"].items()}
            model.add_exactly_one(truck["at"].values())
            trucks.append(truck)
    gap = instance.changeover_time
    for a, b in combinations(trucks, 2):
        if a["start"] < b["end"] + gap and b["start"] < a["end"] + gap:
            for door in a["doors"].keys() & b["doors"].keys():
                model.add(a["doors"][door] + b["doors"][door] <= 1)
    (by_trucks if instance.handover == "truck" else by_units)(model, instance, trucks)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    return {cp_model.OPTIMAL: True, cp_model.INFEASIBLE: False}[solver.solve(model)]


def by_trucks(model, instance, trucks):
    inbound, outbound = trucks[: len(instance.supply)], trucks[len(instance.supply) :]
    for k, name in enumerate(instance.products):
        flow = [[model.new_int_var(0, a["load"][k], "") for _ in outbound] for a in inbound]
        stocked = [model.new_int_var(0, b["load"][k], "") for b in outbound]
        model.add(sum(stocked) <= instance.stock.get(name, 0))
        for j, b in enumerate(outbound):
            model.add(stocked[j] + sum(row[j] for row in flow) == b["load"][k])
        for a, row in zip(inbound, flow, strict=True):
            model.add(sum(row) <= a["load"][k])
            for b, units in zip(outbound, row, strict=True):
                for m, n in product(a["at"], b["at"]):
                    table = instance.moving_times
                    move = table[m - 1][n - 1] if table else instance.moving_time
                    if a["end"] + move > b["start"]:
                        model.add(units == 0).only_enforce_if(a["at"][m], b["at"][n])


def by_units(model, instance, trucks):
    changes = [[] for _ in instance.products]
    for truck in trucks:
        slots = range(truck["start"], truck["end"])
        handled = [[model.new_bool_var("") for _ in slots] for _ in instance.products]
        for column in zip(*handled, strict=True):
            model.add_at_most_one(column)
        for k, row in enumerate(handled):
            model.add(sum(row) == truck["load"][k])
            for time, unit in zip(slots, row, strict=True):
                is_in = truck["side"] == "inbound"
                changes[k].append((time + instance.moving_time, unit) if is_in else (time, -unit))
    for name, own in zip(instance.products, changes, strict=True):
        for now in {time for time, _ in own}:
            model.add(instance.stock.get(name, 0) + sum(x for t, x in own if t <= now) >= 0)
