"""Completing a timetable: the checker's rules on single trucks, then goods, docks and transfers."""

import os
from collections.abc import Mapping
from typing import Any

from ...instances import Instance
from ...instances.instance import require_instance
from ...instances.queries import times_of
from ...rules.engines import require
from ...rules.stays import lots_first_in_first_out, whole_truck_schedule
from ...runtime.arrays import Ints
from ...runtime.budget import Budget, OutOfTimeError, UnsettledError
from ...runtime.errors import CheckError, InputError, shown
from ...schedules import Schedule, Violation, check
from ...schedules.assembly import assemble
from ...schedules.checker import require_feasible, summary
from ...schedules.document import read_document
from ...schedules.entries import schedule_in
from ...schedules.timetable import Timetable, outline
from .docks import first_fit, overcrowding
from .goods import NO_TRANSFERS, Transfers, shortage, transfers_at
from .search import Pair, docks_by_search
from .stays import FixedStays, fixed_stays

SECONDS = 60.0  # for one timetable, by default
UNDECIDED = "undecided"  # in the place of a rule's name

# With any of these rules of the checker broken, it is no timetable of these trucks and docks.
_RULES_ON_FORM = {"whole-numbers", "docks-once", "unknown-truck", "unknown-dock"}
# These can be checked on each truck by itself, before any transfer is known.
_RULES_ON_ONE_TRUCK = {*_RULES_ON_FORM, "allowed-docks", "start-time", "arrival", "deadline"}


class MisfitError(CheckError):
    """No schedule has the given times, or none was found within the time limit.

    Attributes
    ----------
    violations
        The reasons. If nothing is proven, there is one, and its rule is ``"undecided"``.
    """

    def __init__(self, violations: list[Violation]) -> None:
        super().__init__(violations)
        self.violations = violations

    def __str__(self) -> str:
        return summary(self.violations)


def complete(instance: Instance, times: Any, time_limit: float | None = SECONDS) -> Schedule:
    """Find docks and transfers that fit these very times, and return the checked schedule.

    Parameters
    ----------
    times
        ``{"inbound": {truck: start}, "outbound": {truck: start}}``, or the path of a result file or
        a table of trucks, or such a file's JSON as a dictionary. Any docks, ends and transfers that
        it gives are kept. A missing end is the start plus the truck's handling time.
    time_limit
        Seconds for the cases that need a search.

    Raises
    ------
    MisfitError
        If it is proven that nothing fits, with the cause, or if that stays undecided.
    """
    require_instance(instance)
    schedule = completed(instance, timetable_from(times), time_limit)
    violations = check(instance, schedule)
    if violations:
        raise MisfitError(violations)
    return schedule


def timetable_from(times: object) -> Schedule | Timetable:
    """Return what a caller has given as times, in any of the forms that `complete` takes."""
    if isinstance(times, Schedule | Timetable):
        return times
    if isinstance(times, str | os.PathLike):
        _, given = read_document(times)
        return given
    if isinstance(times, Mapping):
        return schedule_in(times)
    raise InputError(f"Expected a Schedule, or start times by side and truck, not {shown(times)}.")


def completed(
    instance: Instance, given: Schedule | Timetable, time_limit: float | None = SECONDS
) -> Schedule:
    """Return a feasible schedule for a timetable, or raise `MisfitError`.

    A schedule is returned as it is, and is not checked here.
    """
    if isinstance(given, Schedule):
        return given
    require("timetables", instance, "A schedule of start times alone")
    violations = _violations_at_any_docks(instance, given)
    if violations:
        raise MisfitError(violations)
    stays = fixed_stays(instance, given)
    _require_handling_times(stays)

    try:
        docks, transfers = _docks_and_transfers(stays, given.transfers, Budget(time_limit))
    except MisfitError as error:
        raise _with_assumed_ends(error, instance, given) from None
    except (OutOfTimeError, UnsettledError) as error:
        cause = str(error) or f"{time_limit:g} s were not enough"
        message = (
            f"No docks and transfers were found for these times, and none are ruled out, as "
            f"{cause}. Give them in the schedule."
        )
        raise MisfitError([Violation(UNDECIDED, message)]) from None
    schedule = _schedule(stays, docks, transfers)
    require_feasible(instance, schedule, "Completing the start times")
    return schedule


def _with_assumed_ends(error: MisfitError, instance: Instance, given: Timetable) -> MisfitError:
    """Return the error with a remark, if a truck that lacks goods might instead wait for them."""
    if instance.handover == "truck" or all(each.end is not None for each in given.outbound):
        return error
    remark = "Each missing end was taken as the start plus the handling time."
    return MisfitError(
        [
            Violation(rule, f"{message} {remark}" if rule == NO_TRANSFERS else message)
            for rule, message in error.violations
        ]
    )


