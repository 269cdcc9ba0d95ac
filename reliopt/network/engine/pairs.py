"""The mean reliability of pairs of nodes, in one sweep that draws the pair as it goes.

One node of a pair comes from the pool. The other is the graph's only terminal, or comes from the
pool too if the graph has none.
"""

from collections.abc import Iterator

import numpy as np

from reliopt._support.arrays import Flags
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.connectivity import LONGEST_PLANNING, connectivity_bounds
from reliopt.network.engine.direct import good_plan
from reliopt.network.engine.graph import Graph, adjacency, merged
from reliopt.network.engine.probability import Bounds, failing_at_least, no_worse_than
from reliopt.network.engine.stepping import by_sweeps
from reliopt.network.engine.sweep.program import Program, write_program

_STATES_PER_PARTITION = 12  # for the ways to mark its blocks


def pair_bounds(graph: Graph, pool: Flags, budget: Budget) -> Iterator[Bounds]:
    graph = merged(graph)
    yield failing_at_least(_isolation_risk(graph, pool))
    program, work = plan_sweep(graph, pool, budget)
    if work > budget.affordable:  # no pair is apart while all are connected
        together = graph._replace(terminal=graph.terminal | pool)
        for proven in connectivity_bounds(together, budget.part(0.3 if program.fits else 1.0)):
            yield no_worse_than(proven.worst)
    if program.fits:
        yield from by_sweeps(program, work, budget)


def plan_sweep(graph: Graph, pool: Flags, budget: Budget) -> tuple[Program, float]:
    """A sweep of a graph as it stands, and its work. With an empty pool, it is for connectivity."""
    plan = good_plan(adjacency(merged(graph)), min(budget.affordable / 20, LONGEST_PLANNING))
    draws = 2 - int(graph.terminal.sum()) if pool.any() else 0
    program = write_program(graph, adjacency(graph), plan.order, pool, draws)
    work = plan.work * (_STATES_PER_PARTITION if draws else 1)
    return program, work if program.fits else np.inf


def _isolation_risk(graph: Graph, pool: Flags) -> float:
    """The mean risk that either node of a pair loses all its links. No links may be parallel."""
    first = graph.terminal if graph.terminal.any() else pool
    alone = np.ones(len(pool))
    np.multiply.at(alone, graph.ends, graph.down[:, None])
    partners, partners_alone = pool.sum() - pool, alone[pool].sum() - alone * pool
    either = (alone * partners + (1 - alone) * partners_alone)[first].sum()
    # Neighbours share a link, so they are more often alone together.
    (one, other), down = graph.ends.T, np.where(graph.down > 0, graph.down, 1.0)
    orders = 1 * (first[one] & pool[other]) + (first[other] & pool[one])
    either -= (orders * alone[one] * (alone[other] / down) * graph.up).sum()
    return float(either / partners[first].sum()) * (1 - 1e-9)
