"""`local` for large networks: each island anneals its own region of one design.

After each short round the islands trade: their changes are merged into the common design, the
regions are drawn anew, the temperature falls, and the weight of the hazard is moved so as to keep
the design on its limit. Now and then the best design is evaluated in full, which both proves it and
corrects the estimate that the walks go by.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.draws import new_stream
from reliopt.core.objective import Objective
from reliopt.network.design.chain_annealing import HAZARD_WORTH, Energy, anneal
from reliopt.network.design.context import SearchContext, context_of
from reliopt.network.design.draft import new_draft
from reliopt.network.design.moves import MOST_CHANGES, Mover, price_spread
from reliopt.network.engine.graph import Adjacency
from reliopt.network.problem import NetworkProblem
from reliopt.search.islands import Island
from reliopt.search.run import Run

_USUAL_STEPS, _MOST_STEPS = 30_000, 200_000  # for each node: with no limit given, and with one
_ROUNDS, _LANDING_ROUNDS = 120, 8
_FIRST_STEPS, _SLICE_STEPS = 4000, 20_000
_HOT, _COLD = 0.4, 0.06  # in the spread of prices among the cheapest links of a node
_SMALLEST_REGION = 50
_CHECKS = (0.1, 0.35, 0.6, 0.8, 0.9, 1.0)  # how far along the best design is evaluated in full
_TIME_SHARE = 0.9  # the rest is for the last checks
_MARGIN = 0.999


class _Job(NamedTuple):
    present: Flags
    region: Ints
    energy: Energy
    steps: int
    record: float


class _Walked(NamedTuple):
    present: Flags
    record: float
    best: Flags
    steps: int


@dataclass
class _Annealing:
    """The state of the search."""

    present: Flags
    """The common design of the islands."""
    best: Flags
    checks: list[float]
    """How far along the best design has yet to be evaluated in full."""
    weights: Floats
    """Of the resources."""
    weight: float = 1.0
    """Of the hazard."""
    spread: float = 1.0
    record: float = math.inf
    closeness: float = 1.0
    steps: float = 0.0
    """The steps that the whole run may take."""
    done: int = 0
    progress: float = 0.0
    landing_rounds: int = _LANDING_ROUNDS
    """The rounds that are left, after the cooling, to bring the design within its limits."""


def _walk(objective: Objective, job: _Job, island: Island) -> _Walked:
    """Anneal the links that have both ends in a region."""
    context = context_of(objective)
    rules, offered = context.rules, context.candidates_at
    within = np.zeros(len(rules.most_degree), bool)
    within[job.region] = True
    kept = within[offered.node] & np.repeat(within, np.diff(offered.start))
    inside = Adjacency(
        np.append(0, np.cumsum(kept))[offered.start], offered.node[kept], offered.link[kept]
    )
    stream = new_stream(island.rng)
    mover = Mover(inside, job.region, np.empty(MOST_CHANGES, np.int64), stream)
    draft, best, record = new_draft(rules, job.present), job.present.copy(), job.record
    left = min(job.steps, island.room)
    while True:
        steps = min(left, _SLICE_STEPS)
        record, estimates = anneal(
            rules, context.links, context.other_risks, job.energy, draft, mover, steps, record, best
        )
        island.count(steps, steps - estimates)
        left -= steps
        if not left or island.deadline.passed:
            return _Walked(draft.present, record, best, island.evaluations)


class RegionSearch:
    """One annealing run towards one limit on the risk."""

    def __init__(self, run: Run, target: float, share: float = 1.0) -> None:
        """`share` is how much of the time and the evaluations that are left it may take."""
        self.run, self.context = run, cast(NetworkProblem, run.problem).context
        context, rules = self.context, self.context.rules
        self.target, self.goal, self.size = target, context.aims.goal, len(rules.most_degree)
        self.for_risk = self.goal == len(rules.caps)
        present = self._first_design()
        self.state = state = _Annealing(present, present, list(_CHECKS), np.ones(len(rules.caps)))
        self._confirm()

        built = present & (rules.gene >= 0)
        typical = rules.amounts[:, built if built.any() else rules.gene >= 0].mean(axis=1)
        self.amounts = rules.amounts / np.where(typical > 0, typical, 1.0)[:, None]
        pressures = (rules.amounts @ present) / np.maximum(rules.caps, 1e-300)
        self.main = int(np.append(pressures, -1).argmax()) if self.for_risk else self.goal
        state.weights = np.where(np.arange(len(rules.caps)) == self.main, 1.0, 0.05)
        hazard = context.estimate(present).hazard if self.for_risk else self._allowed()
        state.weight = HAZARD_WORTH * max(built.sum(), 1) / max(hazard, 1e-100)
        state.spread = price_spread(context.candidates_at, self._prices())
        per_node = _USUAL_STEPS if run.open_ended else _MOST_STEPS
        state.steps = share * min(per_node * self.size, _TIME_SHARE * run.room)
        self.seconds = max(share * _TIME_SHARE * run.seconds_left, 1e-9)

    def anneal(self) -> None:
        """Cool in rounds until the steps or the seconds are spent, and then land on the limit."""
        run = self.run
        _walk(run.problem.objective, self._job(np.arange(1), 0, 0.0), Island.idle())  # compiles
        state = self.state = run.carry_on(f"regions {self.target}", self.state)
        run.stop_if_late()
        began, done_before, progress_before = clock.now(), state.done, state.progress
        steps = state.steps / _ROUNDS
        if self.seconds < math.inf or not state.done:  # a short round shows what time allows
            steps = min(_FIRST_STEPS, steps)
        while state.checks:
            state.done += self._round(steps, state.progress)
            spent = max(clock.now() - began, 1e-9)
            by_time = progress_before + (1 - progress_before) * spent / self.seconds
            state.progress = min(1.0, max(state.done / state.steps, by_time))
            affordable = max(state.done - done_before, 1) * self.seconds / spent
            steps = min(state.steps, affordable) / _ROUNDS
            if state.progress >= state.checks[0] or run.room <= 0 or run.seconds_left <= 0:
                state.checks = [each for each in state.checks if each > state.progress]
                if self._confirm() and not state.checks:
                    state.landing_rounds = 0
            run.end_round()
        while state.landing_rounds:
            self._round(steps, 1.0)
            state.landing_rounds = 0 if self._confirm() else state.landing_rounds - 1
            run.end_round()

    def _first_design(self) -> Flags:
        """The best of the run's starts, where there is one target; else a design made for it."""
        run, context = self.run, self.context
        if not run.starts or run.restarts or context.aims.front:
            return context.first_design(self.target)
        starts = sorted(map(run.add, run.starts), key=lambda each: each.rank)
        present: Flags = context.candidates.present(starts[0].design[None])[0]
        return context.made_to_work(present, context.prices)

    def _allowed(self) -> float:
        """The estimated hazard at which a design should just meet the limit."""
        return self.context.hazard_for(self.target) * self.state.closeness

    def _prices(self) -> Floats:
        prices: Floats = self.state.weights @ self.amounts + 1e-9
        return prices

    def _job(self, region: Ints, steps: int, progress: float) -> _Job:
        state = self.state
        heat = state.spread * _HOT * (_COLD / _HOT) ** progress
        energy = Energy(self._prices(), state.weight, heat, self.goal, self._allowed())
        return _Job(state.present, region, energy, steps, state.record)

    def _round(self, steps: float, progress: float) -> int:
        """Let every island walk, merge their changes, and return the steps that they took."""
        run, islands = self.run, self.run.islands
        terminals = int(self.context.rules.graph.terminal.sum())
        count = max(1, min(islands, terminals // _SMALLEST_REGION))
        regions = _regions(self.context, np.arange(self.size), count, run.rng)
        share = max(int(steps) // islands, 1)
        jobs = [self._job(regions[island % count], share, progress) for island in range(islands)]
        walks = run.on_islands(_walk, jobs)
        for walk in walks:
            if walk.record < self.state.record:
                self.state.record, self.state.best = walk.record, walk.best
        self._merge([walks[region::count] for region in range(count)], jobs[0].energy)
        self._steer()
        return sum(walk.steps for walk in walks)

    def _merge(self, by_region: list[list[_Walked]], energy: Energy) -> None:
        """Take the best change of each region, unless it clashes with those already taken."""

        def level(present: Flags) -> tuple[int, float]:
            hazard, weakness = self.context.estimate(present)
            return weakness, float(energy.prices[present].sum()) + energy.weight * hazard

        start = self.state.present
        at_start = now = level(start)
        for walks in by_region:
            changed = min((walk.present for walk in walks), key=level)
            merged = self.state.present ^ start ^ changed
            expected = now[1] + level(changed)[1] - at_start[1] + 0.5
            if (after := level(merged)) <= (now[0], expected):
                self.state.present, now = merged, after

    def _steer(self) -> None:
        """Raise the weight of each limit that the design breaks, and lower the others."""
        rules, state = self.context.rules, self.state
        used = np.maximum(rules.amounts @ state.present, 1e-300) / np.maximum(rules.caps, 1e-300)
        pushes = np.clip(used / _MARGIN, 0.9, 1.1) ** 4
        if not self.for_risk:
            excess = self.context.estimate(state.present).hazard / max(self._allowed(), 1e-100)
            state.weight *= float(np.clip(excess / _MARGIN, 0.6, 1.6)) ** 0.6
        elif len(pushes):
            state.weight /= float(pushes[self.main])
        pushes[self.main : self.main + 1] = 1.0
        state.weights = np.clip(state.weights * pushes**2, 1e-3, 1e3)

    def _confirm(self) -> bool:
        """Evaluate the best design in full, or else the current one. Say if it meets the limits."""
        state = self.state
        best = state.best if state.record < math.inf else state.present
        scored = self.run.add(self.context.candidates.designs(best[None])[0])
        risk = scored.evaluation.interval("unreliability")[1]
        state.closeness = self.context.closeness(best, risk)
        met = scored.rank.violation == 0 and risk <= self.target
        if not met:
            state.closeness, state.record = state.closeness * _MARGIN, math.inf
        return met and state.record < math.inf


def _regions(
    context: SearchContext, nodes: Ints, count: int, rng: np.random.Generator
) -> list[Ints]:
    """Split nodes into compact parts, by which of two random nodes each is nearer to."""
    if count == 1:
        return [nodes]
    from scipy.sparse import coo_array, csgraph

    ends, size = context.rules.graph.ends, len(context.rules.most_degree)
    lengths = coo_array((context.prices, tuple(ends.T)), (size, size)).tocsr()
    apart = csgraph.dijkstra(lengths, False, rng.choice(nodes, 2, replace=False)).clip(max=1e100)
    nodes = nodes[np.argsort(apart[0, nodes] - apart[1, nodes], kind="stable")]
    half = count // 2
    one, other = np.split(nodes, [len(nodes) * half // count])
    return _regions(context, one, half, rng) + _regions(context, other, count - half, rng)
