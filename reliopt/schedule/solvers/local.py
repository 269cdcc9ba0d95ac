"""`local`: tournaments of plans, which are improved by racing on ever more scenarios.

Many plans anneal on a few scenarios. The best third go on to four times as many, and so on. Each
round's winner challenges the champion on all the scenarios, and each tournament is larger than the
last, so that any time limit gets an answer.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.draws import new_stream
from reliopt._support.threads import in_threads
from reliopt.core.objective import Objective
from reliopt.schedule.loop import METRICS, Scenarios, new_work
from reliopt.schedule.moves import reach_of
from reliopt.schedule.objective import NO_SPANS, simulate
from reliopt.schedule.problem import ScheduleProblem
from reliopt.schedule.solvers import racing
from reliopt.schedule.solvers.racing import SearchData, Walk
from reliopt.schedule.starts import even_scenarios, own_best_starts, scattered
from reliopt.search.islands import Island
from reliopt.search.run import Run, Stop

_FEWEST_RUNS, _MOST_UNIT_RUNS = 64, 700_000
_MOVES = (250, 100, 50, 30, 20)  # for each unit, round by round
_HEAT = 0.02  # of the mean loss of one unit
_LARGEST_FIELD = 27  # for each island
_WORTHWHILE = 5e-4
_SLICE_WORK = 8e6  # units times runs, between looks at the clock
_COOLING_STEPS = 20


class _Job(NamedTuple):
    data: SearchData
    plan: Floats
    moves: int
    reach: float
    heat: float


@dataclass
class _Standings:
    """The state of the search: its champion, and how far its tournament has come."""

    champion: Floats
    record: float
    field: int
    """The number of plans that enter the tournament."""
    record_before: float
    plans: list[Floats]
    """The plans that are still in the tournament; none before it begins."""
    stage: int = 0
    """The place in `_MOVES`."""
    first_run: int = 0
    """The first of this stage's scenarios."""
    moves: int = 0
    """For each plan in this stage."""
    walked: int = 0
    """The number of plans that have made those moves."""


def search(run: Run) -> None:
    contest = _Contest(run)
    standings = contest.standings
    while True:
        contest.tournament()
        gain = standings.record_before - standings.record
        settled = gain <= _WORTHWHILE * abs(standings.record_before)
        if run.open_ended and settled and standings.field > 3 * run.islands:
            raise Stop("converged")
        larger = min(3 * standings.field, _LARGEST_FIELD * run.islands)
        standings.field = max(standings.field, larger)
        standings.plans = []


