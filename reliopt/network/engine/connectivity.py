"""Ever tighter bounds on the probability that the terminals are connected.

The graph is reduced, split at its cut nodes, and relieved of what lies behind two-node cuts.
Each part that is left goes to the cheaper exact method. One that the budget cannot cover gets
its bounds from paths and from sweeps that drop their least likely states.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reliopt.network.engine import separation
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.cuts import isolation_risk
from reliopt.network.engine.direct import direct_connectivity, good_plan, prefers_recursion
from reliopt.network.engine.graph import Adjacency, Graph, adjacency, extract, with_links
from reliopt.network.engine.path_bound import path_bound
from reliopt.network.engine.probability import (
    ALWAYS,
    NEVER,
    UNKNOWN,
    Bounds,
    Probability,
    both,
    exactly,
    failing_at_least,
    in_series,
    narrowing,
    tightest,
)
from reliopt.network.engine.reductions import simplify
from reliopt.network.engine.stepping import by_recursion, by_sweeps
from reliopt.network.engine.subsets import recursion_work
from reliopt.network.engine.sweep.program import Program, write_program

LONGEST_PLANNING = 1e8

DIRECT_WORK = 1e5
_PLANNING_SHARE = 0.05
_SHORT_WAIT, _LONG_WAIT = 1e6, 3e8
_CALL_WORK = 1000  # what a call from Python costs


class _Part(NamedTuple):
    """A graph that cannot be split further, and how to solve it."""

    graph: Graph
    risk: float
    work: float
    program: Program | None
    """None where the recursion over subsets is cheaper than a sweep."""


def connectivity_bounds(graph: Graph, budget: Budget, ceiling: float = 1.0) -> Iterator[Bounds]:
    """The first bounds come at once. They may be loose if they prove a risk above `ceiling`."""
    first = direct_connectivity(graph, ceiling, DIRECT_WORK)
    yield first
    if not first.exact:
        yield from _combined(*decompose(graph, budget.part(0.5)), budget)


def decompose(graph: Graph, budget: Budget) -> tuple[Probability, list[_Part]]:
    """A factor and some parts, which must all work for the graph to work."""
    factor, waiting, parts = ALWAYS, [graph], []
    while waiting and factor.up > 0:
        core, needed = simplify(waiting.pop())
        factor = both(factor, needed)
        if len(core.terminal) == 0:
            continue
        if blocks := separation.blocks(core):
            waiting += blocks
        elif shrunk := _without_sides(core, budget):
            waiting.append(shrunk[0])
            factor = both(factor, shrunk[1])
        else:
            parts.append(_planned(core, budget))
    return factor, sorted(parts, key=lambda part: part.work) if factor.up > 0 else []


def _planned(core: Graph, budget: Budget) -> _Part:
    links = adjacency(core)
    risk, subsets = isolation_risk(core, links), recursion_work(core)
    plan = good_plan(links, min(budget.affordable * _PLANNING_SHARE, subsets, LONGEST_PLANNING))
    if prefers_recursion(core, plan, risk):
        return _Part(core, risk, subsets, None)
    program = write_program(core, links, plan.order, np.zeros(0, bool), 0)
    return _Part(core, risk, plan.work if program.fits else np.inf, program)


def _combined(factor: Probability, parts: list[_Part], budget: Budget) -> Iterator[Bounds]:
    """The cheap parts go first, and leave what they do not spend to the others."""
    known = in_series(exactly(factor), exactly(ALWAYS))
    risks = [failing_at_least(part.risk) for part in parts]
    later = [exactly(ALWAYS)]
    for risk in reversed(risks):
        later.append(in_series(risk, later[-1]))
    yield in_series(known, later.pop())
    for done, part in enumerate(parts):
        others, proven = in_series(known, later.pop()), risks[done]
        share = 1 / min(len(parts) - done, 4)
        for proven in narrowing(_part_bounds(part, budget.part(share))):
            yield in_series(others, proven)
        known = in_series(known, proven)


def _part_bounds(part: _Part, budget: Budget) -> Iterator[Bounds]:
    yield failing_at_least(part.risk)
    if part.work > min(budget.affordable, _LONG_WAIT):
        first = budget.part(1.0 if part.work == np.inf else 0.3)
        first.work = min(first.work, part.work / 20)
        yield from path_bound(part.graph, first)
    elif part.work > _SHORT_WAIT and budget.wants_early_bounds(part.work):
        # One round may settle a limit, and costs too little to count.
        yield from itertools.islice(path_bound(part.graph, Budget(deadline=budget.deadline)), 1)
    if part.program is None:
        yield from by_recursion(part.graph, budget)
    elif part.program.fits:
        yield from by_sweeps(part.program, part.work, budget)


def _exact_probability(graph: Graph, budget: Budget) -> Probability | None:
    proven = direct_connectivity(graph, 1.0, DIRECT_WORK)
    if not proven.exact:
        factor, parts = decompose(graph, budget)
        hopeless = sum(part.work for part in parts) > budget.affordable
        proven = UNKNOWN if hopeless else tightest(_combined(factor, parts, budget))
    return proven.worst if proven.exact else None


def _without_sides(core: Graph, budget: Budget) -> tuple[Graph, Probability] | None:
    """The graph with a link in place of each side of a two-node cut, and a factor."""
    links, size = adjacency(core), len(core.terminal)
    if not _worth_searching(core, links):
        return None
    gone, gate, new_ends, new_probabilities, factor = *np.zeros((2, size), bool), [], [], ALWAYS
    for node in range(size):
        budget.spend(len(core.up) + _CALL_WORK)
        if budget.exhausted:
            break
        for side in () if gone[node] else separation.sides_at(core, links, node):
            if (gone | gate)[side.nodes].any() or gone[side.gates].any() or budget.exhausted:
                continue
            if equivalent := _as_link(core, side, budget.part(0.5)):
                gone[side.nodes], gate[side.gates] = True, True
                new_ends.append(side.gates)
                new_probabilities.append(equivalent[0])
                factor = both(factor, equivalent[1])
    if not new_ends:
        return None
    cut = gone[core.ends].any(axis=1)
    rest = core._replace(up=np.where(cut, 0.0, core.up), terminal=core.terminal & ~gone)
    return with_links(rest, new_ends, new_probabilities), factor


def _worth_searching(core: Graph, links: Adjacency) -> bool:
    search_work = len(core.terminal) * (len(core.up) + _CALL_WORK)
    return min(recursion_work(core), good_plan(links, float(search_work)).work) > 10 * search_work


def _as_link(
    graph: Graph, side: separation.Side, budget: Budget
) -> tuple[Probability, Probability] | None:
    """The probability of a link that stands for a side, and of what the side needs in any case.

    In any case each of its terminals must reach a gate. Given that, the link works if the side
    joins its gates.
    """
    inner, nodes = extract(graph, np.flatnonzero(np.isin(graph.ends, side.nodes).any(axis=1)))
    gates = np.searchsorted(nodes, side.gates)
    inner.terminal[gates], inner.node_down[gates] = True, 0.0
    joined = _exact_probability(inner, budget)
    needed = joined and _exact_probability(with_links(inner, [gates], [ALWAYS]), budget)
    if joined is None or needed is None:
        return None
    if needed.up == 0:
        return NEVER, NEVER
    apart = joined.down - needed.down if joined.down < 0.5 else needed.up - joined.up
    return Probability(min(1.0, joined.up / needed.up), max(0.0, apart) / needed.up), needed
