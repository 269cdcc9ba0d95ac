"""`local`: tournaments of plans, which are improved by racing on ever more scenarios.

Many plans anneal on a few scenarios. The best third go on to four times as many, and so on. Each
round's winner challenges the champion on all the scenarios, and each tournament is larger than the
last, so that any time limit gets an answer.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt._support.draws import Stream, new_stream
from reliopt._support.threads import in_threads
from reliopt.core.objective import Objective
from reliopt.schedule.loop import METRICS, Scenarios, new_work
from reliopt.schedule.objective import NO_SPANS, simulate
from reliopt.schedule.problem import ScheduleProblem
from reliopt.schedule.solvers import racing
from reliopt.schedule.solvers.racing import Terrain, Walk
from reliopt.schedule.starts import even_scenarios, grain_of, own_best_starts, scattered
from reliopt.search.pools.base import Deadline
from reliopt.search.run import Run, Stop

_FEWEST_RUNS, _MOST_UNIT_RUNS = 64, 700_000
_MOVES = (250, 100, 50, 30, 20)  # for each unit, round by round
_HEAT = 0.02  # of the mean loss of one unit
_LARGEST_FIELD = 27  # for each island
_WORTHWHILE = 5e-4
_SLICE_WORK = 8e6  # units times runs, between looks at the clock
_COOLING_STEPS = 20


class _Job(NamedTuple):
    terrain: Terrain
    plan: Floats
    stream: Stream
    moves: int
    reach: float
    heat: float


def search(run: Run) -> None:
    contest, field = _Contest(run), run.settings.population or run.islands
    while True:
        before = contest.record
        contest.tournament(field)
        settled = before - contest.record <= _WORTHWHILE * abs(before)
        if run.open_ended and settled and field > 3 * run.islands:
            raise Stop("converged")
        field = max(field, min(3 * field, _LARGEST_FIELD * run.islands))


class _Contest:
    def __init__(self, run: Run) -> None:
        problem = cast(ScheduleProblem, run.problem)
        self.run, self.fleet = run, problem.fleet
        affordable = _MOST_UNIT_RUNS / problem.simulation.run_size
        count = 1 << int(math.log2(max(affordable, 4 * _FEWEST_RUNS)))
        ((metric, sign),) = problem.ranking.aims
        self.terrain = Terrain(
            problem.simulation.model,
            even_scenarios(self.fleet, min(count, 1 << 16), run.rng),
            self.fleet.windows,
            np.array([float(each.mean()) for each in self.fleet.times[2::4]]),
            grain_of(self.fleet),
            METRICS.index(metric),
            float(sign),
            run.settings.early_rejection,
        )
        self.record = math.inf
        self.champion = self.own_best = own_best_starts(self.fleet, self.terrain.scenarios)
        self._challenge(self.own_best)

    def tournament(self, field: int) -> None:
        rng, total = self.run.rng, len(self.terrain.scenarios.times)
        plans = [*scattered(self.fleet, self.own_best, field - 1, rng), self.champion]
        reach = float(np.median(self.own_best) + self.terrain.durations.mean()) / 2
        runs, heat = _FEWEST_RUNS, _HEAT * abs(self.record) / len(self.own_best)
        for moves in _MOVES:
            start = runs * int(rng.integers(total // runs))
            scenarios = Scenarios._make(
                each[start : start + runs] for each in self.terrain.scenarios
            )
            terrain = self.terrain._replace(scenarios=scenarios)
            if not heat:
                plans = _best_first(terrain, plans)
                del plans[max(self.run.islands, 2 * round(len(plans) / 6)) :]
            plans = self._round(terrain, plans, moves, reach, heat)
            runs, reach, heat = 4 * runs, reach / 2, 0.0
            if runs > total:
                break

    def _round(
        self, terrain: Terrain, plans: list[Floats], moves: int, reach: float, heat: float
    ) -> list[Floats]:
        """Let each plan walk, as many at a time as there are islands."""
        run = self.run
        moves = int(min(moves * len(self.own_best), math.ceil(min(run.room, 1e18) / len(plans))))
        plans = [self._rounded(plan) for plan in plans]
        idle = _Job(terrain, plans[0], new_stream(run.rng), 0, reach, heat)
        _walk(run.problem.objective, idle, Deadline(0))  # compiles
        try:
            for first in range(0, len(plans), run.islands):
                batch = range(first, min(first + run.islands, len(plans)))
                jobs = [
                    idle._replace(
                        plan=plans[at],
                        stream=new_stream(run.rng),
                        moves=int(min(moves, max(run.room - (at - first) * moves, 0))),
                    )
                    for at in batch
                ]
                for at, walked in zip(batch, run.on_islands(_walk, jobs), strict=True):
                    plans[at] = walked[0]
                    run.count(*walked[1:])
                run.check()
        finally:
            self._challenge(_best_first(terrain, plans)[0])
        return plans

    def _rounded(self, plan: Floats) -> Floats:
        rounded: Floats = plan.round(-round(math.log10(self.terrain.grain)))
        at_an_end = (plan == self.fleet.windows.T).any(axis=0)
        return np.where(at_an_end, plan, rounded.clip(*self.fleet.windows.T))

    def _challenge(self, plan: Floats) -> None:
        plan = self._rounded(plan)
        if (loss := float(_losses(self.terrain, plan).mean())) < self.record:
            self.champion, self.record = plan, loss
            self.run.set_best(plan)


def _walk(_: Objective, job: _Job, deadline: Deadline) -> tuple[Floats, int, int, float]:
    """Improve a plan. Return it, with the moves, the early rejections and the seconds."""
    terrain, plan, stream, moves, reach, heat = job
    began, plan, losses = clock.now(), plan.copy(), _losses(terrain, plan)
    metrics, order = np.empty((len(losses), len(METRICS))), np.argsort(plan, kind="stable")
    walk = Walk(
        plan, plan.copy(), order, losses, metrics, NO_SPANS, new_work(terrain.model), stream
    )
    work = len(losses) * len(plan) * terrain.model.slowdown
    size = int(min(moves / _COOLING_STEPS, _SLICE_WORK / work)) + 1
    done, rejected = 0, racing.advance(terrain, walk, 0, reach, heat)
    while done < moves and not deadline.passed:
        cooled = heat * max(0.0, 1 - 1.25 * done / moves) ** 2
        rejected += racing.advance(terrain, walk, min(size, moves - done), reach, cooled)
        done = min(done + size, moves)
    return plan, done, rejected, clock.now() - began


def _best_first(terrain: Terrain, plans: list[Floats]) -> list[Floats]:
    means = list(in_threads(lambda plan: _losses(terrain, plan).mean(), plans))
    return [plans[at] for at in np.argsort(means, kind="stable")]


def _losses(terrain: Terrain, plan: Floats) -> Floats:
    """The loss of a plan in each scenario."""
    metrics = simulate(terrain.model, terrain.scenarios, new_work(terrain.model), plan)
    return terrain.sign * metrics[:, terrain.metric]
