"""`exact` and `local` for a fleet whose assets share a limit on a total, or a front."""

import itertools
import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from reliopt._support.numbers import show
from reliopt.core.ranking import Constraint
from reliopt.policies.problem import PolicyProblem
from reliopt.policies.solvers.budget.choosers import (
    Bracketed,
    Chooser,
    Gridded,
    Listed,
    all_counts,
)
from reliopt.policies.solvers.budget.marginal import marginal_design
from reliopt.policies.solvers.budget.options import Column, Options, joined
from reliopt.policies.solvers.budget.totals import PRECISE, Outcome, Setup, least_total
from reliopt.policies.solvers.budget.worst import best_level
from reliopt.policies.target import Target
from reliopt.search.knapsack.fronts import trace_front
from reliopt.search.run import Run, Stop

_FRONT_POINTS = 33
_FRONT_TOLERANCE, _ROUGH_TOLERANCE = 1e-4, 1e-6
_MOST_TRACED_ASSETS, _MOST_LABELS = 60, 20_000
_SPAN_OF_TESTS = 100  # the shortest interval of an endless front, over the least of its range


def search(run: Run) -> None:
    """Find the best design or the front, with a bound where each asset's own search is proven."""
    fleet = _FleetSearch(run)
    if len(fleet.aims) > 1:
        fleet.find_front()
    else:
        fleet.find_best()
    if reason := fleet.policy.out_of_reach(fleet.problem.ranking.constraints):
        run.notes.append(reason)
        run.proven = True
    raise Stop("proven" if run.proven else "converged")


