"""`local`: rounds of annealing on all islands, each round longer than the last.

For a front, each walk seeks one objective, with caps on the others.
"""

import math
import threading
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from reliopt._support import clock
from reliopt._support.kernels import compile_ahead
from reliopt.plan.genes import decode
from reliopt.plan.model import COST, STOPS
from reliopt.plan.moves.aims import aim_of
from reliopt.plan.moves.state import shared_model
from reliopt.plan.moves.walk import place, walker
from reliopt.plan.paths import choose_starts
from reliopt.plan.problem import PlanProblem
from reliopt.plan.reach import local_objection
from reliopt.plan.solvers.clashes import stop_if_settled
from reliopt.plan.solvers.local.annealing import Job, Leg, anneal
from reliopt.plan.supply import WORST
from reliopt.search.archive import Scored
from reliopt.search.patience import Patience
from reliopt.search.run import Run, Stop

_FIRST_WORK, _MOST_WORK = 300, 300_000  # in a walk, for each start that is allowed
_LEAST_WORK = 1e6
_GROWTH = 2.5
_SAFETY = 0.98  # of the time that is left
_SHORT_ROUNDS = 0.05  # of a time limit
_FRUITLESS_ROUNDS = 4
_LEGS_OF_A_FRONT = 4


@dataclass
class _Progress:
    """The state of the search."""

    work: float
    """The work of each leg in the next round, or in the one that is under way."""
    patience: Patience
    rounds: int = 0
    speed: float = math.inf
    """The work of an island in a second."""
    paused: list[Job] = field(default_factory=list)
    """The jobs of a long round that is under way."""


def prepare(problem: PlanProblem) -> None:
    ranking = problem.ranking
    goals = {name for name, _ in ranking.aims} | {each.metric for each in ranking.constraints}
    has_stops = STOPS in goals or (COST in goals and bool(problem.plan.setup_costs.any()))
    compile_ahead(walker(problem.evaluator.paths, has_stops), place, choose_starts)


def search(run: Run) -> None:
    """Search until the limits are spent or, without any, until rounds no longer help."""
    walks = Walks(run)
    while walks.are_worthwhile:
        walks.one_round(run.islands)
    raise Stop("converged")


