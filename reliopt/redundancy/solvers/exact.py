"""`exact`: lists each subsystem's best configurations, and combines them with a proof.

Where a reliability has a numerical error, the proof takes it at its best, so that no design is
ruled out by that error.
"""

import math
from collections.abc import Iterator
from typing import cast

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.numbers import show
from reliopt.redundancy.bounds import ideal_bounds
from reliopt.redundancy.criteria import LOSS, Criteria, read_criteria
from reliopt.redundancy.problem import RedundancyProblem
from reliopt.redundancy.solvers.configurations import designs_of, list_configurations
from reliopt.redundancy.solvers.fronts import trace_front
from reliopt.redundancy.solvers.knapsack import best_design
from reliopt.redundancy.solvers.labels import Progress
from reliopt.redundancy.solvers.meshed import best_designs
from reliopt.redundancy.solvers.stages import Stages
from reliopt.redundancy.solvers.tabulation import is_small, tabulate
from reliopt.redundancy.subsystem import BEST
from reliopt.search.gaps import tightest_bounds
from reliopt.search.run import DEFAULT_TIME_LIMIT, Run, Stop
from reliopt.structure.builder.nodes import TooLarge

_MOST_GENES_OF_A_FRONT = 40_000_000
_MOST_LABELS = 500_000
_FEW_MIXES = 3000
_PATIENCE = 0.5  # seconds without a proof, after which a local search gets a turn


def search(run: Run) -> None:
    """Find the best design or the front, and prove it or bound what is left."""
    problem = cast(RedundancyProblem, run.problem)
    run.add(problem.leanest())
    criteria, exact = read_criteria(problem.plant, problem.ranking), None
    try:
        exact = _ExactSearch(run, _capped_by_unmixed(run, criteria))
        exact.solve(reporting=True)
        _conclude(run, exact, criteria)
        if not (exact.proven or problem.system.in_series):
            _search_locally(run, exact, rounds=math.inf)
    finally:
        if not run.proven or problem.plant.may_have_errors:
            run.bound = _bound(run, exact)
    raise Stop("proven" if run.proven else "converged")


def _search_locally(run: Run, exact: "_ExactSearch", rounds: float) -> None:
    from reliopt.redundancy.solvers.local import improve

    improve(run, exact.criteria, exact.configurations, rounds)


def _conclude(run: Run, exact: "_ExactSearch", criteria: Criteria) -> None:
    """Say what a finished search has proven, or why it has not."""
    problem, several = exact.problem, len(criteria.aims) > 1
    if not exact.confirmed:
        run.notes.append("A design that may be better is too near a limit to tell if it meets it.")
        _ExactSearch(run, criteria, errors=0).solve(reporting=True)
    elif not exact.listed_all:
        run.notes.append(
            "A subsystem has too many configurations to list, so only some were tried."
        )
    elif not exact.stages and not exact.proven:
        run.notes.append("The structure is too meshed for a proof, so the search was local.")
    elif several and not exact.proven:
        run.notes.append("The whole front is too large to hold, so this one is thinned.")
    if _binding_max_units(run):
        if len(problem.goals.objectives) > 1:
            run.notes.append(problem.range_limit())
    elif exact.proven and exact.choices is not None:
        run.proven = exact.confirmed
    elif exact.proven and run.archive.leaders[0].rank.violation > 0:
        run.proven = True
        _explain_conflict(run, criteria)


def _binding_max_units(run: Run) -> int:
    """A default max_units that may have kept out a better design than the run's; else 0."""
    problem = cast(RedundancyProblem, run.problem)
    if not problem.plant.has_default_caps:
        return 0
    return problem.binding_max_units([each.evaluation for each in run.archive.best()])


def _bound(run: Run, exact: "_ExactSearch | None") -> dict[str, float]:
    """For each objective, a value that no design beats. One that has no end is left out."""
    problem = cast(RedundancyProblem, run.problem)
    goals, own = problem.goals, {}
    if exact and exact.listed_all and not _binding_max_units(run):
        aims = zip(goals.objectives, problem.ranking.aims, strict=True)
        own = {name: exact.bound_on(name, aim) for name, aim in aims}
    ideal = ideal_bounds(problem.plant, problem.system, goals, problem.ranking)
    return tightest_bounds(
        goals, ideal, {n: value for n, value in own.items() if math.isfinite(value)}
    )


def _capped_by_unmixed(run: Run, criteria: Criteria) -> Criteria:
    """The criteria with the aim capped by the best unmixed design, where mixes are many."""
    problem = cast(RedundancyProblem, run.problem)
    mixes = (
        math.comb(each.most + len(each.components), each.most)
        for each in problem.plant.subsystems
        if each.mixing
    )
    if max(mixes, default=0) <= _FEW_MIXES:
        return criteria
    exact = _ExactSearch(run, criteria, mixing=False)
    if not exact.solve(reporting=True) or len(criteria.aims) > 1 or not exact.confirmed:
        return criteria
    (aim,), caps = criteria.aims, criteria.caps.copy()
    best = exact.totals()[0, aim]
    if aim != LOSS or problem.system.in_series:
        caps[aim] = min(caps[aim], best if criteria.whole[aim] else best + 1e-9 * abs(best))
    return criteria._replace(caps=caps)