class _FleetSearch:
    def __init__(self, run: Run) -> None:
        self.run = run
        self.problem = problem = cast(PolicyProblem, run.problem)
        self.policy, self.objective = problem.policy, problem.objective
        self.aims: list[Column] = problem.ranking.aims
        self.limits = problem.ranking.constraints
        self._reported: Options | None = None
        if self.policy.is_custom or self.policy.replications:  # whose grids may outlast the time
            run.add(problem.space.high)
        self.chooser = self._chooser()

    def _chooser(self) -> Chooser:
        policy, count, check = self.policy, len(self.objective.assets), self.run.check
        if policy.replications:
            from reliopt.policies.solvers.budget.simulated import simulated_rules

            return Listed(policy, simulated_rules(self.run, self.limits), check, is_complete=False)
        if self.problem.lists_counts:
            options = all_counts(policy, count, self.aims, self.limits)
            wanted = {*self.aims, *((each.metric, each.sign) for each in self.limits)}
            if any((name, -sign) in wanted for name, sign in wanted) and not options.is_tried.all():
                # One row cannot stand for both ends of a range of counts.
                self.run.notes.append(self.problem.range_limit())
                return Listed(policy, options.taken(options.is_tried), check, is_complete=False)
            return Listed(policy, options, check, is_complete=True)
        return (Gridded if policy.is_custom else Bracketed)(policy, count, check)

    def find_best(self) -> None:
        """Solve for the one objective, and say how far the answer is proven."""
        run, (aim,) = self.run, self.aims
        is_rough = self.policy.replications or isinstance(self.chooser, Gridded)
        tolerance = _ROUGH_TOLERANCE if is_rough else PRECISE
        setup = Setup(self.chooser, lambda: run.seconds_left, self._report, tolerance)
        self._hold_marginal_design(aim)
        outcome = self._solve(setup, aim, self.limits)
        if self.policy.replications:
            from reliopt.policies.solvers.budget.simulated import simulated_rules

            self._add(outcome.design)
            chooser = cast(Listed, self.chooser)
            finer = simulated_rules(run, self.limits, outcome.design)
            chooser.options = joined([chooser.options, finer])
            design = self._solve(setup, aim, self.limits).design
            run.set_best(self.objective.genes(design.choices)[0])
            return
        self._report(outcome)
        is_met = run.archive.leaders[0].rank.violation == 0
        run.proven = outcome.is_within(outcome.bound) and is_met == (outcome.value < math.inf)
        if is_met and not outcome.is_within(outcome.bound, _FRONT_TOLERANCE):
            self._note_estimate(outcome)

    def _hold_marginal_design(self, aim: Column) -> None:
        """Under one limit on a total, hand the run the plain method's answer before any other."""
        on_totals, on_each = self._split(self.limits)
        if len(on_totals) != 1 or self.objective.worst[aim[0]] or self.policy.replications:
            return
        design = marginal_design(self.chooser, Target(*aim, on_each), on_totals[0])
        if design is not None:
            self._add(design)

    def _split(self, limits: Sequence[Constraint]) -> tuple[list[Constraint], list[Constraint]]:
        """The limits on totals, and those that hold for each asset."""
        worst = self.objective.worst
        on_totals = [each for each in limits if not worst[each.metric]]
        return on_totals, [each for each in limits if worst[each.metric]]

    def _note_estimate(self, outcome: Outcome) -> None:
        ((name, sign),) = self.aims
        if math.isfinite(outcome.estimate) and outcome.estimate > outcome.bound:
            self.run.notes.append(
                f"If the search of each asset has missed no better setting, the best {name} "
                f"is no better than {show(sign * outcome.estimate)}."
            )

    def _solve(self, setup: Setup, aim: Column, limits: Sequence[Constraint]) -> Outcome:
        """The best design for one aim. If it takes an untried count, only its bound is kept."""
        on_totals, on_each = self._split(limits)
        method = best_level if self.objective.worst[aim[0]] else least_total
        outcome = method(setup, aim, on_totals, on_each)
        if outcome.design.is_tried.all():
            return outcome
        options = cast(Listed, self.chooser).options
        chooser = Listed(
            self.policy, options.taken(options.is_tried), self.run.check, is_complete=False
        )
        tried = method(setup._replace(chooser=chooser), aim, on_totals, on_each)
        note = self.policy.range_limit(int(outcome.design.is_tried.argmin()))
        if not tried.is_within(outcome.bound) and note not in self.run.notes:
            self.run.notes.append(note)
        return tried._replace(bound=outcome.bound, estimate=outcome.bound)

    def _report(self, outcome: Outcome) -> None:
        """Hand the run a design and a bound at once, so that a time limit keeps them."""
        if self.policy.replications:
            return
        self._note_bound(self.aims[0], outcome)
        if outcome.design is not self._reported and outcome.design.is_tried.all():
            self._reported = outcome.design
            self._add(outcome.design)

    def _note_bound(self, aim: Column, outcome: Outcome) -> None:
        name, sign = aim
        if math.isfinite(outcome.bound):
            known = sign * self.run.bound.get(name, -sign * math.inf)
            self.run.bound[name] = sign * max(known, float(outcome.bound))

    def _add(self, design: Options) -> None:
        self.run.add_all(self.objective.genes(design.choices))

    def find_front(self) -> None:
        """Find the best of each objective, and then the designs between them."""
        run = self.run
        setup = Setup(self.chooser, lambda: run.seconds_left, tolerance=_FRONT_TOLERANCE)
        ends = []
        for aim in self.aims:
            outcome = self._solve(setup, aim, self.limits)
            self._note_bound(aim, outcome)
            if outcome.value == math.inf:
                self._add(outcome.design)
                run.proven = outcome.bound == math.inf
                return
            ends.append(self._within_reason(outcome.design))
            self._add(ends[-1])
        run.proven = self._trace()
        if not run.proven:
            self._by_limits(setup, ends)

    def _within_reason(self, design: Options) -> Options:
        """More tests always help, so a front may have no end. It is then cut short."""
        if not self.policy.failures_are_hidden:
            return design
        endless = design.choices[:, 0] <= 2 * self.policy.grid(design.assets)[0]
        shortest = _SPAN_OF_TESTS * self.policy.decisions[0].low
        choices = np.where(endless[:, None], shortest[:, None], design.choices)
        return self.chooser.evaluated(design.assets, choices)

    def _trace(self) -> bool:
        """Trace the whole front of a small fleet's counts. Returns whether it is proven."""
        chooser, worst = self.chooser, self.objective.worst
        if not (isinstance(chooser, Listed) and chooser.is_complete):
            return False
        if len(chooser.assets) > _MOST_TRACED_ASSETS or any(worst[name] for name, _ in self.aims):
            return False
        on_totals, on_each = self._split(self.limits)
        target = Target(*self.aims[0], on_each)
        options = chooser.options.taken(target.violation(chooser.options.metrics) == 0)
        caps = dict.fromkeys(self.aims, math.inf)
        caps |= {(each.metric, each.sign): each.bound for each in on_totals}
        stages, values = options.stages(list(caps)), options.columns(list(caps))
        for found in trace_front(
            [values[rows] for rows in stages],
            np.array(list(caps.values())),
            list(range(len(self.aims))),
            _MOST_LABELS,
            self.run.check,
        ):
            assert found.choices is not None
            rows = np.column_stack(
                [own[at] for own, at in zip(stages, found.choices.T, strict=True)]
            )
            is_tried = options.is_tried[rows].all(axis=1)
            if is_tried.any():
                self.run.add_all(self.objective.genes(options.choices[rows[is_tried]]))
            if found.proven and not is_tried.all():
                self.run.notes.append(self.problem.range_limit())
        return found.proven and bool(is_tried.all())

    def _by_limits(self, setup: Setup, ends: list[Options]) -> None:
        """Each point is the best in one objective, under limits on the others."""
        worst = self.objective.worst
        first, *others = sorted(self.aims, key=lambda aim: abs(worst[aim[0]]))
        shares = np.linspace(0, 1, math.ceil(_FRONT_POINTS ** (1 / len(others)))) ** 2
        levels = []
        for name, sign in others:
            combine = np.max if worst[name] else np.sum
            values = [float(combine(sign * each.metrics[name])) for each in ends]
            bounds = min(values) + shares * (max(values) - min(values))
            levels.append(
                [Constraint(name, name, sign, each) for each in np.unique(bounds).tolist()]
            )
        points = list(itertools.product(*levels))
        # Coarse points come first, so that a time limit leaves a front that is spread.
        for at in sorted(range(len(points)), key=lambda at: -(at & -at)):
            outcome = self._solve(setup, first, [*self.limits, *points[at]])
            if outcome.value < math.inf:
                self._add(outcome.design)
            self.run.check()