class Walks:
    """Hands out the walks of each round, and gives the run what they find."""

    def __init__(self, run: Run) -> None:
        self.run, self.problem = run, cast(PlanProblem, run.problem)
        self.plan, self.model = self.problem.plan, shared_model(self.problem.evaluator)
        self.is_front = len(self.problem.ranking.aims) > 1
        for design in (self.problem.first_plan(), *self.problem.plain_designs()):
            run.add(design)
        run.bound = self.problem.simple_bounds()
        size = len(self.model.options.items)
        work = max(_LEAST_WORK, _FIRST_WORK * size)
        self.most_work = max(work, _MOST_WORK * size / (100 if self.is_front else 1))
        patience = Patience.of(self.problem, _FRUITLESS_ROUNDS * (3 if self.is_front else 1))
        self.progress = run.carry_on("walks", _Progress(work, patience))
        self.progress.paused = [self._within_limits(job) for job in self.progress.paused]
        stop_if_settled(run, searched=not self.are_worthwhile)

    @property
    def are_worthwhile(self) -> bool:
        """Whether walks suit the goals, a task can move, and time was given or they still help."""
        if local_objection(self.problem.goals):
            return False
        lasting = self.progress.patience.rounds_left > 0
        return len(self.model.movable) > 0 and (lasting or not self.run.open_ended)

    def one_round(
        self, islands: int, seconds: float = math.inf, stop: threading.Event | None = None
    ) -> None:
        """Walk once on so many islands, for about so many seconds at most, or until `stop`."""
        run, progress = self.run, self.progress
        run.check()
        jobs = progress.paused or self._jobs(islands, seconds, stop)
        work = sum(leg.work for leg in jobs[0].legs)
        began = clock.now() - jobs[0].spent
        while jobs := self._walk(jobs, began):
            progress.paused = jobs
            run.save()
            run.check()
        progress.paused = []
        if stop and stop.is_set():
            return
        progress.rounds += 1
        progress.speed = work / max(clock.now() - began, 1e-6)
        progress.work = min(progress.work * (1.2 if self.is_front else _GROWTH), self.most_work)
        progress.patience.lasts(each.rank for each in run.archive.best())
        stop_if_settled(run, searched=True)
        run.end_round()

    def _jobs(self, islands: int, seconds: float, stop: threading.Event | None) -> list[Job]:
        """The jobs of a new round, with as much work as the time allows."""
        run, progress = self.run, self.progress
        legs = _LEGS_OF_A_FRONT if self.is_front else 1
        seconds = min(seconds, _SAFETY * run.seconds_left)
        affordable = seconds * progress.speed / legs
        is_timed = not (run.open_ended or self.is_front)
        if is_timed and run.seconds > _SHORT_ROUNDS * seconds and affordable < math.inf:
            progress.work = affordable / max(affordable // self.most_work, 1)
        elif affordable < (1 + _GROWTH) * progress.work:  # there is no time for a longer round
            progress.work = min(affordable, self.most_work)
        return [
            Job([self._leg(at * legs + leg) for leg in range(legs)], seconds, stop)
            for at in range(islands)
        ]

    def _walk(self, jobs: list[Job], began: float) -> list[Job]:
        """Run the jobs of a round that `began` then, and return those that have only paused."""
        found = self.run.on_islands(anneal, jobs)
        for design in (design for each in found for design in each.designs):
            self.run.add(design)
        return [
            job._replace(paused=each.paused, spent=clock.now() - began)
            for job, each in zip(jobs, found, strict=True)
            if each.paused
        ]

    def _within_limits(self, job: Job) -> Job:
        """A paused job of an earlier run, which cools faster if this run has less time."""
        return job._replace(seconds=min(job.seconds, job.spent + _SAFETY * self.run.seconds_left))

    def _leg(self, number: int) -> Leg:
        run, ranking, rng = self.run, self.problem.ranking, self.run.rng
        known, first, caps = run.archive.best(), number % len(ranking.aims), dict[int, float]()
        start = min(known, key=lambda each: each.rank.losses[first])
        if self.is_front and self.progress.rounds > 1 and rng.random() < 0.9:
            first, (start, caps) = int(rng.integers(len(ranking.aims))), self._caps(known)
            del caps[first]
        metrics, (name, sign), level = start.evaluation.metrics, ranking.aims[first], 0.0
        sizes = {each: abs(value) or 1.0 for each, value in metrics.items()}
        if start.rank.violation and COST in sizes:  # a penalty must outweigh one more start
            sizes[COST] = max(sizes[COST], float(self.plan.tasks.costs.max()))
        if name in WORST:
            least = min(sign * run.bound.get(name, 0.0), loss := sign * metrics[name])
            level = loss - (loss - least) * rng.random() ** 2
        aim = aim_of(self.plan, ranking, first, sizes, caps, level, run.settings.early_rejection)
        return Leg(aim, decode(self.plan.tasks, start.design), self.progress.work)

    def _caps(self, known: list[Scored]) -> tuple[Scored, dict[int, float]]:
        """A design of the front, and caps just below its losses or towards another's."""
        rng, losses = self.run.rng, np.array([each.rank.losses for each in known])
        at = int(rng.integers(len(known)))
        caps = losses[at] - 1e-7 * np.abs(losses[at])
        if rng.random() < 0.5:
            caps = rng.uniform(losses.min(axis=0), losses.max(axis=0))
            at = int(
                (np.abs(losses - caps) / np.ptp(losses, axis=0).clip(1e-300)).min(axis=1).argmin()
            )
        return known[at], dict(enumerate(caps.tolist()))
