"""What is measured of a network. Each measure is a probability, or a multiple of one."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt._support.numbers import counted, show
from reliopt.core.objective import Cutoff, Evaluation
from reliopt.network.engine.branching import by_branching, path_set_work, sample_task
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.centre_bound import centre_bound
from reliopt.network.engine.connectivity import connectivity_bounds
from reliopt.network.engine.direct import direct_connectivity
from reliopt.network.engine.estimation import Estimate, Sampler
from reliopt.network.engine.graph import Graph, parts_of, subgraph
from reliopt.network.engine.groups import NO_GROUPS
from reliopt.network.engine.pairs import pair_bounds
from reliopt.network.engine.path_sets import Task, new_task
from reliopt.network.engine.probability import (
    ALWAYS,
    Bounds,
    Probability,
    failing_at_least,
    tightest,
)
from reliopt.network.engine.thinning import sample_connectivity, sample_pairs
from reliopt.network.engine.weak_points import NO_ROOT, Arcs

_SLOWEST_SAMPLED = 1e6
_QUICK_WORK = 5e3
_FIRST_SLICES = 10  # of branching, which reject most poor designs and finish small ones


class Measure:
    """The probability that the terminals are connected. The other measures are subclasses."""

    headline = "reliability"
    needs_connection = True
    """Whether it is 0 for a network that leaves the terminals apart."""
    groups = NO_GROUPS

    @property
    def is_connectivity(self) -> bool:
        """Whether it is plain connectivity, with no groups, hops or one-way links."""
        return type(self) is Measure

    @property
    def ungrouped(self) -> "Measure":
        """This measure without the shared-risk groups."""
        return self

    def bounds(self, graph: Graph, budget: Budget, ceiling: float = 1.0) -> Iterator[Bounds]:
        """Proven bounds, which may stay loose once they prove a risk above `ceiling`."""
        return connectivity_bounds(graph, budget, ceiling)

    def budget(self, work: float, deadline: float = math.inf) -> Budget:
        """What one evaluation may spend, if it could spend `work` without groups."""
        return Budget(work * (1 + min(len(self.groups.down), 100) / 8), deadline)

    def flaw(self, graph: Graph) -> str:
        """Why a network would fail even with all working that can; empty if it would not."""
        if self.needs_connection and not connects(graph):
            return "the terminals are not connected"
        return ""

    def sampler(self, graph: Graph) -> Sampler | None:
        """None where a sample would take so long that too few could be had."""
        return functools.partial(sample_connectivity, graph)

    def swept(self, graph: Graph) -> tuple[Graph, Flags] | None:
        """The graph and the pool of terminals for a sweep, if one can give this measure."""
        return graph, np.zeros(0, bool)

    def metrics(self, probability: Probability) -> dict[str, float]:
        return {"reliability": probability.up, "unreliability": probability.down}

    def evaluation(
        self, proven: Bounds, others: Mapping[str, float], estimate: Estimate | None = None
    ) -> Evaluation:
        """A metric that is only bounded takes the estimate, or else the value of its worse end."""
        worst = self.metrics(proven.worst)
        if proven.exact:
            return Evaluation({**others, **worst})
        best = self.metrics(proven.best)
        bounds = {
            name: (min(worst[name], best[name]), max(worst[name], best[name])) for name in worst
        }
        if estimate is None:
            return Evaluation({**others, **worst}, bounds)
        down = min(max(estimate.down, proven.best.down), proven.worst.down)
        errors = {name: abs(slope) * estimate.error for name, (_, slope) in self.lines.items()}
        return Evaluation({**others, **self.metrics(Probability(1 - down, down))}, bounds, errors)

    @functools.cached_property
    def lines(self) -> dict[str, tuple[float, float]]:
        """Each metric as a line in the unreliability: its value at 0, and its slope."""
        start, end = self.metrics(ALWAYS), self.metrics(Probability(0.0, 1.0))
        return {name: (start[name], end[name] - start[name]) for name in start}

    def ceiling(self, cutoff: Cutoff) -> float:
        """The unreliability above which the cutoff is sure to reject."""
        ceiling = 1.0
        for name, (start, slope) in self.lines.items():
            worst_allowed = cutoff.window(name)[slope > 0]
            ceiling = min(ceiling, (worst_allowed - start) / slope + 1e-15 * (start > 0))
        return ceiling * (1 + 1e-10)


@dataclass
class Pairs(Measure):
    """The mean over the pairs of terminals."""

    needs_connection = False
    count: int

    def swept(self, graph: Graph) -> tuple[Graph, Flags]:
        return graph._replace(terminal=np.zeros_like(graph.terminal)), graph.terminal

    def bounds(self, graph: Graph, budget: Budget, ceiling: float = 1.0) -> Iterator[Bounds]:
        return pair_bounds(*self.swept(graph), budget, ceiling)

    def sampler(self, graph: Graph) -> Sampler:
        return functools.partial(sample_pairs, *self.swept(graph))

    def metrics(self, probability: Probability) -> dict[str, float]:
        return super().metrics(probability) | {"disconnected_pairs": self.count * probability.down}


class Reach(Pairs):
    """The mean over the pairs of the one terminal and another node."""

    headline = "reach"

    def swept(self, graph: Graph) -> tuple[Graph, Flags]:
        return graph, ~graph.terminal

    def metrics(self, probability: Probability) -> dict[str, float]:
        return {"reach": 1 + self.count * probability.up} | Measure.metrics(self, probability)


@dataclass
class PathSetMeasure(Measure):
    """Connection within some hops or along one-way links, or a flow."""

    hops: int
    capacity: Floats
    demand: float
    arcs: Arcs

    def _task(self, graph: Graph) -> Task:
        usable = graph.up > 0
        arcs = self.arcs._replace(one_way=self.arcs.one_way[usable])
        return new_task(
            subgraph(graph, usable), self.hops, self.capacity[usable], self.demand, arcs
        )

    def swept(self, graph: Graph) -> None:
        return None

    def bounds(self, graph: Graph, budget: Budget, ceiling: float = 1.0) -> Iterator[Bounds]:
        # No task can be done while the terminals are apart.
        yield failing_at_least(direct_connectivity(graph, ceiling, _QUICK_WORK).best.down)
        task = self._task(graph)
        branching = by_branching(task, budget)
        yield from itertools.islice(branching, _FIRST_SLICES)
        if self.hops > 1 and not self.demand and self.arcs.root == NO_ROOT:
            yield centre_bound(task, budget.part(0.2))
        yield from branching

    def flaw(self, graph: Graph) -> str:
        if flaw := super().flaw(graph):
            return flaw
        up, node_down = np.ceil(graph.up), np.floor(graph.node_down)
        certain = graph._replace(up=up, down=1 - up, node_down=node_down)
        if tightest(by_branching(self._task(certain), Budget())).best.up > 0:
            return ""
        if self.demand:
            return f"the links cannot carry the demand of {show(self.demand)}"
        if self.arcs.root != NO_ROOT:
            within = f" within {counted(self.hops, 'hop')}"
            limited = self.hops < len(graph.terminal) - 1
            return f"the first terminal does not reach all the others{within if limited else ''}"
        return f"the terminals are not all within {counted(self.hops, 'hop')} of each other"

    def sampler(self, graph: Graph) -> Sampler | None:
        task = self._task(graph)
        slow = path_set_work(task) > _SLOWEST_SAMPLED
        return None if slow else functools.partial(sample_task, task)


def usable_links(graph: Graph) -> Flags:
    """The links that can work, and whose ends both can."""
    usable: Flags = graph.up > 0
    if graph.node_down.max() == 1:
        usable &= (graph.node_down < 1)[graph.ends].all(axis=1)
    return usable


def connects(graph: Graph) -> bool:
    """Whether links and nodes that can work join all the terminals."""
    if 1.0 in graph.node_down:
        graph = graph._replace(up=graph.up * usable_links(graph))
    return len(set(parts_of(graph)[graph.terminal].tolist())) == 1