def faults_of_form(instance: Instance, timetable: Timetable) -> list[Violation]:
    """Return the violations by which a timetable is not one of the instance's trucks and docks."""
    found = check(instance, outline(instance, timetable))
    return [violation for violation in found if violation.rule in _RULES_ON_FORM]


def rough_schedule(instance: Instance, timetable: Timetable) -> Schedule:
    """Return a schedule with these times and the right loads, though it may break rules on time.

    It serves as a start, to be retimed. The timetable must have no `faults_of_form`.
    """
    stays = fixed_stays(instance, timetable)
    docks, _ = first_fit(stays)
    rows = stays.rows(docks)
    return whole_truck_schedule(instance, rows, lots_first_in_first_out(instance, rows))


def _violations_at_any_docks(instance: Instance, timetable: Timetable) -> list[Violation]:
    """Return the checker's violations that no choice of docks and missing transfers could mend."""
    # Stating one moving time, which is the least, drops the table of moving times by dock.
    with_least_moves = instance.replace(moving_time=instance.moving_time)
    found = check(with_least_moves, outline(instance, timetable))
    if timetable.transfers is None:
        return [violation for violation in found if violation.rule in _RULES_ON_ONE_TRUCK]
    return [violation for violation in found if violation.rule != "changeover"]


def _require_handling_times(stays: FixedStays) -> None:
    """Raise `MisfitError` if any truck stays for less than its handling takes."""
    handling = times_of(stays.instance).handling
    violations = []
    for truck, length in enumerate((stays.end - stays.start).tolist()):
        if length < handling[truck]:
            message = (
                f"{'inbound' if truck < stays.inbound else 'outbound'} truck {stays.names([truck])}"
                f" stays for {length}, but its handling takes {handling[truck]}."
            )
            violations.append(Violation("handling", message))
    if violations:
        raise MisfitError(violations)


def _docks_and_transfers(
    stays: FixedStays, given: Transfers | None, budget: Budget
) -> tuple[Ints, Transfers]:
    """Return each truck's dock, and the transfers. Raise `MisfitError` if there are none.

    First fit usually finds the docks. CP-SAT chooses them where it does not, which can happen with
    mixed or allowed docks. With moving times by dock it also does if the transfers are given, or if
    none fit the first docks.
    """
    docks, all_fit = first_fit(stays)
    reasons = [
        None if all_fit else overcrowding(stays),
        shortage(stays) if given is None else None,
    ]
    if any(reasons):
        raise MisfitError([reason for reason in reasons if reason])

    docks_matter = bool(stays.instance.moving_times)
    if given is not None:
        if docks_matter or not all_fit:
            docks = _searched_docks(stays, _links(stays.instance, given), budget)
        return docks, given

    if not all_fit:
        docks = _searched_docks(stays, None, budget)
    transfers = transfers_at(stays, docks, budget)
    has_other_docks = (stays.allowed.sum(axis=1) > 1).any()
    if isinstance(transfers, Violation) and docks_matter and has_other_docks:
        docks = _searched_docks(stays, None, budget)
        transfers = transfers_at(stays, docks, budget)
    if isinstance(transfers, Violation):
        raise MisfitError([transfers])
    return docks, transfers


def _searched_docks(stays: FixedStays, links: set[Pair] | None, budget: Budget) -> Ints:
    """Return the docks that CP-SAT finds, or raise `MisfitError` with its reason."""
    docks = docks_by_search(stays, links, budget)
    if isinstance(docks, Violation):
        raise MisfitError([docks])
    return docks


def _links(instance: Instance, transfers: Transfers) -> set[Pair]:
    """Return the pairs of trucks between which these transfers pass."""
    sources = {name: truck for truck, name in enumerate(instance.inbound_trucks)}
    targets = {name: truck for truck, name in enumerate(instance.outbound_trucks, len(sources))}
    return {
        (sources[lot.inbound], targets[lot.outbound])
        for lot in transfers
        if lot.inbound is not None
    }


def _schedule(stays: FixedStays, docks: Ints, transfers: Transfers) -> Schedule:
    """Return the schedule of the stays at these docks."""
    rows = stays.rows(docks).tolist()
    visits = assemble(stays.instance, rows[: stays.inbound], rows[stays.inbound :], ())
    return Schedule(visits.inbound, visits.outbound, transfers)
