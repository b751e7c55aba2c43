"""The hybrid GA's settings. They stand apart so that they can be checked without loading numba."""

from dataclasses import dataclass

from ...runtime.errors import one_of, whole_number, within

ROUTINGS = ("dbr", "sbr")

_LARGEST_SETTING = 10**9
_MOST_CANDIDATES = 100_000  # in a population, over all its nests


@dataclass(frozen=True, kw_only=True)
class GASettings:
    """Settings of the hybrid GA. The defaults are the paper's final ones.

    Attributes
    ----------
    population
        ``"nested"``: `population_size` outbound sequences, each with `nest_size` inbound
        sequences that also evolve on their own. ``"flat"``: as many independent pairs.
    generations, inner_generations
        Outer generations, and those of each nest within every outer one.
    crossover_rate, mutation_rate
        The chance that parents cross, and that an offspring mutates.
    elitism_rate
        The share of a population that passes on unchanged. The rest is the number of offspring.
    insertion
        ``"replacement"``: offspring replace all but the elite. ``"competition"``: the best
        of members and offspring together survive.
    """

    population: str = "nested"
    population_size: int = 80
    nest_size: int = 10
    generations: int = 200
    inner_generations: int = 20
    crossover_rate: float = 0.7
    mutation_rate: float = 0.5
    elitism_rate: float = 0.2
    insertion: str = "replacement"

    def __post_init__(self) -> None:
        one_of(self.population, "population", ("nested", "flat"))
        one_of(self.insertion, "insertion", ("replacement", "competition"))
        # The class is frozen, so the checked values are stored through its dictionary.
        fields = vars(self)
        for name in ("population_size", "nest_size"):
            fields[name] = whole_number(fields[name], name, 1, _LARGEST_SETTING)
        for name in ("generations", "inner_generations"):
            fields[name] = whole_number(fields[name], name, 0, _LARGEST_SETTING)
        candidates = self.population_size * self.nest_size
        whole_number(candidates, "population_size × nest_size", 1, _MOST_CANDIDATES)
        for name in ("crossover_rate", "mutation_rate", "elitism_rate"):
            fields[name] = within(fields[name], name, 0, 1)

    @property
    def evaluations(self) -> int:
        """The number of candidates that one complete repetition scores."""
        candidates = self.population_size * self.nest_size
        if self.population == "flat":
            per_generation = self._offspring_count(candidates)
        else:
            in_new_nests = self._offspring_count(self.population_size) * self.nest_size
            per_evolved_nest = self.inner_generations * self._offspring_count(self.nest_size)
            per_generation = in_new_nests + self.population_size * per_evolved_nest
        return candidates + self.generations * per_generation

    def _offspring_count(self, size: int) -> int:
        """Return the offspring in each generation of a population of this size."""
        elite_size = int(self.elitism_rate * size + 0.5)
        return size - elite_size
