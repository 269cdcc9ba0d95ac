"""Bounds the cost for a limit on the risk, or the risk within a budget, by the relaxation.

Rounds of ascent alternate with a search for weak clusters. On a small network, branching on links
then raises the bound on the cost: by `cut_search.py` if all nodes are terminals, and otherwise by
splitting the weakest bound while the gap is wide. Work is counted, not timed, so the bound is the
same in every run, unless the allowance of time cuts it short.
"""

import heapq
import math
from collections.abc import Iterator

import numpy as np

from reliopt._support import allowance
from reliopt._support.arrays import Floats, Ints
from reliopt.network.bound.ascent import BARRED, BUILT, FREE, Line, ascend
from reliopt.network.bound.clusters import Clusters
from reliopt.network.bound.cut_pool import suits_small_cuts
from reliopt.network.bound.cut_search import MOST_SECONDS, raised_bound
from reliopt.network.bound.discounts import hazard_of, new_model
from reliopt.network.bound.relaxation import GRID
from reliopt.network.engine.graph import Graph

_WORK_PER_SECOND = 1.5e8  # in entries of the tables of chains
_ROUNDS, _MOST_STEPS = 8, 300  # in each round
_FIRST_STEP, _LAST_STEP = 0.07, 0.002  # in prices of a typical link
_BRANCH_STEPS = np.geomspace(0.02, 0.002, 80)
_BRANCHING_SIZES = range(12, 41)  # nodes
_NARROW_GAP = 1.14
_ROUNDING = 1e-9
_HAZARD_WORTH = 0.12  # links for each terminal: about what the hazard is worth in a good design


def _piece(nodes: int) -> int:
    return 9 if nodes <= 30 else 6


def _step_work(nodes: int, links: int) -> int:
    return 2 * links * (GRID * _piece(nodes) + (12 if nodes <= 100 else 24)) + 100


def full_seconds(graph: Graph) -> float:
    """About the most time that a bound can make use of."""
    nodes, links = len(graph.terminal), len(graph.up)
    if suits_small_cuts(graph):
        return _ROUNDS * _MOST_STEPS * _step_work(nodes, links) / _WORK_PER_SECOND + MOST_SECONDS
    steps = _ROUNDS * _MOST_STEPS + 2 * links * len(_BRANCH_STEPS) * (nodes in _BRANCHING_SIZES)
    return steps * _step_work(nodes, links) / _WORK_PER_SECOND


def _rounds() -> Iterator[int]:
    """The numbers of the rounds that there is time for, of which there is at least one."""
    for number in range(_ROUNDS):
        yield number
        if allowance.is_spent():
            return


class Lagrangian:
    """The relaxation of the designs whose unreliability is at most `allowed`, which is below 1.

    Each link of `graph` can work and joins two nodes. Every terminal has one.
    """

    def __init__(
        self, graph: Graph, costs: Floats, allowed: float, bridges: bool, seconds: float
    ) -> None:
        size = len(graph.terminal)
        self._graph, self._model = graph, new_model(graph, allowed, _piece(size), bridges)
        self._clusters, self._rng = Clusters(graph, self._model), np.random.default_rng(0)
        self._steps_left = int(seconds * _WORK_PER_SECOND / _step_work(size, len(costs)))
        self._round_steps = min(_MOST_STEPS, self._steps_left // _ROUNDS + 1)
        cheapest = np.full(size, np.inf)
        np.minimum.at(cheapest, graph.ends, costs[:, None])
        self._unit = 1.1 * float(cheapest[graph.terminal].mean()) or float(costs.mean()) or 1.0
        self._costs, self._limit = costs / self._unit, max(hazard_of(allowed), 1e-300)
        halves = self._costs[self._model.links.link] / 2
        weight = math.log(_HAZARD_WORTH * graph.terminal.sum() / self._limit)
        cover = 1.3 * np.where(graph.terminal, cheapest, 0.0) / self._unit
        self._point = np.concatenate([[min(weight, 600)], cover, halves, halves, 0 * costs])
        self._cuts, self._use = self._clusters.cuts, np.zeros(len(costs))

    def least_cost(self, known: float) -> float:
        """A bound on the cost. `known` is that of a good design, or infinite."""
        bound = max(self._at_the_limit(self._round(at, self._limit)) for at in _rounds())
        if suits_small_cuts(self._graph):
            bound = self._search_cuts(bound, known / self._unit)
        elif len(self._graph.terminal) in _BRANCHING_SIZES:
            bound = self._branch(bound, known / self._unit / _NARROW_GAP)
        return bound * self._unit * (1 - _ROUNDING)

    def least_risk(self, budget: float) -> float:
        """A bound on the unreliability within a budget, if some design is within `allowed`."""
        hazard, limit = 0.0, self._limit / 2
        for at in _rounds():
            value, weight = self._round(at, limit)
            found = (value * (1 - _ROUNDING) - budget / self._unit) / weight
            hazard = max(hazard, found)
            limit = min(max(hazard, limit / 1.5), self._limit)
        return -math.expm1(-min(hazard, self._limit))

    def _at_the_limit(self, line: Line) -> float:
        return line.value - line.weight * self._limit * (1 + _ROUNDING)

    def _round(self, number: int, limit: float) -> Line:
        if number:
            known = len(self._cuts.hazard)
            self._clusters.add_weak_ones(self._use, self._rng)
            self._cuts = self._clusters.cuts
            self._point = np.append(self._point, np.zeros(len(self._cuts.hazard) - known))
        steps = np.geomspace(_FIRST_STEP, _LAST_STEP, _ROUNDS * self._round_steps)
        free = np.full(len(self._costs), FREE)
        return self._ascend(free, self._point, limit, np.split(steps, _ROUNDS)[number], self._use)

    def _ascend(self, fixed: Ints, point: Floats, limit: float, steps: Floats, use: Floats) -> Line:
        self._steps_left -= len(steps)
        return ascend(self._model, self._cuts, self._costs, fixed, point, limit, steps, use)

    def _search_cuts(self, bound: float, known: float) -> float:
        graph, model = self._graph, self._model
        work_left = self._steps_left * _step_work(len(graph.terminal), len(graph.up))
        bridges, seconds = model.bridge_discount < math.inf, work_left / _WORK_PER_SECOND
        return raised_bound(graph, self._costs, model.allowed, bridges, (bound, known), seconds)

    def _branch(self, bound: float, enough: float) -> float:
        waiting = [(bound, 0, np.full(len(self._costs), FREE), self._point, self._use)]
        for number in range(1, len(self._costs)):
            bound, _, fixed, point, use = waiting[0]
            doubt = np.minimum(use, 1 - use) * self._costs * (fixed == FREE)
            is_over = self._steps_left <= 0 or allowance.is_spent()
            if is_over or bound >= enough or doubt.max() <= 0:
                break
            heapq.heappop(waiting)
            for choice in (BUILT, BARRED):
                own_fixed, own_point, own_use = fixed.copy(), point.copy(), use.copy()
                own_fixed[doubt.argmax()] = choice
                line = self._ascend(own_fixed, own_point, self._limit, _BRANCH_STEPS, own_use)
                own = max(bound, self._at_the_limit(line))
                heapq.heappush(waiting, (own, choice * number, own_fixed, own_point, own_use))
        return waiting[0][0]
