"""Lower bounds on the makespan. `crossdock.solver.bound` runs them all, and the prover too."""

from .packing import packing
from .starvation import starvation
from .workload import workload

__all__ = ["packing", "starvation", "workload"]
