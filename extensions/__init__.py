"""Ready-made extensions of the MIP. Each file can be copied as the start of one's own."""

from .breaks import breaks
from .crews import crews
from .earliness import earliness
from .replan import replan
from .storage import storage
from .travel_cost import travel_cost
from .vehicles import vehicles

__all__ = ["breaks", "crews", "earliness", "replan", "storage", "travel_cost", "vehicles"]
