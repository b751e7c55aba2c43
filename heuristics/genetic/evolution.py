"""The paper's hybrid GA: the generation loops of the outer and the nested populations.

Each population has twice as many slots as members. A ranking lists the slots: first the
members, from best to worst, then the spare slots that offspring are bred into. Choosing
survivors therefore moves no genes.
"""

from typing import NamedTuple

import numpy as np

from ...rules.trucks import Trucks
from ...runtime.arrays import Array, zeros
from ...runtime.kernels.compiler import inlined, kernel
from ...runtime.kernels.randomness import below, permute, uniform
from ...runtime.kernels.sequences import copy, sort_by
from .fitness import Scorer, is_stopped, score
from .operators import MUTATIONS, cross, mutate
from .settings import GASettings


class Rates(NamedTuple):
    crossover: float
    mutation: float
    elitism: float
    competition: bool
    inner_generations: int


class Population(NamedTuple):
    outbound: Array  # [slot, position]
    value: Array  # [slot]: the best of its nest
    ranking: Array
    inbound: Array  # [slot, nested slot, position]
    nest_value: Array  # [slot, nested slot]
    nest_ranking: Array
    wheel: Array  # scratch: cumulative fitness
    seen: Array  # scratch for crossover


def population_for(trucks: Trucks, settings: GASettings) -> tuple[Population, Rates]:
    size, nest, inner = settings.population_size, settings.nest_size, settings.inner_generations
    if settings.population == "flat":
        size, nest, inner = size * nest, 1, 0
    inbound, outbound = trucks.inbound, len(trucks.loads) - trucks.inbound
    population = Population(
        outbound=zeros(2 * size, outbound),
        value=zeros(2 * size),
        ranking=np.arange(2 * size, dtype=np.int64),
        inbound=zeros(2 * size, 2 * nest, inbound),
        nest_value=zeros(2 * size, 2 * nest),
        nest_ranking=np.tile(np.arange(2 * nest, dtype=np.int64), (2 * size, 1)),
        wheel=np.zeros(max(size, nest)),
        seen=np.zeros(max(inbound, outbound, 128), np.bool_),
    )
    competition = settings.insertion == "competition"
    rates = (settings.crossover_rate, settings.mutation_rate, settings.elitism_rate)
    return population, Rates(*rates, competition, inner)


@kernel
def evolve(
    population: Population, rates: Rates, scorer: Scorer, rng: Array, first: int, last: int
) -> None:
    """Run generations `first` to `last` − 1. Generation 0 is the random initial population."""
    size = len(population.ranking) // 2
    for generation in range(first, last):
        if is_stopped(scorer):
            return
        if generation == 0:
            _randomise(population, rng)
            newcomers = population.ranking[:size]
        else:
            newcomers = population.ranking[size : size + _brood(size, rates)]
            _breed_linked(population, rates, rng, newcomers)
        for slot in newcomers:
            _score_nest(population, scorer, slot)
        if generation > 0:
            _choose_survivors(population.ranking, population.value, rates)
            for slot in population.ranking[:size]:
                _evolve_nest(population, rates, scorer, rng, slot)
        sort_by(population.ranking[:size], population.value)


