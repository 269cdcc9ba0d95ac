"""Ever tighter bounds on the probability that the terminals are connected."""

from collections.abc import Iterator

import numpy as np

from reliopt.network.engine.budget import Budget
from reliopt.network.engine.cuts import isolation_risk
from reliopt.network.engine.direct import good_plan, prefers_recursion
from reliopt.network.engine.graph import Graph, adjacency
from reliopt.network.engine.odds import ALWAYS, Bracket, exactly, failing_at_least, in_series
from reliopt.network.engine.program import write_program
from reliopt.network.engine.reductions import simplify
from reliopt.network.engine.stepping import by_recursion, by_sweeps
from reliopt.network.engine.subsets import recursion_work

_LONGEST_PLANNING = 1e8


def connectivity_bounds(graph: Graph, budget: Budget) -> Iterator[Bracket]:
    core, factor = simplify(graph)
    brackets = _core_bounds(core, budget) if len(core.terminal) else [exactly(ALWAYS)]
    for bracket in brackets:
        yield in_series(exactly(factor), bracket)


def _core_bounds(core: Graph, budget: Budget) -> Iterator[Bracket]:
    links = adjacency(core)
    risk = isolation_risk(core, links)
    yield failing_at_least(risk)
    plan = good_plan(links, min(budget.work, recursion_work(core), _LONGEST_PLANNING))
    if prefers_recursion(core, plan, risk):
        yield from by_recursion(core, budget)
        return
    program = write_program(core, links, plan.order, np.zeros(0, bool), 0)
    if program.fits:
        yield from by_sweeps(program, plan.work, budget)
