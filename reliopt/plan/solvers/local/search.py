"""`local`: rounds of annealing on all islands, each round longer than the last.

For a front, each walk seeks one objective, with caps on the others.
"""

import math
import os
from typing import NamedTuple, cast

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Flags, Floats
from reliopt._support.draws import new_stream
from reliopt.core.objective import Objective
from reliopt.plan.genes import decode, encode
from reliopt.plan.objective import PlanObjective
from reliopt.plan.problem import PlanProblem
from reliopt.plan.solvers.clashes import stop_if_settled
from reliopt.plan.solvers.local import state
from reliopt.plan.solvers.local.aims import aim_of
from reliopt.plan.solvers.local.state import Aim, Model, model_of, new_walk
from reliopt.plan.solvers.local.walk import Pace, place, walk_on
from reliopt.plan.supply import WORST
from reliopt.search.archive import Scored
from reliopt.search.patience import Patience
from reliopt.search.pools.base import Deadline
from reliopt.search.run import Run, Stop

P = lambda name, value: float(os.environ.get(name, value))
_FIRST_WORK = 300  # for each allowed start
_LEAST_WORK, _SLICE = 1e6, 5e6
_GROWTH = P("GROWTH", 2.5)
_LONGEST = P("LONGEST", 3e5)  # work for each allowed start
_UPHILL = (P("HOT", 0.1), P("COLD", 0.002))
_SAFETY = 0.98  # of the time that is left
_SHORT_ROUNDS = 0.05  # of a time limit
_QUENCH = 0.03  # of a walk
_FRUITLESS_ROUNDS = 4
_LEGS_OF_A_FRONT = 4
_MODEL = "model"


class _Leg(NamedTuple):
    """One walk."""

    aim: Aim
    start: Flags
    work: float
    uphill: float
    """The share of its first moves that should go uphill."""


class _Job(NamedTuple):
    legs: list[_Leg]
    seconds: float
    moves: float
    seed: int


