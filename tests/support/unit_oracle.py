"""The paper's problem as a time for each single unit, in CP-SAT: an oracle for longer makespans."""

from collections import defaultdict

from ortools.sat.python import cp_model


def optimum(instance):
    model, gap, changes = cp_model.CpModel(), instance.changeover_time, defaultdict(list)
    trucks = len(instance.supply) + len(instance.demand)
    horizon = 2 * int(instance.supply.sum()) + instance.moving_time + gap * (trucks + 1)
    makespan = model.new_int_var(0, horizon, "")
    for loads, docks, delay, change in (
        (instance.supply, instance.receiving_docks, instance.moving_time, 1),
        (instance.demand, instance.shipping_docks, 0, -1),
    ):
        stays = []
        for load in loads.tolist():
            start, length, end = (model.new_int_var(0, horizon, "") for _ in range(3))
            stays.append(model.new_interval_var(start, length, end, ""))
            model.add(length >= sum(load) + gap)
            model.add(makespan >= end - gap)
            units = [
                (k, model.new_int_var(0, horizon, "")) for k, n in enumerate(load) for _ in range(n)
            ]
            model.add_all_different(time for _, time in units)
            for product, time in units:
                model.add(start <= time)
                model.add(time + 1 + gap <= end)
                changes[product].append((time + delay, change))
        model.add_cumulative(stays, [1] * len(stays), docks)
    for stock in changes.values():
        model.add_reservoir_constraint(*zip(*stock, strict=True), 0, len(stock))
    model.minimize(makespan)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    return round(solver.objective_value)
