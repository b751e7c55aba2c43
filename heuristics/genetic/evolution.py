"""The hybrid genetic algorithm with nested populations.

An individual is an outbound sequence together with a *nest*, which is a small population of inbound
sequences. Its value is the best that any of them gives with the outbound sequence. A generation has
three steps:

1. Parents are drawn by roulette-wheel selection. Crossover and mutation act on the outbound
   sequence and on all sequences of its nest at the same loci, which is called locus pairing.
2. The offspring replace all but the elite, or else compete with the members.
3. Each survivor's nest evolves by itself in the same way, while its outbound sequence stays fixed.

The outer population and every nest have twice as many *slots* as members. A *ranking* lists the
slots: first those of the members, from best to worst, and then the spare ones into which offspring
are bred. So choosing survivors changes only the ranking, and copies no genes.

The algorithm is from section 4 of "A Hybrid Genetic Algorithm for Integrated Truck Scheduling and
Product Routing on the Cross-Docking System with Multiple Receiving and Shipping Docks",
Mathematical Problems in Engineering, 2021, article 2026834. docs/heuristics.md lists what we chose
where the paper is silent.
"""

from typing import NamedTuple

import numpy as np

from ...rules.trucks import Trucks
from ...runtime.arrays import Array, zeros
from ...runtime.kernels.compiler import inlined, kernel
from ...runtime.kernels.randomness import below, permute, uniform
from ...runtime.kernels.sequences import copy, sort_by
from .fitness import Scorer, is_stopped, score
from .operators import MUTATION_KINDS, Loci, cross, mutate
from .settings import GASettings

_NO_MUTATION = MUTATION_KINDS
_LEAST_VALUE = 0.5  # a value of 0 counts as this, so that its fitness is finite
_LEAST_SCRATCH_BYTES = 128  # a cache line or more, so that threads do not share one


class Parameters(NamedTuple):
    """The settings that the kernel reads, with the meanings that they have in `GASettings`.

    `competition` is whether offspring compete with the members, and do not simply replace them.
    """

    crossover_rate: float
    mutation_rate: float
    elitism_rate: float
    competition: bool
    inner_generations: int


class Population(NamedTuple):
    """The outer population with its nests.

    Attributes
    ----------
    outbound
        The outbound sequences, by [slot, position].
    value
        The value of each slot's individual, which is the best in its nest.
    ranking
        The slots of the members from best to worst, followed by the spare slots.
    inbound
        The inbound sequences, by [slot, slot in the nest, position].
    nest_value
        The value of each inbound sequence with its outbound one, by [slot, slot in the nest].
    nest_ranking
        The ranking of each slot's nest.
    wheel
        Scratch space for selection: the cumulative fitness by rank.
    kept
        Scratch space for crossover.
    """

    outbound: Array
    value: Array
    ranking: Array
    inbound: Array
    nest_value: Array
    nest_ranking: Array
    wheel: Array
    kept: Array


class Mating(NamedTuple):
    """How one child descends from its parents.

    Attributes
    ----------
    keeper, donor
        The slots of the parent whose genes keep their places, and of the one that orders the rest.
    loci
        The two cut points.
    crosses
        Whether there is a crossover. If not, the child is a copy of the keeper.
    keeps_inside
        Whether the keeper's genes between the loci keep their places, or those outside them.
    """

    keeper: int
    donor: int
    loci: Loci
    crosses: bool
    keeps_inside: bool


class Mutation(NamedTuple):
    """The kind of one child's mutation, which may be `_NO_MUTATION`, and where it acts."""

    kind: int
    loci: Loci


