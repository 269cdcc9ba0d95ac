"""`local`: annealing on each subsystem's best configurations, for structures beyond a proof.

Rounds of walks run on all islands. Each walk starts from the best design so far, at a temperature
of its own. For a front, each has caps of its own on all the objectives but one.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats, Ints
from reliopt._support.draws import new_stream
from reliopt.core.objective import Objective
from reliopt.redundancy.bounds import ideal_bounds
from reliopt.redundancy.criteria import LOSS, Criteria, read_criteria
from reliopt.redundancy.objective import RedundancyObjective
from reliopt.redundancy.problem import RedundancyProblem
from reliopt.redundancy.solvers import annealing
from reliopt.redundancy.solvers.annealing import Aim, Grid, Nodes, new_walk, walk_on
from reliopt.redundancy.solvers.configurations import (
    Configurations,
    designs_of,
    list_configurations,
)
from reliopt.redundancy.solvers.options import Options, flat_options
from reliopt.redundancy.solvers.pareto import undominated
from reliopt.search.patience import Patience
from reliopt.search.pools.base import Deadline
from reliopt.search.run import Run, Stop

_FIRST_WORK, _GROWTH = 2e6, 1.3  # in nodes evaluated
_MOST_WORK = 600  # evaluations in a walk, for each subsystem that can vary
_SLICE = 2e7
_FRUITLESS_ROUNDS = 12
_COOLING = 0.03
_HEAT = (0.003, 0.5)  # the first temperature, as a share of what a subsystem gains on average
_MOST_CELLS = 2048
_LEGS_OF_A_FRONT = 8


class _Leg(NamedTuple):
    """One walk: where it starts, its caps on the resources, and its first temperature."""

    choices: Ints
    caps: Floats
    heat: float


class _Job(NamedTuple):
    options: Options
    aim: Aim
    legs: list[_Leg]
    cells: tuple[Floats, Floats, Ints, int]
    """The origins, scales and strides of a grid, and its size, which is 0 without a front."""
    work: float
    evaluations: float
    seed: int


class _Outcome(NamedTuple):
    designs: Ints
    moves: int
    rejected: int


def search(run: Run) -> None:
    """Search until the limits are spent or, without any, until rounds no longer help."""
    problem = cast(RedundancyProblem, run.problem)
    run.add(problem.leanest())
    run.bound = ideal_bounds(problem.plant, problem.system, problem.goals, problem.ranking)
    criteria = read_criteria(problem.plant, problem.ranking)
    lists = list_configurations(problem.plant, problem.system, criteria, True, 0, run.check)
    improve(run, criteria, lists, math.inf)
    raise Stop("converged")


def improve(run: Run, criteria: Criteria, lists: Sequence[Configurations], rounds: float) -> None:
    """Give the run the designs of some rounds of walks."""
    if not all(len(each.values) for each in lists):
        return
    walks, patience = _Walks(run, criteria, lists), Patience(run.problem, _FRUITLESS_ROUNDS)
    while rounds > 0:
        run.check()
        walks.one_round()
        lasting = patience.lasts(each.rank for each in run.archive.best())
        rounds = rounds - 1 if (lasting or not run.open_ended) and walks.can_move else 0


class _Walks:
    """Hands out the walks of each round, and keeps the designs from which later ones start."""

    def __init__(self, run: Run, criteria: Criteria, lists: Sequence[Configurations]) -> None:
        self.run, self.criteria, self.lists = run, criteria, lists
        self.problem = cast(RedundancyProblem, run.problem)
        self.options = options = flat_options(lists)
        starts, self.varied = options.starts[:-1], int((np.diff(options.starts) > 1).sum())
        self.can_move = self.varied > 0
        self.least = np.minimum.reduceat(options.usage, starts).sum(axis=0)
        self.most = np.maximum.reduceat(options.usage, starts).sum(axis=0)
        self.most = np.minimum(self.most, criteria.caps[1:]).clip(self.least)
        first, *self.others = (aim - 1 for aim in criteria.aims)
        is_real = first >= 0 and not criteria.whole[first + 1]
        step = 1e-9 * float(np.abs(options.usage[:, first]).max()) if is_real else 1.0
        most_risk = max(-math.expm1(-criteria.caps[LOSS]), 1e-300)
        self.aim = Aim(first, max(step, 1e-300), most_risk)
        self.known = starts[None].copy()
        """The options of the best designs so far."""
        self.span = 1e-3
        """How far the logs of the risks have been seen to differ."""
        each = self.problem.system.diagram.size + 500
        self.work = max(_FIRST_WORK, 5.0 * self.varied * each)
        self.most_work = max(self.work, _MOST_WORK * each * self.varied)

    def one_round(self) -> None:
        run, began = self.run, clock.now()
        legs, room = _LEGS_OF_A_FRONT if self.others else 1, max(run.room / run.islands, 1)
        jobs = [
            _Job(
                self.options,
                self.aim,
                [self._leg() for _ in range(legs)],
                self._cells(),
                self.work / legs,
                room,
                int(run.rng.integers(2**63)),
            )
            for _ in range(run.islands)
        ]
        outcomes = run.on_islands(_walk, jobs)
        moves, rejected = (sum(each) for each in list(zip(*outcomes, strict=True))[1:])
        run.count(moves, rejected, clock.now() - began)
        self._keep(np.vstack([each.designs for each in outcomes]))
        self.work = min(self.work * _GROWTH, self.most_work)

    def _keep(self, found: Ints) -> None:
        """Give the run some designs, and keep the best of them and of those known."""
        found = np.unique(np.vstack([self.known, found]), axis=0)
        designs = designs_of(self.problem.plant, self.lists, self.options.places[found].T)
        scored = self.run.add_all(designs)
        risks = np.log([max(each.evaluation.metrics["unreliability"], 1e-300) for each in scored])
        self.span, ranks = max(self.span, float(np.ptp(risks))), [each.rank for each in scored]
        violations = np.array([each.violation for each in ranks])
        least = np.flatnonzero(violations == violations.min())
        self.known = found[least[undominated(np.array([ranks[at].losses for at in least]))]]

    def _leg(self) -> _Leg:
        rng, caps = self.run.rng, self.criteria.caps[1:].copy()
        totals = self.options.usage[self.known].sum(axis=1)
        start = rng.integers(len(totals))
        if self.others:
            shares, others = rng.random(len(self.others)) ** rng.choice([1, 2]), self.others
            caps[others] = self.least[others] + shares * (self.most - self.least)[others]
            misses = np.abs(totals - caps)[:, others] / (self.most - self.least + 1e-300)[others]
            start = misses.sum(axis=1).argmin()
        heat = math.exp(rng.uniform(*np.log(_HEAT))) * self.span / max(self.varied, 1)
        return _Leg(self.known[start], caps, heat)

    def _cells(self) -> tuple[Floats, Floats, Ints, int]:
        """A grid over the resources that are objectives of a front."""
        scales, strides = np.zeros(len(self.least)), np.zeros(len(self.least), np.int64)
        if not self.others:
            return self.least, scales, strides, 0
        aims = [aim - 1 for aim in self.criteria.aims if aim != LOSS]
        side = max(int(_MOST_CELLS ** (1 / len(aims))), 2)
        scales[aims] = (side - 1) / (self.most - self.least)[aims].clip(1e-100)
        strides[aims] = side ** np.arange(len(aims))
        return self.least, scales, strides, side ** len(aims)


def _walk(objective: Objective, job: _Job, deadline: Deadline) -> _Outcome:
    """Walk each leg of a job, and return the best designs that were seen."""
    system, count = cast(RedundancyObjective, objective).system, len(job.options.starts) - 1
    diagram, halves = system.diagram, np.full((count, 1), 0.5)
    nodes = Nodes(diagram.variables, diagram.low, diagram.high, diagram.events + 1, diagram.root)
    values = np.zeros(len(diagram.low))
    holds, lacks = system.events(halves, halves)
    values[: 2 * diagram.events + 2] = np.append([0, 1], np.hstack([holds, lacks]))
    *axes, size = job.cells
    grid = Grid(*axes, np.full(size, np.inf), np.zeros((size, count), np.int32))  # type: ignore[arg-type,call-arg]
    stream, found, counts = new_stream(np.random.default_rng(job.seed)), [], np.zeros(2)
    work = min(job.work, job.evaluations * len(values) / len(job.legs))
    slices = math.ceil(work / max(_SLICE, 30 * len(values)))
    for leg in job.legs:
        walk = new_walk(job.options, leg.choices, leg.caps, values, stream)
        walk.status[annealing.TEMPERATURE] = leg.heat
        for _ in range(slices):
            walk_on(
                nodes, job.options, job.aim, walk, grid, work / slices, _COOLING ** (1 / slices)
            )
            if deadline.passed:
                break
        found.append(walk.best if walk.status[annealing.BEST] < math.inf else walk.choices)
        counts += walk.status[[annealing.MOVES, annealing.REJECTED]]
    seen = np.isfinite(grid.risks)
    designs = grid.designs[seen].astype(np.int64)
    values = np.column_stack([grid.risks[seen], job.options.usage[designs].sum(axis=1)])
    return _Outcome(np.vstack([*found, designs[undominated(values)]]), *counts.astype(int).tolist())
