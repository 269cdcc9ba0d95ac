"""`local`: annealing on each subsystem's best configurations, for structures beyond a proof.

Rounds of walks run on all islands. Each walk starts from the best design so far, at a temperature
of its own. For a front, each has caps of its own on all the objectives but one. A cost of downtime
makes a front too, of the risk and the other costs, with caps near those of the best design.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.draws import new_stream
from reliopt.core.objective import Objective
from reliopt.redundancy.criteria import LOSS, Criteria
from reliopt.redundancy.options import state
from reliopt.redundancy.options.coding import Coding
from reliopt.redundancy.options.configurations import (
    Configurations,
    designs_of,
    list_configurations,
)
from reliopt.redundancy.options.profiles import Profiles
from reliopt.redundancy.options.state import (
    Aim,
    Grid,
    Nodes,
    Options,
    new_walk,
    resource_weights,
    sorted_options,
)
from reliopt.redundancy.problem import PlantObjective, RedundancyProblem
from reliopt.redundancy.solvers.greedy import hold_plain_designs
from reliopt.redundancy.solvers.local.walk import walk_on
from reliopt.redundancy.solvers.relaxation import best_tangent
from reliopt.redundancy.subsystem import BEST
from reliopt.search.gaps import tightest_bounds
from reliopt.search.islands import Island
from reliopt.search.knapsack.pareto import undominated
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
_BOUND_SHARE = 0.25  # of the time that is left
_RANDOM_STARTS = 0.1
_NEAR = (3e-4, 0.3)  # of the range of a resource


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


@dataclass
class _Progress:
    """The state of the search."""

    known: Ints
    """The options of the best designs so far."""
    work: float
    """The work of each job in the next round."""
    patience: Patience
    span: float = 1e-3
    """How far the logs of the odds have been seen to differ."""


def search(run: Run) -> None:
    """Search until the limits are spent or, without any, until rounds no longer help."""
    problem = cast(RedundancyProblem, run.problem)
    run.bound, criteria = problem.ideal_bounds(), problem.criteria()
    hold_plain_designs(run, criteria)
    lists = list_configurations(problem.periods, criteria, True, BEST, run.check)
    improve(run, criteria, lists, math.inf, all(each.complete for each in lists))
    raise Stop("converged")


def improve(
    run: Run, criteria: Criteria, lists: Sequence[Configurations], rounds: float, bounding: bool
) -> Ints:
    """Give the run the designs of some rounds of walks, and return the options of the best.

    If `bounding`, the lists are complete, and the run gets a bound too.
    """
    problem = cast(RedundancyProblem, run.problem)
    if not all(len(each.values) for each in lists):
        return np.zeros((0, len(lists)), np.int64)
    profiles = Profiles(problem.periods, criteria, lists)
    walks = _Walks(run, profiles, lists)
    if rounds == math.inf:  # a few rounds within a proof are not worth saving
        walks.progress = run.carry_on("walks", walks.progress)
    run.check()
    while rounds > 0:
        walks.one_round()
        if bounding:
            bounding = False
            _add_bounds(run, profiles)
        lasting = walks.progress.patience.lasts(each.rank for each in run.archive.best())
        rounds = rounds - 1 if (lasting or not run.open_ended) and walks.can_move else 0
        if rounds > 0:
            run.end_round()
    return walks.options.places[walks.progress.known]


def _add_bounds(run: Run, profiles: Profiles) -> None:
    """Give the run the bounds of the relaxation, unless the default max_units may bind."""
    problem, criteria, bounds = cast(RedundancyProblem, run.problem), profiles.criteria, {}
    if problem.binding_max_units([each.evaluation for each in run.archive.best()]):
        return
    seconds = min(1.0 + problem.system.diagram.size / 20_000, 10.0, _BOUND_SHARE * run.seconds_left)
    for name, aim in zip(problem.goals.signs, problem.ranking.aims, strict=True):
        column, late = criteria.column(*aim), Deadline(seconds / len(criteria.aims))
        if priced := best_tangent(profiles, column, lambda late=late: late.passed):  # type: ignore[misc]
            least = profiles.as_criteria(np.full(len(criteria.caps), priced.bound(column)))
            bounds[name] = criteria.bound(column, least[column], name)
    run.bound = tightest_bounds(problem.goals, run.bound, bounds)


class _Walks:
    """Hands out the walks of each round, and keeps the designs from which later ones start."""

    def __init__(self, run: Run, profiles: Profiles, lists: Sequence[Configurations]) -> None:
        self.run, self.lists, self.is_front = run, lists, len(profiles.criteria.aims) > 1
        self.criteria = criteria = profiles.criteria.uncoupled()
        self.problem = cast(RedundancyProblem, run.problem)
        self.options = options = sorted_options(profiles)
        starts, self.varied = options.starts[:-1], int((np.diff(options.starts) > 1).sum())
        self.can_move = self.varied > 0
        self.least = np.minimum.reduceat(options.usage, starts).sum(axis=0)
        self.most = np.maximum.reduceat(options.usage, starts).sum(axis=0)
        self.most = np.minimum(self.most, criteria.caps[1:]).clip(self.least)
        first, *self.others = (aim - 1 for aim in criteria.aims)
        is_real = first >= 0 and not criteria.whole[first + 1]
        step = 1e-9 * float(np.abs(options.usage[:, first]).max()) if is_real else 1.0
        most_odds = max(math.expm1(min(criteria.caps[LOSS], 700.0)), 1e-300)
        self.aim = Aim(first, max(step, 1e-300), most_odds)
        each = (self.problem.system.diagram.size + 60) * len(options.weights) + 440
        work = max(_FIRST_WORK, 5.0 * self.varied * each)
        self.most_work = max(work, _MOST_WORK * each * self.varied)
        patience = Patience.of(self.problem, _FRUITLESS_ROUNDS)
        self.progress = _Progress(starts[None].copy(), work, patience)
        if run.starts:
            self._keep(Coding(self.problem.plant, lists, options).nearest(np.array(run.starts)))

    def one_round(self) -> None:
        count = _LEGS_OF_A_FRONT if self.others else 1
        work = self.progress.work / count
        legs = [[self._leg() for _ in range(count)] for _ in range(self.run.islands)]
        jobs = [_Job(self.options, self.aim, each, self._cells(), work) for each in legs]
        self._keep(np.vstack(self.run.on_islands(_walk, jobs)))
        self.progress.work = min(self.progress.work * _GROWTH, self.most_work)

    def _keep(self, found: Ints) -> None:
        """Give the run some designs, and keep the best of them and of those known."""
        found = np.unique(np.vstack([self.progress.known, found]), axis=0)
        picks, ranking = self.options.places[found] - self.options.starts[:-1], self.problem.ranking
        scored = self.run.add_all(designs_of(self.problem.plant, self.lists, picks.T))
        chances = [
            [e.evaluation.metrics[name] for name in (ranking.up, ranking.down)] for e in scored
        ]
        odds = np.diff(np.log(np.clip(chances, 1e-300, 1)))
        self.progress.span = max(self.progress.span, float(np.ptp(odds)))
        ranks = [each.rank for each in scored]
        violations = np.array([each.violation for each in ranks])
        least = np.flatnonzero(violations == violations.min())
        losses = np.array([ranks[at].losses for at in least])
        self.progress.known = found[least[undominated(losses)]]

    def _leg(self) -> _Leg:
        rng, caps = self.run.rng, self.criteria.caps[1:].copy()
        totals = self.options.usage[self.progress.known].sum(axis=1)
        start, others, ranges = rng.integers(len(totals)), self.others, self.most - self.least
        if self.is_front:
            shares = 1.05 * rng.random(len(others)) ** rng.choice([1, 2])
            caps[others] = (self.least[others] + shares * ranges[others]).clip(max=caps[others])
            start = (
                (np.abs(totals - caps)[:, others] / (ranges + 1e-300)[others]).sum(axis=1).argmin()
            )
        elif others:
            shifts = rng.normal(size=len(caps)) * math.exp(rng.uniform(*np.log(_NEAR))) * ranges
            caps[others] = (totals[start] + shifts).clip(self.least, self.most)[others]
        heat = math.exp(rng.uniform(*np.log(_HEAT))) * self.progress.span / max(self.varied, 1)
        if self.is_front and rng.random() < _RANDOM_STARTS:
            return _Leg(rng.integers(self.options.starts[:-1], self.options.starts[1:]), caps, heat)
        return _Leg(self.progress.known[start], caps, heat)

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


def _walk(objective: Objective, job: _Job, island: Island) -> Ints:
    """Walk each leg of a job, and return the best designs that were seen."""
    system, count = cast(PlantObjective, objective).period.system, len(job.options.starts) - 1
    diagram, times = system.diagram, len(job.options.weights)
    nodes = Nodes(diagram.variables, diagram.low, diagram.high, diagram.events + 1, diagram.root)
    values, halves = np.zeros((times, len(diagram.low))), np.full((count, times), 0.5)
    holds, lacks = system.events(halves, halves)
    events = slice(2, 2 * diagram.events + 2)
    values[:, 1], values[:, events] = 1.0, np.stack([holds.T, lacks.T], 2).reshape(times, -1)
    *axes, size = job.cells
    grid = Grid(*axes, np.full(size, np.inf), np.zeros((size, count), np.int32))  # type: ignore[arg-type,call-arg]
    stream = new_stream(island.rng)
    weights = resource_weights(job.options)
    found = []
    work = min(job.work, max(island.room, 1) * values.size / len(job.legs))
    slices = math.ceil(work / max(_SLICE, 30 * values.size))
    for leg in job.legs:
        walk = new_walk(leg.choices, leg.caps, weights, values, stream)
        walk.status[state.TEMPERATURE] = leg.heat
        for _ in range(slices):
            walk_on(
                nodes, job.options, job.aim, walk, grid, work / slices, _COOLING ** (1 / slices)
            )
            if island.deadline.passed:
                break
        found.append(walk.best if walk.status[state.BEST] < math.inf else walk.choices)
        island.count(walk.status[state.MOVES], walk.status[state.REJECTED])
    seen = np.isfinite(grid.odds)
    designs = grid.designs[seen].astype(np.int64)
    values = np.column_stack([grid.odds[seen], job.options.usage[designs].sum(axis=1)])
    return np.vstack([*found, designs[undominated(values)]])
