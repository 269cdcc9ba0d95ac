"""One exact search: it lists the configurations, and combines them by the method that suits."""

import math
from collections.abc import Iterator
from typing import cast

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.stops import TooLarge
from reliopt.redundancy.criteria import LOSS, Criteria
from reliopt.redundancy.options.configurations import designs_of, list_configurations
from reliopt.redundancy.options.profiles import Incumbents, Profiles
from reliopt.redundancy.problem import RedundancyProblem
from reliopt.redundancy.solvers.meshed import best_designs
from reliopt.redundancy.solvers.over_time.search import OverTime
from reliopt.redundancy.solvers.stages import Stages
from reliopt.redundancy.solvers.tabulation import is_small, tabulate
from reliopt.redundancy.subsystem import BEST
from reliopt.search.archive import Scored
from reliopt.search.knapsack.fronts import trace_front
from reliopt.search.knapsack.labels import Progress
from reliopt.search.knapsack.optimum import best_design
from reliopt.search.run import DEFAULT_TIME_LIMIT, Run

_MOST_GENES_OF_A_FRONT = 40_000_000
_MOST_LABELS = 500_000
_PATIENCE = 0.5  # seconds without a proof, after which a local search gets a turn


class ExactSearch:
    """The configurations for some criteria, and what has been found and proven among them."""

    def __init__(
        self, run: Run, criteria: Criteria, mixing: bool = True, errors: int = BEST
    ) -> None:
        self.run, self.criteria = run, criteria
        self.problem = problem = cast(RedundancyProblem, run.problem)
        self.configurations = list_configurations(
            problem.periods, criteria, mixing, errors, run.check
        )
        self.listed_all = mixing and all(listed.complete for listed in self.configurations)
        self.adds_up = criteria.adds_up(len(problem.period.weights))
        self.stages: Stages | None = None
        self.incumbents: Incumbents | None = None
        self.proven, self.too_meshed = False, False
        self.confirmed = True
        """Whether the objective agrees that the designs meet the limits. It has the last word."""
        self.choices: Ints | None = None
        self.bounds = np.full(len(criteria.aims), -math.inf)
        """For each aim, a value of its column that no design of the listed configurations beats."""
        self._local_turn = math.inf

    def solve(self, reporting: bool) -> bool:
        """Search, and say whether a design was found.

        If `reporting`, the run gets the best that was found, however the search ends.
        """
        run, several = self.run, len(self.criteria.aims) > 1
        if reporting and not self.problem.system.in_series:
            self._local_turn = run.seconds + _PATIENCE
        try:
            for choices, proven, bound in self._progress():
                if choices is not None and len(choices) and not self._has(choices):
                    self.choices = choices
                    if reporting and not several:
                        self.confirmed = _all_feasible(run.add_all(self.designs()))
                self.proven = bool(proven) and self.listed_all
                if bound is not None:
                    self.bounds = np.fmax(self.bounds, bound)
        finally:
            if several and self.choices is not None:
                self.confirmed = _all_feasible(run.add_all(self.designs()))
        return self.choices is not None

    def search_locally(self, rounds: float) -> None:
        """Give the local search some rounds, if it takes these goals."""
        if self.criteria.apart or self.problem.system.adds_capacities:
            return
        from reliopt.redundancy.solvers.local.search import improve

        found = improve(self.run, self.criteria, self.configurations, rounds, self.listed_all)
        if self.incumbents:
            self.incumbents.offer(found)

    def designs(self) -> Floats:
        """The genes of the designs found."""
        assert self.choices is not None
        picks = self.stages.of_subsystems(self.choices) if self.stages else self.choices.T
        return designs_of(self.problem.plant, self.configurations, picks)

    def totals(self) -> Floats:
        """The columns of each design found, where they add up. The loss is of stages in series."""
        assert self.stages
        assert self.choices is not None
        parts = zip(self.stages.values, self.choices.T, strict=True)
        return np.asarray(sum(stage[picks] for stage, picks in parts))

    def bound_on(self, name: str, aim: tuple[str, int]) -> float:
        """A value of an objective that no design of the listed configurations beats."""
        criteria, column = self.criteria, self.criteria.column(*aim)
        bound = float(self.bounds[criteria.aims.index(column)])
        if self.stages and (column != LOSS or self.stages.in_series):
            if self.proven and self.choices is not None:
                bound = float(self.totals()[:, column].min())
            else:
                bound = max(bound, sum(stage[:, column].min() for stage in self.stages.values))
        return criteria.bound(column, bound, name)

    def _has(self, choices: Ints) -> bool:
        return self.choices is not None and np.array_equal(choices, self.choices)

    def _check(self) -> None:
        self.run.check()
        if self.run.seconds > self._local_turn:
            self._local_turn = math.inf
            self.search_locally(rounds=3)

    def _progress(self) -> Iterator[Progress]:
        """Choose the method, and give its results as they come."""
        criteria, problem = self.criteria, self.problem
        if not all(len(each.values) for each in self.configurations):
            return iter([Progress(proven=True)])
        if self.adds_up:
            self.stages = self._arranged()
            return self._by_sums(self.stages, criteria) if self.stages else iter([])
        self.incumbents = Incumbents(Profiles(problem.periods, criteria, self.configurations))
        has_one_time = len(problem.period.weights) == 1 and not criteria.apart
        if has_one_time and (len(criteria.aims) > 1 or not problem.system.in_series):
            return self._from_a_front(self.incumbents)
        return OverTime(self.incumbents, self._check).progress()

    def _arranged(self) -> Stages | None:
        stages = [listed.values for listed in self.configurations]
        try:
            return Stages(self.problem.system, stages, self.criteria.caps, self._check)
        except TooLarge:
            self.too_meshed = True
            return None

    def _by_sums(self, arranged: Stages, criteria: Criteria) -> Iterator[Progress]:
        stages, several, check = arranged.values, len(criteria.aims) > 1, self._check
        genes = len(self.problem.space) if several else 1
        most = min(_MOST_LABELS, _MOST_GENES_OF_A_FRONT // genes)
        if not arranged.in_series:
            return best_designs(
                stages, arranged.levels, criteria, arranged.is_coherent, most, check
            )
        if several:
            return trace_front(stages, criteria.caps, criteria.aims, most, check, criteria.whole)
        if is_small(stages, criteria):
            return iter([tabulate(stages, criteria)])
        (aim,) = criteria.aims
        return best_design(
            stages, criteria.caps, aim, check, self._seconds_left, criteria.whole[aim]
        )

    def _from_a_front(self, incumbents: Incumbents) -> Iterator[Progress]:
        """Where downtime has a cost, the best designs are on the front of the risk and the rest."""
        if not (arranged := self._arranged()):
            return
        for choices, proven, _ in self._by_sums(arranged, self.criteria.uncoupled()):
            assert choices is not None
            picks = np.column_stack(arranged.of_subsystems(choices))
            incumbents.offer(picks + incumbents.profiles.starts[:-1])
            least = incumbents.profiles.as_criteria(incumbents.least)[self.criteria.aims]
            yield Progress(incumbents.choices, proven, least if proven else None)

    def _seconds_left(self) -> float:
        return self.run.seconds_left if self.run.seconds_left < math.inf else DEFAULT_TIME_LIMIT


def _all_feasible(designs: list[Scored]) -> bool:
    return not any(each.rank.violation for each in designs)
