"""`exact`: lists each subsystem's best configurations, and combines them with a proof."""

import math
from collections.abc import Iterator
from typing import cast

import numpy as np

from reliopt.core.arrays import Floats, Ints
from reliopt.core.numbers import show
from reliopt.redundancy.criteria import LOSS, Criteria, read_criteria
from reliopt.redundancy.fronts import trace_front
from reliopt.redundancy.knapsack import best_design
from reliopt.redundancy.labels import Finding
from reliopt.redundancy.menus import list_menus
from reliopt.redundancy.meshed import best_designs
from reliopt.redundancy.problem import RedundancyProblem
from reliopt.redundancy.tabulation import is_small, tabulate
from reliopt.search.run import DEFAULT_TIME_LIMIT, Run, Stop

_MOST_GENES_OF_A_FRONT = 40_000_000
_MOST_LABELS = 500_000
_FEW_MIXES = 3000


def search(run: Run) -> None:
    problem = cast(RedundancyProblem, run.problem)
    run.offer(problem.leanest())
    criteria = read_criteria(problem.plant, problem.ranking)
    quest = _Quest(run, _narrowed(run, criteria))
    found = quest.pursue(reporting=True)
    run.proven = quest.proven and quest.confirmed
    if run.proven and not found:
        _explain_conflict(run, criteria)
        best = run.archive.leaders[0]
        run.proven = best.rank.violation > 0 and not problem.held_back(None)
    elif run.proven and len(criteria.aims) == 1:
        run.proven = not problem.held_back(run.archive.leaders[0].design)
    elif not quest.listed_all:
        run.notes.append(
            "A subsystem has too many configurations to list, so only some were tried."
        )
    elif len(criteria.aims) > 1 and not run.proven:
        run.notes.append("The whole front is too large to hold, so this one is thinned.")
    if problem.held_back(run.archive.leaders[0].design):
        run.bound = {}
    raise Stop("proven" if run.proven else "converged")


def _narrowed(run: Run, criteria: Criteria) -> Criteria:
    """Where mixes are many, the best design without any comes first, and caps the aim."""
    problem = cast(RedundancyProblem, run.problem)
    mixes = (
        math.comb(each.most + len(each.components), each.most)
        for each in problem.plant.subsystems
        if each.mixing
    )
    if max(mixes, default=0) <= _FEW_MIXES:
        return criteria
    quest = _Quest(run, criteria, mixing=False)
    if not quest.pursue(reporting=True) or len(criteria.aims) > 1 or not quest.confirmed:
        return criteria
    assert quest.choices is not None
    (aim,), caps = criteria.aims, criteria.caps.copy()
    best = sum(menu.values[at, aim] for menu, at in zip(quest.menus, quest.choices[0], strict=True))
    if aim != LOSS or problem.in_series:
        caps[aim] = min(caps[aim], best if criteria.whole[aim] else best + 1e-9 * abs(best))
    return criteria._replace(caps=caps)


class _Quest:
    def __init__(self, run: Run, criteria: Criteria, mixing: bool = True) -> None:
        self.run, self.criteria = run, criteria
        self.problem = problem = cast(RedundancyProblem, run.problem)
        self.menus = list_menus(problem.plant, criteria, problem.in_series, mixing, run.check)
        self.listed_all = mixing and all(menu.complete for menu in self.menus)
        self.proven = False
        self.confirmed = True
        """Whether the objective agrees that the designs meet the limits. It has the last word."""
        self.choices: Ints | None = None

    def pursue(self, reporting: bool) -> bool:
        """Say whether there is a design. However it ends, the run gets the best that was found."""
        run, several = self.run, len(self.criteria.aims) > 1
        try:
            for choices, proven, bound in self._findings():
                self.proven = bool(proven) and self.listed_all
                if choices is not None and len(choices):
                    self.choices = choices
                    if reporting and not several:
                        self.confirmed = run.adopt(self.designs())
                if reporting and bound is not None and self.listed_all:
                    self._record(bound)
        finally:
            if several and self.choices is not None:
                self.confirmed = run.adopt(self.designs())
        return self.choices is not None

    def designs(self) -> Floats:
        assert self.choices is not None
        parts = zip(self.problem.plant.genes, self.menus, self.choices.T, strict=True)
        return np.hstack([genes.encode(menu.holding)[picks] for genes, menu, picks in parts])

    def _findings(self) -> Iterator[Finding]:
        run, problem, criteria = self.run, self.problem, self.criteria
        stages = [menu.values for menu in self.menus]
        several = len(criteria.aims) > 1
        most = min(_MOST_LABELS, _MOST_GENES_OF_A_FRONT // (len(problem.space) if several else 1))
        if not all(map(len, stages)):
            return iter([Finding(proven=True)])
        if not problem.in_series:
            return best_designs(stages, problem.diagram, criteria, most, run.check)
        if several:
            return trace_front(stages, criteria, most, run.check)
        if is_small(stages, criteria):
            return iter([tabulate(stages, criteria)])
        return best_design(stages, criteria, run.check, self._seconds_left)

    def _seconds_left(self) -> float:
        return self.run.seconds_left if self.run.seconds_left < math.inf else DEFAULT_TIME_LIMIT

    def _record(self, bound: float) -> None:
        (aim,), name = self.criteria.aims, self.problem.goals.objectives[0]
        if self.criteria.whole[aim]:
            bound = math.ceil(bound - 1e-9 * abs(bound))
        self.run.bound = {
            name: self.criteria.value(aim, max(bound, 0) if aim == LOSS else bound, name)
        }


def _explain_conflict(run: Run, criteria: Criteria) -> None:
    """Say how far each limit would have to give for the others to be met."""
    limits, limited = run.problem.goals.limits, np.flatnonzero(np.isfinite(criteria.caps)).tolist()
    for column in limited:
        caps = np.where(np.arange(len(criteria.caps)) == column, np.inf, criteria.caps)
        quest = _Quest(run, criteria._replace(caps=caps, aims=[column]))
        if quest.pursue(reporting=False) and quest.proven:
            name = criteria.metrics[column]
            name = "reliability" if column == LOSS and "reliability" in limits else name
            value = show(run.offer(quest.designs()[0]).evaluation.metrics[name])
            most = name == "reliability" or criteria.factors[column] < 0
            others = " that meets the other limits" if len(limited) > 1 else ""
            run.notes.append(
                f"The {name} must be {limits[name]}, but the {'most' if most else 'least'} that "
                f"any design{others} {'reaches' if most else 'needs'} is {value}."
            )
