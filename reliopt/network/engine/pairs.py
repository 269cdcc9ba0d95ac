"""The mean reliability of pairs of nodes, in one sweep that draws the pair as it goes.

One node of a pair comes from the pool. The other is the graph's only terminal, or comes from the
pool too if the graph has none.
"""

from collections.abc import Iterator

import numpy as np

from reliopt._support.arrays import Flags
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.connectivity import DIRECT_WORK, LONGEST_PLANNING, connectivity_bounds
from reliopt.network.engine.direct import good_plan
from reliopt.network.engine.graph import Adjacency, Graph, adjacency, merged
from reliopt.network.engine.probability import (
    UNKNOWN,
    Bounds,
    cumulative,
    failing_at_least,
    no_worse_than,
)
from reliopt.network.engine.stepping import by_sweeps
from reliopt.network.engine.sweep import states as sweep
from reliopt.network.engine.sweep.program import Program, write_program

_STATES_PER_PARTITION = 12  # for the ways to mark its blocks
_FEW_LINKS = 200  # up to which a short sweep is worth trying first


def pair_bounds(
    graph: Graph, pool: Flags, budget: Budget, ceiling: float = 1.0
) -> Iterator[Bounds]:
    """Ever tighter bounds. They may stay loose once they prove a risk above `ceiling`."""
    graph = merged(graph)
    if len(graph.up) <= _FEW_LINKS:
        yield (first := _short_sweep(graph, pool, budget, ceiling))
        if first.exact:
            return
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
    return _plan_by(adjacency(merged(graph)), graph, pool, budget.affordable)


def _plan_by(links: Adjacency, graph: Graph, pool: Flags, most: float) -> tuple[Program, float]:
    """Plan a sweep that may take `most` work. `links` has none of the graph's parallel links."""
    plan = good_plan(links, min(most / 20, LONGEST_PLANNING))
    draws = 2 - np.count_nonzero(graph.terminal) if pool.any() else 0
    program = write_program(graph, adjacency(graph), plan.order, pool, int(draws))
    work = plan.work * (_STATES_PER_PARTITION if draws else 1)
    return program, work if program.fits else np.inf


def _short_sweep(graph: Graph, pool: Flags, budget: Budget, ceiling: float) -> Bounds:
    """A sweep in one call, which ends at the ceiling. No links may be parallel."""
    most = min(DIRECT_WORK, budget.affordable)
    program, work = _plan_by(adjacency(graph), graph, pool, most)
    if work > most:
        return UNKNOWN
    states, at = sweep.advance(program, *sweep.begin(), ceiling, most, int(most))
    budget.spend(at.work)
    return cumulative(*sweep.tally(program, states, at))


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