class _ExactSearch:
    """One search: it lists the configurations, and combines them by the method that suits."""

    def __init__(
        self, run: Run, criteria: Criteria, mixing: bool = True, errors: int = BEST
    ) -> None:
        self.run, self.criteria = run, criteria
        self.problem = problem = cast(RedundancyProblem, run.problem)
        self.configurations = list_configurations(
            problem.plant, problem.system, criteria, mixing, errors, run.check
        )
        self.listed_all = mixing and all(listed.complete for listed in self.configurations)
        self.stages: Stages | None = None
        self.proven = False
        self.confirmed = True
        """Whether the objective agrees that the designs meet the limits. It has the last word."""
        self.choices: Ints | None = None
        self.bounds = np.full(len(criteria.aims), -math.inf)
        """For each aim, a value of its column that no design of the listed configurations beats."""

    def solve(self, reporting: bool) -> bool:
        """Search, and say whether a design was found.

        If `reporting`, the run gets the best that was found, however the search ends.
        """
        run, several = self.run, len(self.criteria.aims) > 1
        waiting, began = reporting and not self.problem.system.in_series, run.seconds
        try:
            for choices, proven, bound in self._progress():
                if choices is not None and len(choices):
                    self.choices = choices
                    if reporting and not several:
                        self.confirmed = run.add_many(self.designs())
                self.proven = bool(proven) and self.listed_all
                if bound is not None:
                    self.bounds = np.fmax(self.bounds, bound)
                if waiting and not proven and run.seconds - began > _PATIENCE:
                    waiting = False
                    _search_locally(run, self, rounds=3)
        finally:
            if several and self.choices is not None:
                self.confirmed = run.add_many(self.designs())
        return self.choices is not None

    def designs(self) -> Floats:
        """The genes of the designs found."""
        assert self.stages
        assert self.choices is not None
        picks = self.stages.of_subsystems(self.choices)
        return designs_of(self.problem.plant, self.configurations, picks)

    def totals(self) -> Floats:
        """The columns of each design found. The loss is that of stages in series."""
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
        if criteria.whole[column] and math.isfinite(bound):
            bound = math.ceil(bound - 1e-9 * max(abs(bound), 1))
        return criteria.value(column, max(bound, 0) if column == LOSS else bound, name)

    def _progress(self) -> Iterator[Progress]:
        """Choose the method, and give its results as they come."""
        run, problem, criteria = self.run, self.problem, self.criteria
        stages = [listed.values for listed in self.configurations]
        several = len(criteria.aims) > 1
        most = min(_MOST_LABELS, _MOST_GENES_OF_A_FRONT // (len(problem.space) if several else 1))
        if not all(map(len, stages)):
            return iter([Progress(proven=True)])
        try:
            self.stages = arranged = Stages(problem.system, stages, criteria.caps, run.check)
        except TooLarge:
            return iter([])
        stages, levels = arranged.values, arranged.levels
        if not arranged.in_series:
            return best_designs(stages, levels, criteria, arranged.is_coherent, most, run.check)
        if several:
            return trace_front(stages, criteria, most, run.check)
        if is_small(stages, criteria):
            return iter([tabulate(stages, criteria)])
        return best_design(stages, criteria, run.check, self._seconds_left)

    def _seconds_left(self) -> float:
        return self.run.seconds_left if self.run.seconds_left < math.inf else DEFAULT_TIME_LIMIT


def _explain_conflict(run: Run, criteria: Criteria) -> None:
    """Say how far each limit would have to give for the others to be met."""
    problem = cast(RedundancyProblem, run.problem)
    limits, limited = problem.goals.limits, np.flatnonzero(np.isfinite(criteria.caps)).tolist()
    capped = problem.plant.has_default_caps
    designs = "design within the default max_units" if capped else "design"
    for column in limited:
        caps = np.where(np.arange(len(criteria.caps)) == column, np.inf, criteria.caps)
        exact = _ExactSearch(run, criteria._replace(caps=caps, aims=[column]))
        if exact.solve(reporting=False) and exact.proven:
            name = criteria.metrics[column]
            name = "reliability" if column == LOSS and "reliability" in limits else name
            metrics = run.add(exact.designs()[0]).evaluation.metrics
            value = show(metrics[name])
            if name == "reliability" and metrics[name] == 1:
                value = f"short of 1 by {show(metrics['unreliability'])}"
            most = name == "reliability" or criteria.factors[column] < 0
            others = " that meets the other limits" if len(limited) > 1 else ""
            run.notes.append(
                f"The {name} must be {limits[name]}, but the {'most' if most else 'least'} that "
                f"any {designs}{others} {'reaches' if most else 'needs'} is {value}."
            )
