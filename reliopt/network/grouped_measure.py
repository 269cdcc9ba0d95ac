"""Any measure of a network whose links also fail in shared-risk groups."""

import functools
from collections.abc import Iterator

from reliopt._support.arrays import Flags
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.estimation import Sampler
from reliopt.network.engine.graph import Graph, subgraph
from reliopt.network.engine.groups import (
    Groups,
    among,
    by_scenarios,
    members_of,
    nearly,
    sample_scenarios,
    that_matter,
)
from reliopt.network.engine.pairs import plan_sweep
from reliopt.network.engine.probability import Bounds, Probability
from reliopt.network.engine.stepping import most_rows_in, sweep_within
from reliopt.network.engine.sweep.guards import with_groups
from reliopt.network.measures import Measure

_FEW_GROUPS = 4  # up to which trying every scenario is quicker than a sweep
_FIRST_ROWS, _ROW_GROWTH = 1 << 12, 4


class GroupedMeasure(Measure):
    """The mean of another measure over the ways in which the groups can fail."""

    def __init__(self, inner: Measure, groups: Groups) -> None:
        self.inner, self.groups = inner, groups
        self.headline, self.needs_connection = inner.headline, inner.needs_connection

    @property
    def ungrouped(self) -> Measure:
        return self.inner

    def bounds(self, graph: Graph, budget: Budget, ceiling: float = 1.0) -> Iterator[Bounds]:
        groups = that_matter(self.groups, graph)
        if not len(groups.down):
            yield from self.inner.bounds(graph, budget, ceiling)
            return
        scenarios = functools.partial(by_scenarios, graph, groups, self.inner.bounds)
        swept = self.inner.swept(graph)
        if swept and len(groups.down) > _FEW_GROUPS:
            if ceiling < 1:  # the scenarios of one failed group each may settle it
                yield from scenarios(budget.part(0.3), ceiling, len(groups.down))
            yield from _by_sweeps(*swept, groups, budget.part(0.5))
        yield from scenarios(budget, ceiling)

    def flaw(self, graph: Graph) -> str:
        return self.inner.flaw(graph)

    def sampler(self, graph: Graph) -> Sampler | None:
        groups, plain = that_matter(self.groups, graph), self.inner.sampler(graph)
        if plain is None or not len(groups.down):
            return plain
        return functools.partial(sample_scenarios, graph, groups, self.inner.sampler)

    def swept(self, graph: Graph) -> tuple[Graph, Flags] | None:
        return self.inner.swept(graph)

    def metrics(self, probability: Probability) -> dict[str, float]:
        return self.inner.metrics(probability)


def _by_sweeps(graph: Graph, pool: Flags, groups: Groups, budget: Budget) -> Iterator[Bounds]:
    """Sweeps that carry the groups in their states, each with more room than the last."""
    usable = graph.up > 0
    graph, groups = subgraph(graph, usable), among(groups, usable)
    program, _ = plan_sweep(graph, pool, budget)
    if program.fits:
        program = with_groups(program, members_of(groups), groups.down, len(graph.up))
    rows, most = _FIRST_ROWS, most_rows_in(budget)
    while program.fits and not budget.exhausted:
        for tally in sweep_within(program, min(rows, most), budget):
            yield nearly(*tally)
        if rows >= most:
            return
        rows *= _ROW_GROWTH