@inlined
def _randomise(population: Population, rng: Array) -> None:
    for slot in range(len(population.ranking) // 2):
        permute(rng, population.outbound[slot])
        for nested in range(population.inbound.shape[1] // 2):
            permute(rng, population.inbound[slot, nested])


@inlined
def _score_nest(population: Population, scorer: Scorer, slot: int) -> None:
    values = population.nest_value[slot]
    members = population.nest_ranking[slot][: len(values) // 2]
    score(scorer, population.inbound[slot], members, population.outbound[slot], values)
    sort_by(members, values)
    population.value[slot] = values[members[0]]


@inlined
def _breed_linked(population: Population, rates: Rates, rng: Array, offspring: Array) -> None:
    """Breed outbound sequences with their nests, by locus pairing."""
    outbound, inbound, nests = population.outbound, population.inbound, population.nest_ranking
    _set_wheel(population.wheel, population.ranking, population.value)
    mating = (0, 0, (0.0, 0.0), False)
    for number in range(len(offspring)):
        mating = _mate(number, mating, population.ranking, population.wheel, rates, rng)
        keeper, donor, _, _ = mating
        child, mutation = offspring[number], _draw_mutation(rates, rng)
        _inherit(
            outbound[child],
            outbound[keeper],
            outbound[donor],
            number,
            mating,
            mutation,
            population.seen,
        )
        for rank in range(nests.shape[1] // 2):
            _inherit(
                inbound[child, nests[child, rank]],
                inbound[keeper, nests[keeper, rank]],
                inbound[donor, nests[donor, rank]],
                number,
                mating,
                mutation,
                population.seen,
            )


@inlined
def _evolve_nest(
    population: Population, rates: Rates, scorer: Scorer, rng: Array, slot: int
) -> None:
    """The inner evolution: plain operators on the inbound sequences of one outbound sequence."""
    nest, ranking = population.inbound[slot], population.nest_ranking[slot]
    values, size = population.nest_value[slot], len(ranking) // 2
    offspring = ranking[size : size + _brood(size, rates)]
    for _ in range(rates.inner_generations):
        if is_stopped(scorer):
            return
        _set_wheel(population.wheel, ranking, values)
        mating = (0, 0, (0.0, 0.0), False)
        for number in range(len(offspring)):
            mating = _mate(number, mating, ranking, population.wheel, rates, rng)
            keeper, donor, _, _ = mating
            child, mutation = offspring[number], _draw_mutation(rates, rng)
            _inherit(
                nest[child], nest[keeper], nest[donor], number, mating, mutation, population.seen
            )
        score(scorer, nest, offspring, population.outbound[slot], values)
        _choose_survivors(ranking, values, rates)
    population.value[slot] = values[ranking[0]]


# The keeper's and the donor's slots, the loci, and whether they cross at all.
Mating = tuple[int, int, tuple[float, float], bool]
# The kind, which is MUTATIONS for none, and the loci.
Mutation = tuple[int, tuple[float, float]]


@inlined
def _brood(size: int, rates: Rates) -> int:
    """The number of offspring: one for each member outside the elite."""
    return size - int(rates.elitism * size + 0.5)


@inlined
def _set_wheel(wheel: Array, ranking: Array, values: Array) -> None:
    """Fitness is the inverse of the value, and a value of 0 counts as a half."""
    size, total = len(ranking) // 2, 0.0
    for rank in range(size):
        total += 1.0 / max(values[ranking[rank]], 0.5)
        wheel[rank] = total


@inlined
def _spin(ranking: Array, wheel: Array, rng: Array) -> int:
    size = len(ranking) // 2
    mark, rank = uniform(rng) * wheel[size - 1], 0
    for passed in range(size - 1):
        rank += wheel[passed] <= mark
    return int(ranking[rank])


@inlined
def _mate(
    number: int, last: Mating, ranking: Array, wheel: Array, rates: Rates, rng: Array
) -> Mating:
    """Parents have two offspring. For the second, they change roles."""
    if number % 2:
        return last[1], last[0], last[2], last[3]
    keeper, donor = _spin(ranking, wheel, rng), _spin(ranking, wheel, rng)
    return keeper, donor, (uniform(rng), uniform(rng)), uniform(rng) < rates.crossover


@inlined
def _draw_mutation(rates: Rates, rng: Array) -> Mutation:
    kind = below(rng, MUTATIONS) if uniform(rng) < rates.mutation else MUTATIONS
    return kind, (uniform(rng), uniform(rng))


@inlined
def _inherit(
    child: Array,
    keeper: Array,
    donor: Array,
    number: int,
    mating: Mating,
    mutation: Mutation,
    seen: Array,
) -> None:
    _, _, loci, crosses = mating
    if crosses:
        cross(child, keeper, donor, loci, number % 2 == 0, seen)
    else:
        copy(child, keeper)
    if mutation[0] < MUTATIONS:
        mutate(child, mutation[0], mutation[1])


@inlined
def _choose_survivors(ranking: Array, values: Array, rates: Rates) -> None:
    """Offspring either compete with the members, or replace all but the elite."""
    size = len(ranking) // 2
    elites = size - _brood(size, rates)
    if rates.competition:
        sort_by(ranking[: 2 * size - elites], values)
        return
    for rank in range(elites, size):
        spare = size + rank - elites
        ranking[rank], ranking[spare] = ranking[spare], ranking[rank]
    sort_by(ranking[:size], values)
