"""The search for the best certificate within a time limit, by destructive improvement.

To prove the bound b, suppose that some schedule has a value of at most b - 1, and refute that.
Three refuters are tried, the cheapest first: closed forms, bin packing and the Lagrangian tree.
With each, a bisection looks for the highest bound that it can prove in its share of the time. Where
trucks have forced links, the union bound comes after the closed forms, and finds its own highest.

Destructive improvement is described by Klein and Scholl (1999), Computing lower bounds by
destructive improvement: an application to resource-constrained project scheduling, European Journal
of Operational Research 112. The order of the refuters and their shares of the time are our own.
"""

from collections.abc import Callable
from typing import NamedTuple

from ...instances import Instance
from ...instances.instance import docks_differ
from ...instances.queries import worst_value
from ...rules.engines import runs
from ...runtime.budget import Budget
from ...runtime.errors import CheckError
from ..referee import TOO_MUCH_WORK
from .certificate import Certificate, Step, certificate_of, problem_of
from .opening import Opening
from .unions import union_proof

_LEAST_SECONDS = 1.0  # for the closed forms, and for a check, even when no time is left

# Each of these is a share of the time that is left at that point.
_CLOSED_FORMS_SHARE = 0.2
_PROVEN_INFEASIBLE_SHARE = 0.9  # to certify infeasibility, if other means have proven it
_PERHAPS_INFEASIBLE_SHARE = 0.3  # likewise, if they have only failed to find a schedule
_UNION_SHARE = 0.6  # nearly all of which goes to the referee's check
_PACKING_SHARE = 0.5  # if the tree comes after it
_TRIAL_SHARE = 0.4  # for one trial of a bisection, unless it is the last


class _Proof(NamedTuple):
    """The steps of a certificate that the referee has yet to check."""

    steps: list[Step]
    check_seconds: float = 0.0  # an estimate of how long the referee will take


# A refuter tries to prove that no schedule has at most the given value, or for None that there is
# no schedule at all. It returns None if it fails, or runs out of time.
_Refuter = Callable[[int | None, Budget], _Proof | None]


