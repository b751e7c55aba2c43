"""Lower bounds: `windows` on any objective, `prices` on a sum, and the others on the makespan.

`crossdock.solver.bound` runs those that apply, and the prover too.
"""

from .certificates.certificate import Certificate, read_certificate
from .packing import packing
from .prices import prices
from .starvation import starvation
from .union import union
from .windows import windows
from .workload import workload

__all__ = [
    "Certificate",
    "packing",
    "prices",
    "read_certificate",
    "starvation",
    "union",
    "windows",
    "workload",
]
