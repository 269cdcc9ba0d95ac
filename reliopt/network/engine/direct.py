"""Connectivity in one compiled call, for graphs that need little work. Searches live on this."""

import math

import numpy as np

from reliopt._support.arrays import as_int
from reliopt._support.kernels import folded, kernel
from reliopt.network.engine.cuts import isolation_risk
from reliopt.network.engine.graph import Adjacency, Graph, adjacency
from reliopt.network.engine.probability import (
    UNKNOWN,
    Bounds,
    cumulative,
    exactly,
    failing_at_least,
    in_series,
)
from reliopt.network.engine.reductions import simplify
from reliopt.network.engine.subsets import (
    advance_recursion,
    begin_recursion,
    recursion_bounds,
    recursion_work,
)
from reliopt.network.engine.sweep.order import Plan, plan_order
from reliopt.network.engine.sweep.program import write_program
from reliopt.network.engine.sweep.states import advance, begin, tally

_BROADEST = 256
_DISCOUNT = 3
_OVERESTIMATE = 8  # how far a plan's expected work may be above the real one


@kernel
def direct_connectivity(graph: Graph, ceiling: float, work: float) -> Bounds:
    """The probability that the terminals are connected.

    They are exact unless the unreliability is proven above `ceiling`, or would take more than
    about `work` states to find.
    """
    core, factor = simplify(graph)
    if len(core.terminal) == 0:
        return in_series(exactly(factor), cumulative(1.0, 0.0, 0.0))
    if factor.down > ceiling:
        return in_series(exactly(factor), UNKNOWN)
    return in_series(
        exactly(factor), _connectivity_of_core(core, (ceiling - factor.down) / factor.up, work)
    )


@folded
def _connectivity_of_core(core: Graph, ceiling: float, work: float) -> Bounds:
    links = adjacency(core)
    risk = isolation_risk(core, links)
    if risk > ceiling:
        return failing_at_least(risk)
    plan = good_plan(links, min(work, recursion_work(core) / 8))
    if prefers_recursion(core, plan, risk):
        if recursion_work(core) > work:
            return failing_at_least(risk)
        recursion, position = begin_recursion(core)
        position = advance_recursion(recursion, position, ceiling, math.inf)
        return recursion_bounds(recursion, position)
    if plan.work > _OVERESTIMATE * work:
        return failing_at_least(risk)
    program = write_program(core, links, plan.order, np.zeros(0, np.bool_), as_int(0))
    if not program.fits:
        return failing_at_least(risk)
    states, at = begin()
    states, at = advance(program, states, at, ceiling, work, as_int(1 << 31))
    success, failure, rest = tally(program, states, at)
    return cumulative(success, failure, rest)


@kernel
def good_plan(links: Adjacency, most_work: float) -> Plan:
    """Search for an order with ever broader beams, while that costs less than it may save.

    After each beam that finds nothing better, it is expected to save less.
    """
    size, breadth = len(links.start) - 1, as_int(1)
    plan = plan_order(links, breadth)
    saving = plan.work
    while breadth < _BROADEST:
        breadth *= 4
        if breadth * size * (size + breadth + 40) > min(saving, most_work):
            break
        broader = plan_order(links, breadth)
        if broader.work < plan.work:
            plan, saving = broader, broader.work
        else:
            saving /= _DISCOUNT
    return plan


@kernel
def prefers_recursion(core: Graph, plan: Plan, risk: float) -> bool:
    """The recursion subtracts, so it is a last resort where the reliability is near 0."""
    return recursion_work(core) * (1 if risk < 0.9 else 1000) < plan.work
