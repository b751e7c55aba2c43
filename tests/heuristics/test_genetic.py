"""The hybrid GA, its operators, and the baselines NS and TNLSM."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit

from crossdock.heuristics import GASettings
from crossdock.heuristics.genetic import evolution, operators
from crossdock.heuristics.genetic.fitness import scorer_for
from crossdock.heuristics.genetic.routing.decoding import DBR
from crossdock.instances import InputError, Instance, read
from crossdock.rules.trucks import trucks_of
from crossdock.runtime.kernels import sequences
from crossdock.runtime.kernels.randomness import stream
from crossdock.solver import solve

SMALL = {"population_size": 8, "nest_size": 4, "generations": 6, "inner_generations": 3}
LOCUS = st.floats(0, 0.999)


# Python cannot call a compiled helper, so the tests reach them through these three kernels.
@njit(_nrt=False)
def cross(child, keeper, donor, loci, inside, kept):
    operators.cross(child, keeper, donor, loci, inside, kept)


@njit(_nrt=False)
def mutate(sequence, kind, loci):
    operators.mutate(sequence, kind, loci)


@njit(_nrt=False)
def spin(ranking, makespans, wheel, rng, counts):
    evolution._set_wheel(wheel, ranking, makespans)
    for _ in range(70_000):
        counts[evolution._spin(ranking, wheel, rng)] += 1


def evolved(instance, generations, **settings):
    """Yield the population and its members' slots, best first, after each generation."""
    trucks = trucks_of(instance)
    rng = stream(0, 0)
    population, parameters = evolution.population_for(trucks, GASettings(**SMALL | settings))
    scorer = scorer_for(trucks, DBR, np.zeros(1, np.int64))
    for generation in range(generations):
        evolution.evolve(population, parameters, scorer, rng, generation, generation + 1)
        yield population, population.ranking[: len(population.ranking) // 2]


@given(st.permutations(range(7)), st.permutations(range(7)), LOCUS, LOCUS, st.booleans())
def test_crossover_keeps_one_parents_loci_and_the_others_order(keeper, donor, a, b, inside):
    child = np.zeros(7, np.int64)
    cross(child, np.array(keeper), np.array(donor), (a, b), inside, np.zeros(7, bool))
    first = int(min(a, b) * 7)
    last = int(max(a, b) * 7)
    kept = [(first <= position <= last) == inside for position in range(7)]
    assert (child[kept] == np.array(keeper)[kept]).all()
    assert child[np.logical_not(kept)].tolist() == [
        gene for gene in donor if gene not in child[kept]
    ]


@pytest.mark.parametrize(
    ("kind", "loci", "expected"),
    [
        (sequences.INSERTION, (0.2, 0.7), [0, 4, 1, 2, 3, 5]),
        (sequences.INSERTION, (0.7, 0.2), [0, 2, 3, 1, 4, 5]),
        (sequences.SWAP, (0.2, 0.7), [0, 4, 2, 3, 1, 5]),
        (sequences.INVERSION, (0.7, 0.2), [0, 4, 3, 2, 1, 5]),
    ],
)
def test_mutations(kind, loci, expected):
    sequence = np.arange(6)
    mutate(sequence, kind, loci)
    assert sequence.tolist() == expected


def test_roulette_is_proportional_to_inverse_makespan():
    ranking = np.arange(6)  # three members and three spare slots
    counts = np.zeros(3)
    spin(ranking, np.array([100, 200, 400]), np.zeros(3), stream(0, 0), counts)
    assert counts == pytest.approx([40_000, 20_000, 10_000], rel=0.03)


def test_locus_pairing_changes_linked_sequences_alike():
    """If every inbound sequence equals its outbound sequence, paired operators keep it so."""
    instance = Instance(np.eye(9, dtype=int) + 1, np.eye(9, dtype=int) + 1)
    generations = evolved(instance, 6, inner_generations=0, mutation_rate=1, elitism_rate=0)
    population, _ = next(generations)
    population.inbound[:] = population.outbound[:, None, :]
    before = population.outbound.copy()
    for population, members in generations:
        for slot in members:
            nest = population.inbound[slot, population.nest_ranking[slot, :4]]
            assert (nest == population.outbound[slot]).all()
    assert (population.outbound != before).any()


@pytest.mark.parametrize(
    ("settings", "ranks"),
    [({"elitism_rate": 0.25}, 2), ({"elitism_rate": 0.25, "insertion": "competition"}, 8)],
)
def test_the_elite_never_worsens_and_in_competition_no_member_does(settings, ranks):
    generations = evolved(read("bench-12"), 15, **settings)
    history = [population.value[members[:ranks]] for population, members in generations]
    assert (np.diff(history, axis=0) <= 0).all()
    assert history[-1][0] < history[0][0]


@pytest.mark.parametrize("population", ["nested", "flat"])
@pytest.mark.parametrize("insertion", ["replacement", "competition"])
def test_one_seed_gives_one_result_on_any_threads_tuned_or_plain(population, insertion):
    ga = GASettings(**SMALL, population=population, insertion=insertion)
    runs = [
        solve(read("bench-15"), method, ga=ga, seed=7, threads=threads, repetitions=5)
        for method, threads in (("hga", 1), ("hga", 3), ("hga-plain", 2))
    ]
    assert len({(run.schedule, run.repetition_values, run.evaluations) for run in runs}) == 1
    assert runs[0].evaluations == 5 * ga.evaluations
    assert runs[0].makespan == min(runs[0].repetition_values)
    assert solve(read("bench-15"), "hga", ga=ga, seed=8).schedule != runs[0].schedule


@pytest.mark.parametrize(("method", "best"), [("hga", 722), ("ns", 735), ("tnlsm", 735)])
@pytest.mark.slow
def test_the_defaults_have_equal_budgets_and_reach_the_rules_best(method, best):
    result = solve(read("bench-01"), method)
    assert (result.makespan, result.evaluations, result.cut_short) == (best, 13_444_000, False)


@pytest.mark.parametrize("method", ["ns", "tnlsm"])
def test_the_baselines_repeat_and_gain_from_their_budget(method):
    short, long, again = (
        solve(read("bench-15"), method, iterations=iterations, repetitions=3, threads=threads)
        for iterations, threads in ((1, 1), (3000, 1), (3000, 2))
    )
    assert long.schedule == again.schedule
    assert long.makespan < 0.9 * short.makespan


@pytest.mark.parametrize("settings", [{"mutation_rate": 2}, {"nest_size": 0}, {"insertion": "x"}])
def test_bad_settings(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        GASettings(**settings)
