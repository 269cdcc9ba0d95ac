"""A measure under many sets of probabilities, and its weighted mean over them."""

import functools
from collections.abc import Iterator

import numpy as np

from reliopt._support.arrays import Flags, Floats, Floats2D
from reliopt._support.draws import Stream
from reliopt.network.engine.batch import BatchSweep, Chances
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.estimation import Sampler
from reliopt.network.engine.graph import Graph, with_only
from reliopt.network.engine.groups import nearly
from reliopt.network.engine.probability import UNKNOWN, Bounds, Probability, narrowing
from reliopt.network.grouped_measure import GroupedMeasure
from reliopt.network.measures import Measure
from reliopt.network.model import Network
from reliopt.network.uncertain.elements import with_chances

_DRAWS_PER_STATE = 8  # that a sweep carries in the time that it takes to look up one state


def measure_for(network: Network, measure: Measure) -> Measure:
    """A measure, with the probabilities that the groups have in this network."""
    groups = network.risk_groups.groups
    return GroupedMeasure(measure.ungrouped, groups) if len(groups.down) else measure


class Batch:
    """The measure of some of a network's links, for any probabilities of its elements."""

    def __init__(self, network: Network, measure: Measure, present: Flags) -> None:
        self.network, self.measure, self.present = network, measure, present
        self._sweep = None
        if swept := measure.swept(with_only(network.graph, present)):
            self._sweep = BatchSweep(*swept, measure.groups, network.graph.node_down > 0)

    @property
    def work(self) -> float:
        """About how many states the sweep visits; infinite if the measure has none."""
        return self._sweep.work if self._sweep else np.inf

    def swept(self, chances: Chances) -> Floats2D | None:
        """The probability of success and of failure under each draw, if a sweep can give them."""
        return self._sweep.outcomes(chances) if self._sweep else None

    def under(self, up: Floats, down: Floats) -> tuple[Measure, Graph]:
        """The measure and the graph of one draw."""
        network = with_chances(self.network, up, down)
        return measure_for(network, self.measure), with_only(network.graph, self.present)

    def bounds(self, up: Floats, down: Floats, budget: Budget) -> Bounds:
        """What can be proven of one draw."""
        measure, graph = self.under(up, down)
        *_, found = UNKNOWN, *narrowing(measure.bounds(graph, budget))
        return found


def metrics_of(measure: Measure, outcomes: Floats2D) -> dict[str, Floats]:
    """Each metric under each draw, from its probabilities of success and of failure."""
    up, down = outcomes.clip(0, 1).T
    up = np.where(down <= up, 1 - down, up)
    lines = {name: start + slope * down for name, (start, slope) in measure.lines.items()}
    return lines | {"reliability": up}


class MixedMeasure(Measure):
    """The weighted mean of a measure over sets of probabilities, such as those of a quadrature.

    Of a graph that it is given, it takes only which links are there.
    """

    def __init__(self, network: Network, inner: Measure, chances: Chances, weights: Floats) -> None:
        self.network, self.inner, self.chances, self.weights = network, inner, chances, weights
        self.headline, self.needs_connection = inner.headline, inner.needs_connection
        self.groups = inner.groups

    @property
    def ungrouped(self) -> Measure:
        return self.inner.ungrouped

    def bounds(self, graph: Graph, budget: Budget, ceiling: float = 1.0) -> Iterator[Bounds]:
        batch = Batch(self.network, self.inner, graph.up > 0)
        work = batch.work * (1 + len(self.weights) / _DRAWS_PER_STATE)
        if work <= budget.affordable and (outcomes := batch.swept(self.chances)) is not None:
            budget.spend(work)
            success, failure = (self.weights @ outcomes).tolist()
            yield nearly(success, failure, 0.0)
            return
        success = failure = gap = 0.0
        order = np.argsort(-self.weights, kind="stable")
        later = np.append(np.cumsum(self.weights[order][::-1])[::-1], 0.0)
        roots = np.sqrt(self.weights[order])  # by which the budget is shared
        for done, point in enumerate(order.tolist()):
            part = budget.part(roots[done] / roots[done:].sum())
            found = batch.bounds(self.chances.up[point], self.chances.down[point], part)
            weight = float(self.weights[point])
            success += weight * found.worst.up
            failure += weight * found.best.down
            gap += weight * (found.worst.down - found.best.down)
            yield nearly(success, failure, gap + float(later[done + 1]))
            if budget.exhausted:
                return

    def budget(self, work: float, deadline: float = np.inf) -> Budget:
        return self.inner.budget(work * np.sqrt(len(self.weights)), deadline)

    def flaw(self, graph: Graph) -> str:
        return self.inner.flaw(graph)

    def sampler(self, graph: Graph) -> Sampler | None:
        if self.inner.sampler(graph) is None:
            return None
        return functools.partial(self._sample, Batch(self.network, self.inner, graph.up > 0))

    def _sample(self, batch: Batch, stream: Stream) -> float:
        point = np.random.default_rng(int(stream[0])).choice(len(self.weights), p=self.weights)
        stream[0] += np.uint64(1)
        measure, graph = batch.under(self.chances.up[point], self.chances.down[point])
        sample = measure.sampler(graph)
        assert sample is not None
        return sample(stream)

    def swept(self, graph: Graph) -> None:
        return None

    def metrics(self, probability: Probability) -> dict[str, float]:
        return self.inner.metrics(probability)
