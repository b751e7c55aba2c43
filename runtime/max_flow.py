"""Hall's condition for a supply network, by a maximum flow in whole numbers.

Sources hold units, sinks need units, and arcs say which source may serve which sink. Either all
needs can be met, or some set of sinks needs more than can reach it. A minimum cut names that set
(Gale, 1957, "A theorem on flows in networks", Pacific Journal of Mathematics).
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array, Ints


class Flow(NamedTuple):
    """A maximum flow.

    Attributes
    ----------
    units
        What passes along each arc.
    is_short
        For each node, whether it lies on the side of a minimum cut where units are lacking. No node
        does if all needs are met.
    """

    units: Ints
    is_short: Array


def maximum_flow(held: Ints, needed: Ints, tails: Ints, heads: Ints, capacities: Ints) -> Flow:
    """Send as much as possible from the nodes that hold units to those that need them.

    `held` and `needed` have an entry for each node, and the other three one for each arc.
    """
    from ortools.graph.python.max_flow import SimpleMaxFlow

    nodes = np.arange(len(held))
    source = len(nodes)
    sink = len(nodes) + 1
    network = SimpleMaxFlow()
    arcs = network.add_arcs_with_capacity(
        np.concatenate([tails, np.full_like(nodes, source), nodes]),
        np.concatenate([heads, nodes, np.full_like(nodes, sink)]),
        np.concatenate([capacities, held, needed]),
    )
    if network.solve(source, sink) != network.OPTIMAL:
        raise OverflowError("The units of a flow do not fit into 64 bits.")
    is_short = np.isin(nodes, network.get_sink_side_min_cut())
    return Flow(network.flows(arcs[: len(tails)]), is_short)
