"""Making our own rows follow what a user has assigned.

The rules are written in the assignable expressions, and so follow by themselves. A few cuts and
big-Ms also rest on the instance's numbers. Their parts ask `model.crossdock_assigned` which
families have been assigned, so it is enough to set that and to write their rows again.
"""

from ...instances.instance import longest_move
from .. import options
from ..solvers.matrix import Model
from .assignments import Assignments
from .audit import audit
from .helper_rows import rewrite_outdated
from .origin import BuiltRow

_PARTS_THAT_ASK = (
    "skeleton",
    "supply_balance",
    "earliest_departure",
    "last_unit",
    "handover_events",
    "unloading_pace",
    "loading_pace",
)


def audit_and_follow(model: Model) -> None:
    """Audit a model, and bring it in line with its assignments. A second call changes nothing."""
    audit(model)
    origin = model.crossdock_origin
    assignments = Assignments(model)
    if assignments.names != model.crossdock_assigned:
        model.crossdock_assigned = assignments.names
        for part in _PARTS_THAT_ASK:
            _rewrite(model, part)
        if origin.parts.get("last_unloading") == []:
            origin.add_part(model, options.last_unloading)
    if assignments.names:
        origin.first_headroom = max(origin.first_headroom, _headroom(model, assignments))
        origin.headroom = max(origin.headroom, origin.first_headroom)
        model.crossdock_headroom = max(model.crossdock_headroom.value, origin.headroom)
    rewrite_outdated(model)


def _rewrite(model: Model, part: str) -> None:
    """Write a part's rows again by their own rule, apart from any that the user has edited."""
    rows = model.crossdock_origin.parts.get(part, [])
    for number, (row, expression) in enumerate(rows):
        constraint = row.parent_component()
        if constraint is not None and row.expr is expression:
            row.set_value(constraint.rule(model, row.index()))
            rows[number] = BuiltRow(row, row.expr)


def _headroom(model: Model, assignments: Assignments) -> int:
    """Return the most that one of our rows can add to a time, as `skeleton` does without these."""
    longest_handling = max(handling.most for handling in assignments.handling)
    move = max(assignments.longest_move, longest_move(model.instance))
    return longest_handling + assignments.longest_changeover + 2 * move