class _Found(NamedTuple):
    designs: list[Floats]
    moves: int
    rejected: int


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
        self.plan, self.model = self.problem.plan, _model(self.problem.evaluator)
        self.is_front = len(self.problem.ranking.aims) > 1
        run.add(self.problem.first_plan())
        run.bound = self.problem.simple_bounds()
        size = len(self.model.options.items)
        self.work = max(_LEAST_WORK, _FIRST_WORK * size)
        self.most_work = max(self.work, _LONGEST * size / (100 if self.is_front else 1))
        self.rounds, self.speed = 0, math.inf
        self._patience = Patience(self.problem, _FRUITLESS_ROUNDS * (3 if self.is_front else 1))
        self.are_worthwhile = len(self.model.movable) > 0
        stop_if_settled(run, searched=not self.are_worthwhile)

    def one_round(self, islands: int, seconds: float = math.inf) -> None:
        """Walk once on so many islands, for no more than about so many seconds."""
        run, began = self.run, clock.now()
        run.check()
        legs = _LEGS_OF_A_FRONT if self.is_front else 1
        seconds = min(seconds, _SAFETY * run.seconds_left)
        affordable, is_timed = seconds * self.speed / legs, not (run.open_ended or self.is_front)
        if is_timed and run.seconds > _SHORT_ROUNDS * seconds and affordable < math.inf:
            self.work = affordable / max(affordable // self.most_work, 1)
        elif affordable < (1 + _GROWTH) * self.work:  # there is no time for a longer round
            self.work = min(affordable, self.most_work)
        jobs = [
            _Job(
                [self._leg(at * legs + leg) for leg in range(legs)],
                seconds,
                max(run.room / islands, 1),
                int(run.rng.integers(2**63)),
            )
            for at in range(islands)
        ]
        found = run.on_islands(_walk, jobs)
        moves, rejected = (sum(each) for each in list(zip(*found, strict=True))[1:])
        run.count(moves, rejected, spent := clock.now() - began)
        for design in (design for each in found for design in each.designs):
            s = run.add(design)
            if os.environ.get("V"):
                print(f"{run.seconds:.2f} work {self.work:.3g} moves {moves}", s.rank)
        self.rounds, self.speed = self.rounds + 1, legs * self.work / max(spent, 1e-6)
        self.work = min(self.work * (1.2 if self.is_front else _GROWTH), self.most_work)
        lasting = self._patience.lasts(each.rank for each in run.archive.best())
        self.are_worthwhile = lasting or not run.open_ended
        stop_if_settled(run, searched=True)

    def _leg(self, number: int) -> _Leg:
        run, ranking, rng = self.run, self.problem.ranking, self.run.rng
        known, first, caps = run.archive.best(), number % len(ranking.aims), {}
        start = min(known, key=lambda each: each.rank.losses[first])
        if self.is_front and self.rounds > 1 and rng.random() < 0.9:
            first, (start, caps) = int(rng.integers(len(ranking.aims))), self._caps(known)
            del caps[first]
        metrics, (name, sign), level = start.evaluation.metrics, ranking.aims[first], 0.0
        sizes = {each: abs(value) or 1.0 for each, value in metrics.items()}
        if name in WORST:
            least = min(sign * run.bound.get(name, 0.0), loss := sign * metrics[name])
            level = loss - (loss - least) * rng.random() ** 2
        aim = aim_of(self.plan, ranking, first, sizes, caps, level, run.settings.early_rejection)
        uphill = _UPHILL[0] if number % 2 == 0 or P("SAME", 1) else _UPHILL[0] * 0.2
        return _Leg(aim, decode(self.plan.tasks, start.design), self.work, uphill)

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


def _model(objective: PlanObjective) -> Model:
    """The model of an objective, made once in each process."""
    if _MODEL not in objective.made:
        objective.made[_MODEL] = model_of(objective.plan, objective.paths)
    return cast(Model, objective.made[_MODEL])


def _walk(objective: Objective, job: _Job, deadline: Deadline) -> _Found:
    """Anneal each leg of a job. One that would not end in time cools faster."""
    own = cast(PlanObjective, objective)
    model, stream = _model(own), new_stream(np.random.default_rng(job.seed))
    designs, counts, moves = [], np.zeros(2), max(job.moves / len(job.legs), 1)
    for leg in job.legs:
        prices = np.zeros(len(model.ceilings) + len(model.after) + len(state.METRICS))
        walk, began = new_walk(model, leg.aim, prices, stream), clock.now()
        walk.status[state.TEMPERATURE] = 0.1 / len(leg.start)
        place(model, leg.aim, walk, leg.start)
        work, done, share = min(_SLICE, leg.work / 50), 0.0, 0.0
        while share < 1:
            pace = _pace(model, leg, work, share, moves - walk.status[state.MOVES])
            walk_on(model, leg.aim, walk, pace)
            done, late = done + work, (clock.now() - began) * len(job.legs) / max(job.seconds, 1e-9)
            share = max(done / leg.work, walk.status[state.MOVES] / moves, late, deadline.passed)
            if os.environ.get("VV"):
                print(
                    f"  {share:.2f} T {walk.status[0]:.2e} best {walk.status[1]:.3g} {walk.status[2]:.6f} now {leg.aim.weights @ walk.totals[:9]:.6f} broken {walk.totals[-1]} moves {walk.status[3]} rej {walk.status[4]}"
                )
        designs.append(encode(own.plan.tasks, walk.best))
        counts += walk.status[[state.MOVES, state.REJECTED]]
    return _Found(designs, *counts.astype(int).tolist())


def _pace(model: Model, leg: _Leg, work: float, share: float, moves: float) -> Pace:
    """The next part of a walk, of which a `share` is done."""
    is_last = share > 1 - _QUENCH
    uphill = 0.0 if is_last else leg.uphill * (P("COLD", _UPHILL[1]) / leg.uphill) ** share
    epoch = max(leg.work / P("EPOCHS", 3000), 3.0 * len(model.ceilings), 500.0)
    haste = min(P("EPOCHS", 3000) * epoch / leg.work, 10.0)
    fading = 1.0 if is_last else 1 - haste * P("FADE", 0.006) * (1 - share) ** P("POW", 2)
    growth = 1 + haste * P("UP", 0.02) * (1 + 10 * share**4)
    gain = 0.2 if is_last else P("GAIN", 0.003)
    return Pace(work, max(moves, 1.0), uphill, gain, epoch, fading, P("FOCUS", 0.7), growth)
