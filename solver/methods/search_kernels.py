"""The kernels that `search` and `auto` need for an instance, in groups that compile together."""

from ...heuristics.first_come import first_schedule
from ...instances import Instance
from ...instances.queries import is_plain
from ...rules.links import suits_ranges, telling_links, whole_links
from ...runtime.arrays import zeros
from ...runtime.budget import Budget
from ...schedules.assembly import queues_of, stays_of
from ...schedules.incumbent import Incumbent
from ...schedules.schedule import Queues
from ..kernels import TINY, Kernels
from .sequences import ROUTING_KERNELS


def _call_each() -> None:
    from ...bounds.branching.common import Scope
    from ...bounds.branching.ways import BySides, ways_for
    from ...bounds.starvation import common_units
    from ...heuristics.annealing import on_deficits, on_heads, on_shortfall
    from ...retiming import settling
    from ...rules import docks, stays, trucks
    from ...runtime.kernels.randomness import stream

    data, rng, common = trucks.trucks_of(TINY), stream(0, 0), common_units(TINY)
    plan = docks.plan_of(data, queues := Queues([[0, 1]], [[0, 1]]))
    for way in ways_for(TINY.replace(shipping_docks=2), 0, 1):
        assert isinstance(way, BySides)
        list(way.leaves(Scope(1)))
    on_shortfall.anneal_shortfall(
        data, on_shortfall.shortfall_state(data, plan), 1, -1, 0.0, 0, rng
    )
    on_deficits.anneal_deficits(data, on_deficits.deficit_state(data, plan, 1), 0.0, 0, rng)
    on_heads.anneal_heads(data, on_heads.head_state(data, common, zeros(2)), 0.0, 0, rng)
    list(settling.least_makespan(data, plan, 999))
    list(settling.by_exchanges(TINY, data, stays.packed_stays(TINY, queues, 999), rng))


def _call_each_with_options() -> None:
    from ...bounds.branching.with_options import ways_with_options
    from ...heuristics.annealing.orders import OrderData
    from ...retiming.departures import Retimer

    ROUTING_KERNELS.call_each()
    instance = TINY.replace(inbound_times={"I1": {"arrival": 1}})
    stays = stays_of(instance, first_schedule(instance))
    best = [Incumbent(instance, Budget()) for _ in range(3)]
    list(Retimer(instance, best[0], Budget()).improve(stays, 999))
    list(OrderData(instance, 0).chain(best[1], Budget(), 0, 1).steps())
    for way in ways_with_options(instance):
        list(way.refute(0, None, best[2], Budget()))


def _call_each_on_links() -> None:
    from ...bounds.branching.with_links import ByLinks
    from ...heuristics.annealing.linked import LinkData

    instance = TINY.replace(handover="truck")
    best, links, first = (
        Incumbent(instance, Budget()),
        whole_links(instance),
        first_schedule(instance),
    )
    assert links
    best.offer(first, queues_of(instance, first))
    list(LinkData(instance, links, 0).chain(best, Budget(), 0, 1).steps())
    list(ByLinks(instance, links).refute(0, None, best, Budget()))


def _call_each_on_ranges() -> None:
    from ...bounds.branching.common import Scope
    from ...bounds.branching.with_ranges import ways_by_ranges

    for way in ways_by_ranges(TINY, 999):
        next(filter(None, way.leaves(Scope(999))))


def for_search(instance: Instance) -> list[Kernels]:
    return [LINK_KERNELS if whole_links(instance) else _general(instance)]


def for_proofs(instance: Instance) -> list[Kernels]:
    """The search's, and those of the trees that join it where most goods have only one route."""
    if (links := telling_links(instance)) is None:
        return [_general(instance)]
    if links.whole:
        return [LINK_KERNELS]
    return [_general(instance), LINK_KERNELS, *[RANGE_KERNELS] * suits_ranges(instance, links)]


def _general(instance: Instance) -> Kernels:
    return KERNELS if is_plain(instance) else KERNELS_WITH_OPTIONS


KERNELS = Kernels("search", _call_each)
LINK_KERNELS = Kernels("links'", _call_each_on_links)
RANGE_KERNELS = Kernels("ranges'", _call_each_on_ranges)
KERNELS_WITH_OPTIONS = Kernels("options'", _call_each_with_options)
