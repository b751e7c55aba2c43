"""Changes to the MIP for the tests."""

from itertools import combinations, permutations
from random import Random

import pyomo.environ as pyo

from crossdock import extensions
from crossdock.models import at_most, level, stays


def side_rules(m):
    """On docks and precedence, for 3 × 3 trucks or more."""
    inbound, outbound = list(m.inbound), list(m.outbound)
    for truck in inbound[-2:]:
        m.inbound_dock[truck, m.receiving_docks.last()].fix(1)
    m.waits = pyo.Constraint(expr=m.outbound_start[outbound[0]] >= m.departure[outbound[2]])
    m.apart = pyo.Constraint(
        m.shipping_docks, rule=lambda m, d: sum(m.outbound_dock[j, d] for j in outbound[:2]) <= 1
    )


def crews_by_hand(m, count, sides=("inbound", "outbound"), excuse=0):
    """With binaries and big-M, so that no helper tells what the rows mean."""
    spans = [stay for side in sides for stay in stays(m, side)]
    trucks, crews = range(len(spans)), range(count)
    m.crew = pyo.Var(trucks, crews, within=pyo.Binary)
    m.ahead = pyo.Var(list(permutations(trucks, 2)), within=pyo.Binary)
    m.crews = rows = pyo.ConstraintList()
    for a in trucks:
        rows.add(sum(m.crew[a, :]) == 1)
    for a, b in m.ahead:
        rows.add(spans[a].end <= spans[b].start + m.big_m * (1 - m.ahead[a, b]))
    for a, b in combinations(trucks, 2):
        for c in crews:
            rows.add(m.crew[a, c] + m.crew[b, c] <= 1 + excuse + m.ahead[a, b] + m.ahead[b, a])


def _add(m, component):
    m.add_component(f"extra{len(m.component_map())}", component)
    return component


def _time(m, rng):
    return rng.choice(
        [*m.inbound_start.values(), *m.outbound_start.values(), *m.departure.values()]
    )


def _binary(m, rng):
    family = rng.choice([m.inbound_dock, m.outbound_dock, m.link, m.inbound_first])
    return rng.choice(list(family.values()))


def _window(m, rng):
    time, value = _time(m, rng), rng.randint(1, 12)
    row = time >= value if rng.random() < 0.7 else time <= value
    _add(m, pyo.Constraint(expr=row))


def _tie(m, rng):
    _binary(m, rng).fix(rng.randint(0, 1))


def _precedence(m, rng):
    excuse = rng.choice([0, m.big_m * (1 - _binary(m, rng))])
    _add(m, pyo.Constraint(expr=_time(m, rng) + rng.randint(0, 4) <= _time(m, rng) + excuse))


def _lateness(m, rng):
    late = _add(m, pyo.Var(within=pyo.NonNegativeReals))
    _add(m, pyo.Constraint(expr=late >= _time(m, rng) - rng.randint(0, 6)))
    m.objective.expr += rng.choice([0.5, 2]) * late


def _price(m, rng):
    m.objective.expr += rng.choice([-2, 3]) * _binary(m, rng)


def _later_end(m, rng):
    m.makespan.setlb(rng.randint(5, 20))


def _handover(m, rng):
    if m.instance.handover == "unit":
        _add(m, pyo.Constraint(expr=m.event_time[1] >= rng.randint(1, 5)))


def _switch_off(m, rng):
    rows = [m.inbound_changeover, m.outbound_changeover, m.loading_time, m.last_departure]
    rng.choice([*rows, *m.last_departure.values()]).deactivate()


def _edit(m, rng):
    j = rng.choice(list(m.outbound))
    m.loading_time[j].set_value(m.departure[j] >= m.outbound_start[j] + rng.randint(0, 9))


def _slow_unloading(m, rng):
    i = rng.choice(list(m.inbound))
    m.inbound_end[i].set_value(m.inbound_start[i] + rng.choice([0, 2]) * m.inbound_load[i])


def _widen(m, rng):
    for start in m.inbound_start.values():
        start.domain = pyo.Integers
        start.setlb(-rng.randint(0, 4))


_CHANGES = [_window, _window, _tie, _tie, _precedence, _precedence, _lateness, _price, _later_end]
_CHANGES += [_handover, _switch_off, _edit, _slow_unloading, _widen]


def change_at_random(m, seed):
    rng = Random(seed)
    for _ in range(rng.randint(1, 3)):
        rng.choice(_CHANGES)(m, rng)
    if rng.random() < 0.2:
        m.objective.expr, m.objective.sense = -m.objective.expr, pyo.maximize
    return m


def variant_data(instance, seed, names=None):
    """Random data for one or two of the ready-made extensions that change a rule or add a cost."""
    rng = Random(seed)
    sides = {"inbound": instance.inbound_trucks, "outbound": instance.outbound_trucks}
    docks = {"inbound": instance.receiving_docks, "outbound": instance.shipping_docks}
    data = {
        "waiting": rng.randint(1, 2),
        "holding": 1,
        "missed": rng.randint(1, 3),
        "crews": rng.randint(1, 3),
        "storage": int(instance.supply.sum()) - rng.randint(0, 2),
        "shelf_life": {rng.choice(instance.products): rng.randint(8, 20)},
        "changeovers": {
            side: {a: {b: rng.randint(0, 7) for b in trucks if b != a} for a in trucks}
            for side, trucks in sides.items()
        },
    }
    if instance.handover == "truck" and rng.random() < 0.5:
        data["workers"] = {"pool": rng.randint(2, 5), "most": rng.randint(2, 3)}
    elif instance.handover == "truck":
        data["dock_handling"] = {
            side: {
                truck: [rng.randint(1, 7) for _ in range(docks[side] + instance.mixed_docks)]
                for truck in trucks[1:]
            }
            for side, trucks in sides.items()
        }
    return {name: data[name] for name in names or rng.sample(sorted(data), rng.randint(1, 2))}


def _own_moving_times(m, rng):
    if m.instance.handover == "truck" and not m.instance.moving_times:
        for i, j in m.pairs:
            m.pair_moving_time[i, j] = rng.randint(0, 4) + 2 * m.outbound_dock[j, 1]


def _shorter_changeovers(m, rng):
    for pair in m.inbound_pairs:
        m.inbound_changeover_time[pair] = rng.randint(0, 3)


def _longer_unloading(m, rng):
    i = rng.choice(list(m.inbound))
    m.inbound_handling_time[i].expr += rng.randint(1, 4) * m.inbound_dock[i, 1]


def _paid_effort(m, rng):
    """Amounts that are decisions, in both helpers."""
    m.effort = pyo.Var(range(len(stays(m))), within=pyo.Integers, bounds=(0, 2))
    at_most(m, 3, stays(m), m.effort.values(), name="effort_at_once")
    inbound = stays(m, "inbound")
    rises = [(stay.start, 2) for stay in inbound]
    falls = [(stay.end, -m.effort[n]) for n, stay in enumerate(inbound)]
    level(m, rises + falls, 3, name="dirt")
    m.objective.expr += sum(2 - effort for effort in m.effort.values())


def vary_at_random(m, seed):
    """Apply ready-made variants, and sometimes an assignment of the user's own."""
    for name, data in variant_data(m.instance, seed).items():
        getattr(extensions, name)(m, data)
    rng = Random(seed)
    if seed % 3 == 0:
        rng.choice([_own_moving_times, _shorter_changeovers, _longer_unloading, _paid_effort])(
            m, rng
        )
    return m
