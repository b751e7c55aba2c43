"""The table of objectives. Each is declared here once.

A truck that leaves at time C costs max(0, C − target). An objective says what the target is, and
whether the costs are summed, each times its truck's weight, or the largest counts. All solvers work
from that declaration. The checker, the referee and the tests' oracle state each objective again, on
purpose, and refuse one that they do not know.
"""

from typing import NamedTuple

# The properties by which objectives appear in the table of engines.
TARDINESS = "tardiness"
SUM = "a sum objective"


class Objective(NamedTuple):
    """One row of the table.

    Attributes
    ----------
    target
        The option of an outbound truck from which its time counts: "due" or "arrival". With None,
        time counts from 0.
    is_sum
        Whether the weighted costs are summed. Otherwise the largest cost counts, unweighted.
    engine_properties
        What an engine must list to run on this objective. Only the makespan may have none.
    """

    target: str | None
    is_sum: bool
    engine_properties: tuple[str, ...]


OBJECTIVES = {
    "makespan": Objective(target=None, is_sum=False, engine_properties=()),
    "total-tardiness": Objective(target="due", is_sum=True, engine_properties=(TARDINESS, SUM)),
    "max-tardiness": Objective(target="due", is_sum=False, engine_properties=(TARDINESS,)),
    "total-flow-time": Objective(target="arrival", is_sum=True, engine_properties=(SUM,)),
}


def in_words(name: str) -> str:
    """Return an objective's name as it stands in a sentence, such as "maximum tardiness"."""
    return name.replace("max-", "maximum ").replace("-", " ")
