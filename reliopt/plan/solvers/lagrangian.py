"""`lagrangian`: prices on the budgets and the limits give a bound, and plans that are then mended.

For a front, it seeks the first objective under a series of caps on the second.
"""

import math
from collections.abc import Mapping
from typing import cast

import numpy as np

from reliopt._support.arrays import Flags
from reliopt._support.kernels import compile_ahead
from reliopt.plan.genes import encode
from reliopt.plan.paths import choose_starts
from reliopt.plan.problem import PlanProblem
from reliopt.plan.programme import core
from reliopt.plan.programme.relaxation import PLACES, Relaxation, fleet_of
from reliopt.plan.programme.repair import repair
from reliopt.plan.programme.replanning import add_up, plan_at_prices, replan
from reliopt.plan.solvers.clashes import stop_if_settled
from reliopt.search.archive import Scored
from reliopt.search.run import Run, Stop

_DUAL_GAP = 1e-6
_MOST_STEPS = 400
_SHARE_FOR_PRICES = 0.6  # of the time that is left
_CLOSE_ENOUGH = 1e-4  # the share by which a plan may miss its bound, where no limit was given
_ROUNDS = 4
_POINTS_OF_A_FRONT = 15


def prepare(problem: PlanProblem) -> None:
    compile_ahead(replan, plan_at_prices, add_up, choose_starts)


def search(run: Run) -> None:
    """Find a plan close to its bound, or a front."""
    problem = cast(PlanProblem, run.problem)
    for design in (problem.first_plan(), *problem.plain_designs()):
        run.add(design)
    run.bound = problem.simple_bounds()
    stop_if_settled(run, searched=False)
    names = [name for name, _ in problem.ranking.aims]
    if len(names) == 1:
        _improve(_Search(run, names[0], {}))
    else:
        _trace_front(run, *names)
    raise Stop("converged")


def _improve(search: "_Search") -> None:
    """Round and mend until the limits are spent or, without any, for a few rounds."""
    run, relaxation = search.run, search.relaxation
    run.bound[search.aim] = max(run.bound[search.aim], relaxation.bound)
    rounds = 0
    while rounds < _ROUNDS or not run.open_ended:
        chosen, best = search.mended()
        stop_if_settled(run, searched=True)
        if best.rank.violation and relaxation.proves_infeasibility():
            run.notes.append("Not even a plan that could split its work would keep the limits.")
            run.proven = True
            raise Stop("proven")
        if run.open_ended and search.is_close(run.archive.leaders[0]):
            return
        search.recombine(chosen)
        stop_if_settled(run, searched=True)
        run.end_round()
        rounds += 1


def _trace_front(run: Run, first: str, second: str) -> None:
    """The two ends of the front, and plans between them that lie closer near the cheap end."""
    ends = [_Search(run, name, {}).mended()[1] for name in (first, second)]
    high, low = (each.evaluation.metrics[second] for each in ends)
    for share in np.linspace(0, 1, _POINTS_OF_A_FRONT)[1:-1] ** 1.5:
        run.end_round()
        _Search(run, first, {second: high - share * (high - low)}).mended()


class _Search:
    """Seeks the least of one metric, within the problem's limits and some further `caps`."""

    def __init__(self, run: Run, aim: str, caps: Mapping[str, float]) -> None:
        problem = cast(PlanProblem, run.problem)
        self.run = run
        self.aim = aim
        self._tasks = problem.plan.tasks
        most = dict.fromkeys(PLACES, math.inf) | dict(caps)
        for limit in problem.ranking.constraints:
            most[limit.metric] = min(most[limit.metric], limit.bound)
        self.relaxation = Relaxation(fleet_of(problem.plan, problem.evaluator.paths, aim, most))
        spare = (1 - _SHARE_FOR_PRICES) * run.seconds_left
        for _ in range(_MOST_STEPS):
            if self.relaxation.is_within(_DUAL_GAP) or run.seconds_left < spare:
                break
            self.relaxation.step()

    def is_close(self, best: Scored) -> bool:
        """Whether a plan keeps the limits, and lies so near its bound that the search may end."""
        loss = best.rank.losses[0]
        return not best.rank.violation and loss - self.relaxation.bound <= _CLOSE_ENOUGH * loss

    def mended(self) -> tuple[Flags, Scored]:
        """Round the relaxation and mend it. The run gets the plan."""
        relaxation, rng = self.relaxation, self.run.rng
        chosen = relaxation.rounded(rng)
        repair(relaxation.fleet, relaxation.prices, chosen, rng)
        return chosen, self._offer(chosen)

    def recombine(self, chosen: Flags) -> None:
        """Improve a plan by the core's integer programme. The run gets the plan."""
        fleet, prices, run = self.relaxation.fleet, self.relaxation.prices, self.run
        run.check()
        chosen = core.improved(fleet, prices, chosen, run.rng, run.check)
        repair(fleet, prices, chosen, run.rng)
        self._offer(chosen)

    def _offer(self, chosen: Flags) -> Scored:
        self.run.count(1)
        return self.run.add(encode(self._tasks, chosen))
