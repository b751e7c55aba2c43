"""The function that builds each tree, by the tree's name in the table of engines.

`rules/engines.py` says for which instances a tree is valid. It cannot hold these functions itself,
because the trees import it.
"""

from collections.abc import Callable

from ...instances import Instance
from ...rules.engines import Engine
from .chronological import tree as chronological
from .events import tree as events
from .fixed_flows import tree as fixed_flows
from .lagrangian import tree as lagrangian
from .release_dates import tree as release_dates
from .sequence_pairs import tree as sequence_pairs
from .tree import Tree

# Each function takes the instance and the number of threads. It may return several trees, such as
# one on the instance and one on its mirror.
TREES: dict[str, Callable[[Instance, int], list[Tree]]] = {
    "chronological tree": chronological.trees_for,
    "event tree": events.trees_for,
    "fixed-flow tree": fixed_flows.trees_for,
    "Lagrangian tree": lagrangian.trees_for,
    "release-date tree": release_dates.trees_for,
    "sequence-pair tree": sequence_pairs.trees_for,
}


def trees_of(engines: list[Engine], instance: Instance, threads: int) -> list[Tree]:
    """Build the trees of these engines for an instance, in the engines' order."""
    trees = []
    for engine in engines:
        trees += TREES[engine.name](instance, threads)
    return trees