def population_for(trucks: Trucks, settings: GASettings) -> tuple[Population, Parameters]:
    """Allocate a population, and return it with the parameters for `evolve`."""
    if settings.population == "flat":
        # Independent pairs of sequences are individuals with nests of one, which do not evolve.
        size = settings.population_size * settings.nest_size
        nest_size = 1
        inner_generations = 0
    else:
        size = settings.population_size
        nest_size = settings.nest_size
        inner_generations = settings.inner_generations

    slots = 2 * size
    nest_slots = 2 * nest_size
    outbound_count = len(trucks.handling) - trucks.inbound
    population = Population(
        outbound=zeros(slots, outbound_count),
        value=zeros(slots),
        ranking=np.arange(slots, dtype=np.int64),
        inbound=zeros(slots, nest_slots, trucks.inbound),
        nest_value=zeros(slots, nest_slots),
        nest_ranking=np.tile(np.arange(nest_slots, dtype=np.int64), (slots, 1)),
        wheel=np.zeros(max(size, nest_size)),
        kept=np.zeros(max(trucks.inbound, outbound_count, _LEAST_SCRATCH_BYTES), np.bool_),
    )
    parameters = Parameters(
        crossover_rate=settings.crossover_rate,
        mutation_rate=settings.mutation_rate,
        elitism_rate=settings.elitism_rate,
        competition=settings.insertion == "competition",
        inner_generations=inner_generations,
    )
    return population, parameters


@kernel
def evolve(
    population: Population, parameters: Parameters, scorer: Scorer, rng: Array, first: int, end: int
) -> None:
    """Run generations `first` to `end` − 1, or until the scorer stops.

    Generation 0 draws the initial population at random.
    """
    size = len(population.ranking) // 2
    for generation in range(first, end):
        if is_stopped(scorer):
            return
        if generation == 0:
            _randomise(population, rng)
            newcomers = population.ranking[:size]
        else:
            newcomers = population.ranking[size : size + _offspring_count(size, parameters)]
            _breed_individuals(population, parameters, rng, newcomers)
        for slot in newcomers:
            _score_nest(population, scorer, slot)
        if generation > 0:
            _choose_survivors(population.ranking, population.value, parameters)
            for slot in population.ranking[:size]:
                _evolve_nest(population, parameters, scorer, rng, slot)
        sort_by(population.ranking[:size], population.value)


