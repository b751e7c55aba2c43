"""The class of each search, by the search's name in the table of engines.

`rules/engines.py` says for which instances a search is valid. It cannot hold these classes itself,
because the searches import it.
"""

from .chain import Search
from .dock_queues.rounds import DockQueueAnnealing
from .fixed_flows.rounds import FixedFlowAnnealing
from .priority_lists.rounds import PriorityListAnnealing

SEARCHES: dict[str, type[Search]] = {
    "dock-queue annealing": DockQueueAnnealing,
    "fixed-flow annealing": FixedFlowAnnealing,
    "priority-list annealing": PriorityListAnnealing,
}