class _Contest:
    def __init__(self, run: Run) -> None:
        problem = cast(ScheduleProblem, run.problem)
        self.run, self.fleet = run, problem.fleet
        affordable = _MOST_UNIT_RUNS / problem.simulation.run_size
        count = 1 << int(math.log2(max(affordable, 4 * _FEWEST_RUNS)))
        ((metric, sign),) = problem.ranking.aims
        self.data = SearchData(
            problem.simulation.model,
            even_scenarios(self.fleet, min(count, 1 << 16), run.rng),
            problem.timing,
            METRICS.index(metric),
            float(sign),
            run.settings.early_rejection,
        )
        self.own_best = own_best_starts(self.fleet, self.data.scenarios)
        self.reach = reach_of(problem.timing, self.own_best)
        idle = _Job(self._on_runs(0, 1), self.own_best, 0, self.reach, 0.0)
        _walk(problem.objective, idle, Island.idle())  # compiles
        field = run.settings.population or run.islands
        earlier = [each.design for each in run.archive.leaders]
        fresh = _Standings(self.own_best, math.inf, field, math.inf, [])
        self.standings = run.carry_on("tournament", fresh)
        for plan in (self.own_best, *run.starts, *earlier):
            self._challenge(plan)
        run.set_best(self.standings.champion)

    def tournament(self) -> None:
        """Take the plans through the stages that are left, each on more scenarios than the last."""
        standings, total = self.standings, len(self.data.scenarios.times)
        if not standings.plans:
            entrants = scattered(self.fleet, self.own_best, standings.field - 1, self.run.rng)
            standings.plans = [*entrants, standings.champion]
            standings.record_before = standings.record
            standings.stage = 0
        while standings.stage < len(_MOVES) and self._runs <= total:
            if not standings.walked:
                self._begin_stage(total)
            data = self._on_runs(standings.first_run, self._runs)
            try:
                while standings.walked < len(standings.plans):
                    self._round(data)
            finally:
                self._challenge(_best_first(data, standings.plans)[0])
            standings.stage += 1
            standings.walked = 0

    @property
    def _runs(self) -> int:
        """The number of scenarios in this stage."""
        return _FEWEST_RUNS << 2 * self.standings.stage

    def _on_runs(self, first: int, count: int) -> SearchData:
        scenarios = Scenarios._make(each[first : first + count] for each in self.data.scenarios)
        return self.data._replace(scenarios=scenarios)

    def _begin_stage(self, total: int) -> None:
        """Draw the scenarios, drop all but the best third of the plans, and share out the moves."""
        run, standings = self.run, self.standings
        standings.first_run = self._runs * int(run.rng.integers(total // self._runs))
        plans = standings.plans
        if standings.stage:
            plans = _best_first(self._on_runs(standings.first_run, self._runs), plans)
            del plans[max(run.islands, 2 * round(len(plans) / 6)) :]
        standings.plans = [self._rounded(plan) for plan in plans]
        affordable = math.ceil(min(run.room, 1e18) / len(plans))
        standings.moves = min(_MOVES[standings.stage] * len(self.own_best), affordable)

    def _round(self, data: SearchData) -> None:
        """Let the next plans walk, one on each island."""
        run, standings = self.run, self.standings
        reach = self.reach / 2**standings.stage
        heat = 0.0 if standings.stage else _HEAT * abs(standings.record_before) / len(self.own_best)
        next_plans = slice(standings.walked, standings.walked + run.islands)
        jobs = [
            _Job(data, plan, standings.moves, reach, heat) for plan in standings.plans[next_plans]
        ]
        standings.plans[next_plans] = run.on_islands(_walk, jobs)
        standings.walked += len(jobs)
        run.end_round()

    def _rounded(self, plan: Floats) -> Floats:
        rounded: Floats = plan.round(-round(math.log10(self.data.timing.grain)))
        at_an_end = (plan == self.fleet.windows.T).any(axis=0)
        return np.where(at_an_end, plan, rounded.clip(*self.fleet.windows.T))

    def _challenge(self, plan: Floats) -> None:
        plan = self._rounded(plan)
        if (loss := float(_losses(self.data, plan).mean())) < self.standings.record:
            self.standings.champion = plan
            self.standings.record = loss
            self.run.set_best(plan)


def _walk(_: Objective, job: _Job, island: Island) -> Floats:
    """Improve a plan by annealing."""
    data, plan, moves, reach, heat = job
    moves = min(moves, island.room)
    plan = plan.copy()
    losses = _losses(data, plan)
    stream = new_stream(island.rng)
    metrics, order = np.empty((len(losses), len(METRICS))), np.argsort(plan, kind="stable")
    walk = Walk(plan, plan.copy(), order, losses, metrics, NO_SPANS, new_work(data.model), stream)
    work = len(losses) * len(plan) * data.model.slowdown
    size = int(min(moves / _COOLING_STEPS, _SLICE_WORK / work)) + 1
    done, rejected = 0, racing.advance(data, walk, 0, reach, heat)
    while done < moves and not island.deadline.passed:
        cooled = heat * max(0.0, 1 - 1.25 * done / moves) ** 2
        rejected += racing.advance(data, walk, min(size, moves - done), reach, cooled)
        done = min(done + size, moves)
    island.count(done, rejected)
    return plan


def _best_first(data: SearchData, plans: list[Floats]) -> list[Floats]:
    means = list(in_threads(lambda plan: _losses(data, plan).mean(), plans))
    return [plans[at] for at in np.argsort(means, kind="stable")]


def _losses(data: SearchData, plan: Floats) -> Floats:
    """The loss of a plan in each scenario."""
    metrics = simulate(data.model, data.scenarios, new_work(data.model), plan)
    return data.sign * metrics[:, data.metric]