class Certifier:
    """One search for a certificate. Call `work`, and then read `best`.

    Parameters
    ----------
    goal
        The value of some schedule, which no bound can exceed. It is None if no schedule is known.
    proven
        A bound that other means have reached, and so the first to try. It is None if they have
        proven that there is no schedule.
    budget
        The time for both the search and the referee's check.

    Attributes
    ----------
    best
        The best certificate that the referee has accepted. At first it is that of the bound 0.
    """

    def __init__(
        self, instance: Instance, goal: int | None, proven: int | None, threads: int, budget: Budget
    ) -> None:
        self._instance = instance
        self._problem = problem_of(instance)
        self._may_be_infeasible = goal is None
        self._goal = worst_value(instance) if goal is None else goal
        self._proven = proven
        self._threads = threads
        self._budget = budget
        # The best bound so far, or None for infeasibility, and its proof. A check can take long, so
        # only the final proof is checked.
        self._bound: int | None = 0
        self._proof = _Proof([])
        self._before_union: tuple[int | None, _Proof] | None = None
        self.best: Certificate = certificate_of(self._problem, 0, [])

    def work(self, branching: bool) -> None:
        """Search, and have the best proof checked, even after Ctrl-C.

        Without `branching`, the union bound and the Lagrangian tree are left out.
        """
        try:
            self._search(branching)
        finally:
            if self._bound != self.best.bound:
                self.best = self._checked()

    def _checked(self) -> Certificate:
        """Return the certificate of the best proof.

        The referee's work for a union step is only estimated. If that was too low, the proof from
        before the union bound is taken.
        """
        try:
            return certificate_of(self._problem, self._bound, self._proof.steps)
        except CheckError as error:
            if self._before_union is None or TOO_MUCH_WORK not in str(error):
                raise
        bound, proof = self._before_union
        return certificate_of(self._problem, bound, proof.steps)

    def _search(self, branching: bool) -> None:
        """Run each refuter that suits the instance, the cheapest first."""
        budget = self._budget
        is_sum = self._problem.is_sum
        has_tree = branching and runs("prices for a certificate", self._instance)
        closed_forms_budget = Budget(max(_CLOSED_FORMS_SHARE * budget.remaining, _LEAST_SECONDS))

        if self._may_be_infeasible:
            self._try_infeasibility(closed_forms_budget, has_tree)
        self._bisect(self._by_closed_forms, closed_forms_budget)
        if branching and runs("union", self._instance):
            self._before_union = self._bound, self._proof
            self._try_the_union_bound(budget.share(_UNION_SHARE))
        if not is_sum:  # a limit on a sum gives the trucks no deadlines to pack against
            self._bisect(self._by_packing, budget.share(_PACKING_SHARE if has_tree else 1))
        if not has_tree:
            return

        if is_sum and self._bound is not None and self._bound < self._goal:
            self._bound_sum_by_one_tree()
        # One tree never chooses docks. Where that choice matters, a forest may get further.
        if not is_sum or self._problem.mixed_docks or docks_differ(self._instance):
            self._bisect(self._by_forest, budget)

    def _try_infeasibility(self, closed_forms_budget: Budget, has_tree: bool) -> None:
        """Try to prove that there is no schedule, with one refuter after another."""
        share = _PROVEN_INFEASIBLE_SHARE if self._proven is None else _PERHAPS_INFEASIBLE_SHARE
        budget = self._budget.share(share)
        self._try(self._by_closed_forms, None, closed_forms_budget)
        self._try(self._by_packing, None, budget)
        if has_tree:
            self._try(self._by_forest, None, budget)

    def _try_the_union_bound(self, budget: Budget) -> None:
        """Keep the union bound, if it is higher than the bound so far."""
        if self._bound is None or self._bound >= self._goal:
            return
        found = union_proof(self._instance, self._bound, budget)
        if found:
            self._keep(found.bound, _Proof([found.step], found.check_seconds))

    def _bisect(self, refuter: _Refuter, budget: Budget) -> None:
        """Raise the bound as far as one refuter can: try the proven bound first, then bisect."""
        highest = self._goal  # the highest bound that may still be within reach
        trial = self._proven or 0
        while self._bound is not None and self._bound < highest:
            # Keep back the time to check the proof at hand.
            available = Budget(parent=budget, margin=self._proof.check_seconds)
            if available.spent:
                return
            if not self._bound < trial <= highest:
                trial = (self._bound + highest + 1) // 2
            is_last_trial = highest == self._bound + 1
            if not self._try(refuter, trial, available.share(1 if is_last_trial else _TRIAL_SHARE)):
                highest = trial - 1

    def _try(self, refuter: _Refuter, bound: int | None, budget: Budget) -> bool:
        """Try to prove a bound, or infeasibility for None. Returns whether a proof was kept."""
        if self._bound is None or budget.spent:
            return False
        max_value = None if bound is None else bound - 1
        proof = refuter(max_value, budget)
        if proof is None:
            return False
        self._keep(bound, proof)
        return True

    def _keep(self, bound: int | None, proof: _Proof) -> None:
        # One statement sets both, so that Ctrl-C does not leave a bound with another's proof.
        self._bound, self._proof = bound, proof

    def _by_closed_forms(self, max_value: int | None, budget: Budget) -> _Proof | None:
        """Refute a value by the opening steps alone."""
        opening = Opening(self._instance, self._problem, max_value, budget)
        return _Proof(opening.steps) if opening.case is None else None

    def _by_packing(self, max_value: int | None, budget: Budget) -> _Proof | None:
        """Refute a value by the opening steps and one step "pack"."""
        from .packing import packing_step  # it loads HiGHS

        opening = Opening(self._instance, self._problem, max_value, budget)
        if opening.case is None:
            return _Proof(opening.steps)
        step = packing_step(self._problem, opening.case, budget)
        return None if step is None else _Proof([*opening.steps, step])

    def _by_forest(self, max_value: int | None, budget: Budget) -> _Proof | None:
        """Refute a value by the opening steps and Lagrangian trees."""
        from .trees import Forest  # it loads numba

        opening = Opening(self._instance, self._problem, max_value, budget)
        cutoff = max_value + 1 if self._problem.is_sum and max_value is not None else None
        forest = Forest(self._instance, self._problem, cutoff, self._threads, self._budget)
        if opening.case is not None and not forest.refute(opening.case, budget):
            return None
        return _Proof([*opening.steps, *forest.steps()], forest.check_seconds)

    def _bound_sum_by_one_tree(self) -> None:
        """Grow one Lagrangian tree for a sum objective, and keep the bound that it reaches.

        No bisection is needed: whenever the tree stops, its lowest leaf gives a bound.
        """
        from .trees import LoggedTree  # it loads numba

        opening = Opening(self._instance, self._problem, self._goal - 1, self._budget)
        if opening.case is None:
            self._keep(self._goal, _Proof(opening.steps))
            return
        tree = LoggedTree(self._instance, self._problem, opening.case, self._goal)
        seconds_left = 0.0  # after Ctrl-C, the check gets only the least time
        try:
            tree.grow(self._threads, self._budget, self._budget)
            seconds_left = self._budget.remaining
        finally:
            reached = tree.bound(seconds_left + _LEAST_SECONDS)
            bound = int(max(0, min(reached, self._goal)))
            if bound > (self._bound or 0):
                self._keep(bound, _Proof([*opening.steps, *tree.steps(bound)], tree.check_seconds))
