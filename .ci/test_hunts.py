"""A brief hunt for a counterexample to each of our own bounds and cuts."""

import pytest

from crossdock import bounds, counterexample
from crossdock.instances import Instance
from crossdock.models import parts

pytestmark = pytest.mark.thorough

TIMED = {"arrival": 1, "deadline": 90}
WINDOWS = Instance([[1]], [[1]], mixed_docks=1, inbound_times={"I1": TIMED})
WHOLE = WINDOWS.replace(handover="truck", inbound_times={"I1": TIMED | {"handling": 2}})
TERMINAL = WHOLE.replace(
    stock={"P1": 1}, moving_times=[[1, 2], [3, 4]], outbound_times={"O1": {"docks": [1]}}
)
DUE = {"O1": {"due": 1, "weight": 2}}


def hunted(**claim):
    hunt = counterexample(**claim, time_limit=3, call_limit=120)
    assert not hunt.found, f"{hunt}\n{hunt.instance and hunt.instance._arguments()}"
    assert hunt.tried


@pytest.mark.parametrize(
    ("name", "like"),
    [
        *((name, like) for name in ("workload", "packing", "union") for like in (None, WHOLE)),
        ("starvation", None),
        ("starvation", WINDOWS),
        ("union", TERMINAL),
        ("windows", WINDOWS),
        ("windows", TERMINAL.replace(objective="max-tardiness", outbound_times=DUE)),
        ("prices", WINDOWS.replace(objective="total-tardiness", outbound_times=DUE)),
        ("prices", TERMINAL.replace(objective="total-flow-time")),
    ],
)
def test_no_bound_of_ours_is_refuted(name, like):
    hunted(bound=getattr(bounds, name), like=like)


@pytest.mark.parametrize("like", [None, WINDOWS, TERMINAL])
@pytest.mark.parametrize("cuts", ["workload", "symmetry"])
def test_no_cut_of_ours_is_refuted(cuts, like):
    def extend(model):
        if cuts == "workload":
            parts.dock_workload(model)
            parts.shipping_workload(model)
        else:
            parts.dock_symmetry(model)

    hunted(extend=extend, like=like)


@pytest.mark.parametrize("like", [None, WINDOWS])
def test_the_inequalities_of_tight_cut_off_no_optimum(like):
    def extend(model):
        parts.later_feeders(model)
        parts.earlier_receivers(model)

    hunted(extend=extend, like=like)