@inlined
def _randomise(population: Population, rng: Array) -> None:
    """Give every member of a new population, and every member of its nest, a random sequence."""
    for slot in range(len(population.ranking) // 2):
        permute(rng, population.outbound[slot])
        for nest_slot in range(population.inbound.shape[1] // 2):
            permute(rng, population.inbound[slot, nest_slot])


@inlined
def _score_nest(population: Population, scorer: Scorer, slot: int) -> None:
    """Score and rank the members of an individual's nest, and give it the best one's value."""
    values = population.nest_value[slot]
    members = population.nest_ranking[slot][: len(values) // 2]
    score(scorer, population.inbound[slot], members, population.outbound[slot], values)
    sort_by(members, values)
    population.value[slot] = values[members[0]]


@inlined
def _breed_individuals(
    population: Population, parameters: Parameters, rng: Array, offspring: Array
) -> None:
    """Breed outbound sequences with their nests into the slots `offspring`, by locus pairing.

    When two nests cross, the best mates with the best, the second with the second, and so on.
    """
    outbound = population.outbound
    inbound = population.inbound
    nest_ranking = population.nest_ranking
    _set_wheel(population.wheel, population.ranking, population.value)
    for first_child in range(0, len(offspring), 2):
        mating = _draw_mating(population.ranking, population.wheel, parameters, rng)
        for number in range(first_child, min(first_child + 2, len(offspring))):
            child = offspring[number]
            mutation = _draw_mutation(parameters, rng)
            _inherit(
                outbound[child],
                outbound[mating.keeper],
                outbound[mating.donor],
                mating,
                mutation,
                population.kept,
            )
            for rank in range(nest_ranking.shape[1] // 2):
                _inherit(
                    inbound[child, nest_ranking[child, rank]],
                    inbound[mating.keeper, nest_ranking[mating.keeper, rank]],
                    inbound[mating.donor, nest_ranking[mating.donor, rank]],
                    mating,
                    mutation,
                    population.kept,
                )
            mating = _for_second_child(mating)


@inlined
def _evolve_nest(
    population: Population, parameters: Parameters, scorer: Scorer, rng: Array, slot: int
) -> None:
    """Run the inner generations on an individual's nest, with its outbound sequence fixed."""
    nest = population.inbound[slot]
    ranking = population.nest_ranking[slot]
    values = population.nest_value[slot]
    size = len(ranking) // 2
    offspring = ranking[size : size + _offspring_count(size, parameters)]
    for _ in range(parameters.inner_generations):
        if is_stopped(scorer):
            return
        _set_wheel(population.wheel, ranking, values)
        for first_child in range(0, len(offspring), 2):
            mating = _draw_mating(ranking, population.wheel, parameters, rng)
            for number in range(first_child, min(first_child + 2, len(offspring))):
                child = nest[offspring[number]]
                mutation = _draw_mutation(parameters, rng)
                keeper = nest[mating.keeper]
                donor = nest[mating.donor]
                _inherit(child, keeper, donor, mating, mutation, population.kept)
                mating = _for_second_child(mating)
        score(scorer, nest, offspring, population.outbound[slot], values)
        _choose_survivors(ranking, values, parameters)
    population.value[slot] = values[ranking[0]]


@inlined
def _offspring_count(size: int, parameters: Parameters) -> int:
    """Return the number of offspring in a generation: one for each member outside the elite."""
    elite_size = int(parameters.elitism_rate * size + 0.5)
    return size - elite_size


@inlined
def _set_wheel(wheel: Array, ranking: Array, values: Array) -> None:
    """Fill the roulette wheel with the members' cumulative fitness, which is 1 over the value."""
    total = 0.0
    for rank in range(len(ranking) // 2):
        total += 1.0 / max(values[ranking[rank]], _LEAST_VALUE)
        wheel[rank] = total


@inlined
def _spin(ranking: Array, wheel: Array, rng: Array) -> int:
    """Draw a member with a chance in proportion to its fitness, and return its slot."""
    size = len(ranking) // 2
    pointer = uniform(rng) * wheel[size - 1]
    # Counting the sectors before the pointer avoids the unpredictable branches of a search.
    rank = 0
    for sector in range(size - 1):
        rank += wheel[sector] <= pointer
    return int(ranking[rank])


@inlined
def _draw_mating(ranking: Array, wheel: Array, parameters: Parameters, rng: Array) -> Mating:
    """Draw two parents and their crossover, and return the mating for their first child."""
    keeper = _spin(ranking, wheel, rng)
    donor = _spin(ranking, wheel, rng)
    loci = (uniform(rng), uniform(rng))
    crosses = uniform(rng) < parameters.crossover_rate
    return Mating(keeper, donor, loci, crosses, True)


@inlined
def _for_second_child(mating: Mating) -> Mating:
    """Return the mating in which the other parent keeps its genes, outside the loci."""
    return Mating(mating.donor, mating.keeper, mating.loci, mating.crosses, not mating.keeps_inside)


@inlined
def _draw_mutation(parameters: Parameters, rng: Array) -> Mutation:
    """Draw whether and how a child mutates. The loci are drawn even if it does not."""
    mutates = uniform(rng) < parameters.mutation_rate
    kind = below(rng, MUTATION_KINDS) if mutates else _NO_MUTATION
    loci = (uniform(rng), uniform(rng))
    return Mutation(kind, loci)


@inlined
def _inherit(
    child: Array, keeper: Array, donor: Array, mating: Mating, mutation: Mutation, kept: Array
) -> None:
    """Fill one sequence of a child from its parents' sequences, and then mutate it."""
    if mating.crosses:
        cross(child, keeper, donor, mating.loci, mating.keeps_inside, kept)
    else:
        copy(child, keeper)
    if mutation.kind != _NO_MUTATION:
        mutate(child, mutation.kind, mutation.loci)


@inlined
def _choose_survivors(ranking: Array, values: Array, parameters: Parameters) -> None:
    """Reorder a ranking so that it begins with the next generation's members, from best to worst.

    The offspring are in the first spare slots. They either compete with the members, or replace all
    but the elite.
    """
    size = len(ranking) // 2
    offspring_count = _offspring_count(size, parameters)
    if parameters.competition:
        sort_by(ranking[: size + offspring_count], values)
        return
    elite_size = size - offspring_count
    for rank in range(elite_size, size):
        child_rank = rank + offspring_count
        ranking[rank], ranking[child_rank] = ranking[child_rank], ranking[rank]
    sort_by(ranking[:size], values)
