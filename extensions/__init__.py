"""Ready-made extensions of the MIP. Each file can be copied as the start of one's own."""

from .breaks import breaks
from .changeovers import changeovers
from .crews import crews
from .dock_handling import dock_handling
from .earliness import earliness
from .holding import holding
from .missed import missed
from .replan import replan
from .shelf_life import shelf_life
from .storage import storage
from .travel_cost import travel_cost
from .vehicles import vehicles
from .waiting import waiting
from .workers import workers

__all__ = [
    "breaks",
    "changeovers",
    "crews",
    "dock_handling",
    "earliness",
    "holding",
    "missed",
    "replan",
    "shelf_life",
    "storage",
    "travel_cost",
    "vehicles",
    "waiting",
    "workers",
]
