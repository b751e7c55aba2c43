"""Claims that look right, and are not. `crossdock counterexample` refutes each."""

import pyomo.environ as pyo

from crossdock.models import build


def workload_and_a_load(instance):
    """The receiving docks must finish, and then the last goods cross and fill a whole truck."""
    unloading = instance.inbound_loads.sum() / instance.receiving_docks
    return unloading + instance.moving_time + instance.outbound_loads.min()


def pigeonhole(instance):
    """With more trucks than docks, two must share a dock. But they need not be the two largest."""
    loads = sorted(instance.inbound_loads)
    if len(loads) <= instance.receiving_docks:
        return 0
    return loads[-1] + instance.changeover_time + loads[-2]


def largest_first(model):
    """The cut that a largest inbound truck docks at 0."""
    largest = max(model.inbound, key=lambda truck: model.inbound_load[truck])
    model.largest_first = pyo.Constraint(expr=model.inbound_start[largest] == 0)


def yu(instance):
    """Yu's model, which is exact only on one dock a side."""
    return build(instance, "yu")
