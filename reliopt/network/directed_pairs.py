"""The measures pairwise and reach where some links are one-way."""

import functools
from collections.abc import Iterator

import numpy as np

from reliopt._support.draws import Stream
from reliopt.network.engine.branching import by_branching, sample_task
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.estimation import Sampler
from reliopt.network.engine.graph import Graph
from reliopt.network.engine.path_sets import Task, new_task
from reliopt.network.engine.probability import UNKNOWN, Bounds, Probability, balanced, tightest
from reliopt.network.engine.weak_points import Arcs
from reliopt.network.measures import Measure, Pairs, Reach


class DirectedPairs(Measure):
    """The mean probability that one node reaches another, worked out for each pair in turn.

    For reach, the first of each pair is the terminal. For pairwise, each two terminals count in
    both orders.
    """

    needs_connection = False

    def __init__(self, undirected: Pairs, arcs: Arcs) -> None:
        self.undirected, self.arcs, self.headline = undirected, arcs, undirected.headline

    def _pairs(self, graph: Graph) -> list[tuple[int, int]]:
        sources = np.flatnonzero(graph.terminal).tolist()
        targets = range(len(graph.terminal)) if isinstance(self.undirected, Reach) else sources
        return [(source, target) for source in sources for target in targets if source != target]

    def _task(self, graph: Graph, source: int, target: int) -> Task:
        terminal = np.zeros_like(graph.terminal)
        terminal[[source, target]] = True
        capacity, arcs = np.ones(len(graph.up)), Arcs(self.arcs.one_way, source)
        return new_task(graph._replace(terminal=terminal), 0, capacity, 1.0, arcs)

    def bounds(self, graph: Graph, budget: Budget, ceiling: float = 1.0) -> Iterator[Bounds]:
        pairs, sums = self._pairs(graph), np.zeros((2, 2))
        for done, pair in enumerate(pairs, 1):
            if budget.exhausted:
                return
            left = len(pairs) - done
            sums += tightest(by_branching(self._task(graph, *pair), budget.part(1 / (left + 1))))
            worst, best = ((sums + left * np.array(UNKNOWN)) / len(pairs)).tolist()
            yield Bounds(balanced(*worst), balanced(*best))

    def sampler(self, graph: Graph) -> Sampler:
        return functools.partial(self._sample, graph, self._pairs(graph))

    def _sample(self, graph: Graph, pairs: list[tuple[int, int]], stream: Stream) -> float:
        stream[0] += np.uint64(1)
        pair = pairs[np.random.default_rng(int(stream[0])).integers(len(pairs))]
        return sample_task(self._task(graph, *pair), stream)

    def swept(self, graph: Graph) -> None:
        return None

    def metrics(self, probability: Probability) -> dict[str, float]:
        return self.undirected.metrics(probability)
