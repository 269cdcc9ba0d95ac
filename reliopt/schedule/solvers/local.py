"""`local`: tournaments of plans, which are improved by racing on ever more scenarios.

Many plans anneal on a few scenarios. The best third go on to four times as many, and so on. Each
round's winner challenges the champion on all the scenarios, and each tournament is larger than the
last, so that any time limit gets an answer.
"""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Event
from typing import cast

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt._support.draws import Stream, new_stream
from reliopt.schedule.loop import METRICS, Scenarios, new_work
from reliopt.schedule.objective import NO_SPANS, simulate
from reliopt.schedule.problem import ScheduleProblem
from reliopt.schedule.solvers import racing
from reliopt.schedule.solvers.racing import Terrain, Walk
from reliopt.schedule.starts import even_scenarios, grain_of, own_best_starts, scattered
from reliopt.search.run import Run, Stop

_THREADS = 2
_FEWEST_RUNS, _MOST_UNIT_RUNS = 64, 700_000
_MOVES = (250, 100, 50, 30, 20)  # for each unit, round by round
_HEAT = 0.02  # of the mean loss of one unit
_LARGEST_FIELD = 54
_WORTHWHILE = 5e-4
_SLICE_WORK = 8e6  # units times runs, between looks at the clock
_COOLING_STEPS = 20


def search(run: Run) -> None:
    with ThreadPoolExecutor(_THREADS) as pool:
        contest, field = _Contest(run, pool), run.settings.population or _THREADS
        while True:
            before = contest.record
            contest.tournament(field)
            settled = before - contest.record <= _WORTHWHILE * abs(before)
            if run.open_ended and settled and field > 3 * _THREADS:
                raise Stop("converged")
            field = max(field, min(3 * field, _LARGEST_FIELD))


class _Contest:
    def __init__(self, run: Run, pool: ThreadPoolExecutor) -> None:
        problem = cast(ScheduleProblem, run.problem)
        self.run, self.pool, self.fleet = run, pool, problem.fleet
        count = max(1 << int(math.log2(_MOST_UNIT_RUNS / len(self.fleet.units))), 4 * _FEWEST_RUNS)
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
            if not heat:
                plans.sort(key=lambda plan: self._losses(scenarios, plan).mean())
                del plans[max(_THREADS, 2 * round(len(plans) / 6)) :]
            plans = self._round(
                self.terrain._replace(scenarios=scenarios), plans, moves, reach, heat
            )
            runs, reach, heat = 4 * runs, reach / 2, 0.0
            if runs > total:
                break

    def _round(
        self, terrain: Terrain, plans: list[Floats], moves: int, reach: float, heat: float
    ) -> list[Floats]:
        run, cancelled = self.run, Event()
        moves = int(min(moves * len(self.own_best), math.ceil(min(run.room, 1e18) / len(plans))))
        plans = [self._rounded(plan) for plan in plans]
        self._walk(terrain, plans[0], new_stream(run.rng), 0, reach, heat, cancelled)  # compiles
        counts = [int(min(moves, max(run.room - at * moves, 0))) for at in range(len(plans))]
        walks = [
            self.pool.submit(
                self._walk, terrain, plan, new_stream(run.rng), count, reach, heat, cancelled
            )
            for plan, count in zip(plans, counts, strict=True)
        ]
        try:
            while wait(walks, 0.05).not_done:
                run.stop_if_late()
        finally:
            cancelled.set()
            for walk in walks:
                run.count(*walk.result())
            self._challenge(
                min(plans, key=lambda plan: self._losses(terrain.scenarios, plan).mean())
            )
        run.check()
        return plans

    def _walk(
        self,
        terrain: Terrain,
        plan: Floats,
        stream: Stream,
        moves: int,
        reach: float,
        heat: float,
        cancelled: Event,
    ) -> tuple[int, int, float]:
        """Improve a plan in place. Return the moves, the early rejections and the seconds."""
        began, losses = clock.now(), self._losses(terrain.scenarios, plan)
        metrics, order = np.empty((len(losses), len(METRICS))), np.argsort(plan, kind="stable")
        walk = Walk(
            plan, plan.copy(), order, losses, metrics, NO_SPANS, new_work(terrain.model), stream
        )
        size = int(min(moves / _COOLING_STEPS, _SLICE_WORK / (len(losses) * len(plan)))) + 1
        done, rejected = 0, racing.advance(terrain, walk, 0, reach, heat)
        while done < moves and not cancelled.is_set():
            cooled = heat * max(0.0, 1 - 1.25 * done / moves) ** 2
            rejected += racing.advance(terrain, walk, min(size, moves - done), reach, cooled)
            done = min(done + size, moves)
        return done, rejected, clock.now() - began

    def _losses(self, scenarios: Scenarios, plan: Floats) -> Floats:
        model = self.terrain.model
        return (
            self.terrain.sign
            * simulate(model, scenarios, new_work(model), plan)[:, self.terrain.metric]
        )

    def _rounded(self, plan: Floats) -> Floats:
        rounded: Floats = plan.round(-round(math.log10(self.terrain.grain)))
        at_an_end = (plan == self.fleet.windows.T).any(axis=0)
        return np.where(at_an_end, plan, rounded.clip(*self.fleet.windows.T))

    def _challenge(self, plan: Floats) -> None:
        plan = self._rounded(plan)
        if (loss := float(self._losses(self.terrain.scenarios, plan).mean())) < self.record:
            self.champion, self.record = plan, loss
            self.run.set_best(plan)
