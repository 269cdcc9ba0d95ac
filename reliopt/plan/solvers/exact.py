"""`exact`: HiGHS proves or bounds what a local search has found, and the search goes on beside it.

HiGHS works to tolerances, so each plan that it gives is evaluated afresh. One that breaks a limit
after all, or is worse than HiGHS took it for, is ruled out, and HiGHS runs again.
"""

import math
import threading
from collections.abc import Mapping
from typing import cast

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.plan.genes import decode, encode
from reliopt.plan.model import COST, FAILURES, STOPS
from reliopt.plan.problem import PlanProblem
from reliopt.plan.reach import turned
from reliopt.plan.solvers.clashes import stop_if_settled
from reliopt.plan.solvers.local.search import Walks
from reliopt.plan.solvers.local.search import prepare as prepare
from reliopt.plan.solvers.rules import Rules
from reliopt.plan.solvers.stops import best_by_stops
from reliopt.plan.solvers.sums import Sums
from reliopt.plan.supply import MARGIN, SQUARED_RESERVE
from reliopt.search.archive import Scored
from reliopt.search.milp import HighsRun, Solution
from reliopt.search.run import Run, Stop

_GAP = 1e-8  # the share of its value by which a plan may miss the bound and count as optimal
_FRONT_STEP = 1e-6  # the share by which designs of a front must differ
_LEAST_STEPS = {STOPS: 0.5, MARGIN: 1e-6}
_SIZE = 1e4  # what the objective is scaled to
_FIRST_ROUNDS = 3  # and one more where there are set-ups, whose plans are harder to find
_TOLERANCES = {"mip_rel_gap": 1e-9, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": 1e-7}
_NO_HEURISTICS = {  # the local search finds plans sooner, and the proof takes half as long
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def search(run: Run) -> None:
    """Find the best plan or the front, and prove it or bound what is left."""
    prover = _Prover(run)
    if prover.walks.is_front:
        run.proven = prover.trace_front()
    else:
        prover.bound_by_stops()
        run.proven = prover.prove(0, {})
    if not run.proven:
        run.check()
        while prover.walks.are_worthwhile:
            prover.walks.one_round(run.islands)
    raise Stop("proven" if run.proven else "converged")


class _Prover:
    def __init__(self, run: Run) -> None:
        self.run, self.problem = run, cast(PlanProblem, run.problem)
        self.plan, self.aims = self.problem.plan, self.problem.ranking.aims
        self.walks = Walks(run)
        for _ in range((_FIRST_ROUNDS + self.plan.setup_costs.any()) * self.walks.are_worthwhile):
            self.walks.one_round(run.islands, 0.1 * run.seconds_left)
        self.best: Scored | None = None
        """The best plan of the last proof."""
        goals, has_setups = self.problem.goals, self.plan.setup_costs.any()
        has_stops = STOPS in goals.metrics or (COST in goals.metrics and bool(has_setups))
        self._seeks_few_stops = has_stops and not turned(goals) and FAILURES not in goals.metrics
        self._reserves: list[Floats] = []

    def bound_by_stops(self) -> None:
        """Solve the plan as if its tasks shared only stops. Raise Stop if that settles it."""
        run, name = self.run, self.aims[0][0]
        if not (self._seeks_few_stops and name in (COST, STOPS)):
            return
        chosen = best_by_stops(self.plan, self.problem.evaluator.paths, name, run.check)
        if chosen is not None:
            run.bound[name] = run.add(encode(self.plan.tasks, chosen)).evaluation.metrics[name]
            stop_if_settled(run, searched=True)

    def trace_front(self) -> bool:
        """Seek the first objective under ever lower caps on the second, until no plan is left."""
        caps: dict[int, float] = {}
        while self.prove(0, caps):
            if not self.best:
                return True
            loss, (name, sign) = self.best.rank.losses[1], self.aims[1]
            caps = {1: loss - max(_FRONT_STEP * abs(loss), _LEAST_STEPS.get(name, 1e-300))}
            if name in self.run.bound and caps[1] < sign * self.run.bound[name]:
                return True
        return False

    def prove(self, aim: int, caps: Mapping[int, float]) -> bool:
        """Find the best plan within some caps on the losses, or that there is none."""
        run = self.run
        name, sign = self.aims[aim]
        ruled_out: list[Flags] = []
        self.best = None
        self._offer(run.archive.best(), aim, caps)
        while True:
            run.check()
            solved, chosen = self._solve(aim, caps, ruled_out)
            if chosen is not None:
                self._offer([run.add(encode(self.plan.tasks, chosen))], aim, caps)
                ruled_out.append(chosen)
            loss = self.best.rank.losses[aim] if self.best else math.inf
            if solved.finished and (solved.bound >= loss - _GAP * abs(loss) or chosen is None):
                if self.best and not self.walks.is_front:
                    run.set_best(self.best.design)  # whatever the search beside it has found
                return True
            if not caps and math.isfinite(bound := min(solved.bound, loss)):
                run.bound[name] = sign * max(bound, sign * run.bound.get(name, -sign * math.inf))
            if not solved.finished:
                return False

    def _offer(self, plans: list[Scored], aim: int, caps: Mapping[int, float]) -> None:
        for each in plans:
            violation, losses = each.rank
            fits = not violation and all(losses[at] <= cap for at, cap in caps.items())
            if fits and (not self.best or losses[aim] < self.best.rank.losses[aim]):
                self.best = each
        if SQUARED_RESERVE in self.problem.goals.metrics:
            outcome = self.problem.evaluator.outcome(plans[0].design)
            self._reserves.append(outcome.figures([])["reserve"])

    def _solve(
        self, aim: int, caps: Mapping[int, float], ruled_out: list[Flags]
    ) -> tuple[Solution, Flags | None]:
        """One run of HiGHS, with its bound as a loss, and the starts that it chose."""
        run, problem, best, (name, sign) = self.run, self.problem, self.best, self.aims[aim]
        limits = [(each.metric, each.sign, each.bound) for each in problem.ranking.constraints]
        limits += [(*self.aims[at], cap) for at, cap in caps.items()]
        tops = [*limits, *([(name, sign, best.rank.losses[aim])] if best else [])]
        most = {m: top * (1 + 1e-9) for m, s, top in sorted(tops, key=lambda t: -t[2]) if s > 0}
        rules = Rules(self.plan, problem.evaluator.paths, self._seeks_few_stops and not ruled_out)
        sums = Sums(rules, problem.goals, most, self._reserves).of
        for metric, side, bound in limits:
            own = sums[metric]
            scale = max(abs(bound), 1e-3 * np.abs(own.weights).max(initial=0.0)) or 1.0
            rules.add_rows(
                1, (0, own.columns, 1e3 * side * own.weights / scale), high=1e3 * bound / scale
            )
        start = decode(self.plan.tasks, best.design) if best else None
        for other in ruled_out:
            rules.rule_out(other)
            start = None if np.array_equal(other, start) else start  # type: ignore[arg-type]
        own = sums[name]
        scale = (
            (abs(best.rank.losses[aim]) if best else 0) or np.abs(own.weights).max(initial=0) or 1
        )
        costs = np.bincount(own.columns, sign * own.weights * _SIZE / scale, rules.width)
        known = None if start is None else rules.values_of(start)
        options = _TOLERANCES | _NO_HEURISTICS if known else _TOLERANCES
        if rules.by_stops:  # each restart would repeat the strong branching on the stops
            options = options | {"mip_allow_restart": False}
        highs = HighsRun(rules, costs.astype(float), run.seconds_left, options, known)
        try:
            highs.wait(lambda: self._meanwhile(highs.ended))
        except Stop:  # a limit is spent, which the next check says again
            if run.proven:
                raise
        finally:
            solved = highs.stop()
        chosen = None if solved.values is None else rules.chosen(solved.values)
        return solved._replace(bound=solved.bound * scale / _SIZE), chosen

    def _meanwhile(self, ended: threading.Event) -> float:
        """Search locally while HiGHS runs. Other processes cannot see `ended`, so get a limit."""
        run = self.run
        run.check()
        if not self.walks.are_worthwhile:
            return 0.1
        islands = max(run.islands - 1, 1)
        if run.settings.workers > 1 or run.settings.scheduler:
            self.walks.one_round(islands, max(0.2, 0.25 * run.seconds))
        else:
            self.walks.one_round(islands, math.inf, ended)
        return 0.0
