"""Proofs by counting that `max_degree` leaves no design. Each gives its reason, or else ""."""

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.numbers import counted, show
from reliopt.core.errors import quote
from reliopt.network.design.aims import CONNECTED
from reliopt.network.design.backtracking import open_links
from reliopt.network.design.context import SearchContext
from reliopt.network.design.draft import new_draft
from reliopt.network.design.moves import candidates_by_price
from reliopt.network.engine.graph import parts_of, with_only
from reliopt.network.measures import PathSetMeasure

_ROUNDING = 1e-9


def whatever_the_links(context: SearchContext) -> str:
    """A reason that would hold even if any two nodes could be joined."""
    return _too_few_ends(context, _spare_degrees(context)) or _too_far(context)


def among_the_candidates(context: SearchContext) -> str:
    if reason := _too_exposed(context) or _too_narrow(context):
        return reason
    if context.connects(context.initial_design(1.0, context.prices)):
        return ""
    useful = np.minimum(_spare_degrees(context), _parts_in_reach(context))
    return _too_few_ends(context, useful) or _overloaded_cut_node(context)


def _spare_degrees(context: SearchContext) -> Ints:
    degree = new_draft(context.rules, context.candidates.existing).degree
    spare: Ints = (context.rules.most_degree - degree).clip(0, len(degree) + len(context.prices))
    return spare


def _parts_in_reach(context: SearchContext) -> Ints:
    """For each node, how many other parts of the existing network a new link could join it to."""
    graph, existing = context.rules.graph, context.candidates.existing
    part = parts_of(with_only(graph, existing))
    ends = graph.ends[open_links(context.rules, existing)]
    near, far = ends.ravel(), part[ends[:, ::-1].ravel()]
    pairs = np.unique((near * len(part) + far)[part[near] != far])
    return np.bincount(pairs // len(part), minlength=len(part))


def _too_few_ends(context: SearchContext, spare: Ints) -> str:
    """A tree on k parts has 2(k - 1) ends of links, and each relay in it takes two more."""
    graph = context.rules.graph
    part = parts_of(with_only(graph, context.candidates.existing))
    room, needed = np.bincount(part, spare, len(part)), np.unique(part[graph.terminal])
    if len(needed) < 2:
        return ""
    if len(stranded := np.flatnonzero(graph.terminal & (room[part] == 0))):
        name = quote(context.candidates.network.nodes[stranded[0]])
        return f"Within max_degree, no new link can join {name} to the other terminals."
    ends = int(room[needed].sum() + (np.delete(room, needed) - 2).clip(0).sum())
    if ends >= 2 * (len(needed) - 1):
        return ""
    return (
        f"To be connected, the terminals need {2 * (len(needed) - 1):,} ends of new links, "
        f"but max_degree leaves room for {ends:,}."
    )


def _overloaded_cut_node(context: SearchContext) -> str:
    """A node needs a link to each part with terminals that only it can join to the others."""
    rules, existing = context.rules, context.candidates.existing
    ends, usable = rules.graph.ends, existing | open_links(rules, existing)
    offered = np.bincount(ends[usable].ravel(), minlength=len(rules.most_degree))
    for node in np.flatnonzero(offered > rules.most_degree).tolist():
        part = parts_of(with_only(rules.graph, usable & (ends != node).all(axis=1)))
        needed = len(set(part[rules.graph.terminal].tolist()) - {part[node]})
        if needed > max(rules.most_degree[node], 1):
            return (
                f"{_limit_of(context, node)}, but it needs {needed} links to connect the terminals."
            )
    return ""


def _too_far(context: SearchContext) -> str:
    """The Moore bound on the nodes that can lie within some hops of one."""
    measure, terminals = context.measure, int(context.rules.graph.terminal.sum())
    if not isinstance(measure, PathSetMeasure) or measure.demand:
        return ""
    degree, near = int(context.rules.most_degree.max()), 1
    for hop in range(measure.hops):
        near += degree * (degree - 1) ** hop
        if near >= terminals:
            return ""
    return (
        f"With {counted(degree, 'link')} at a node, at most {near:,} of the {terminals:,} "
        f"terminals can be within {counted(measure.hops, 'hop')} of each other."
    )


def _too_narrow(context: SearchContext) -> str:
    """All the flow passes through the links of each terminal."""
    measure, rules = context.measure, context.rules
    if not isinstance(measure, PathSetMeasure) or not measure.demand:
        return ""
    for node, links in _best_links(context, -measure.capacity).items():
        existing = context.candidates.existing & (rules.graph.ends == node).any(axis=1)
        flow = measure.capacity[existing].sum() + measure.capacity[links].sum()
        if flow < measure.demand * (1 - _ROUNDING):
            return (
                f"{_limit_of(context, node)}, so its links carry at most {show(flow)} "
                f"of the demand of {show(measure.demand)}."
            )
    return ""


def _too_exposed(context: SearchContext) -> str:
    """The network fails whenever a terminal loses all its links."""
    down, target = context.rules.graph.down, context.aims.target
    if target >= CONNECTED:
        return ""
    for node, links in _best_links(context, down).items():
        if (risk := context.isolation_risks[node] * down[links].prod()) > target * (1 + _ROUNDING):
            return (
                f"{_limit_of(context, node)}, so the unreliability is at least {show(risk)}, "
                f"but the limits allow {show(target)}."
            )
    return ""


def _best_links(context: SearchContext, losses: Floats) -> dict[int, Ints]:
    """For each terminal that lacks room for all its new links, those of least loss that fit."""
    candidates_at, spare = candidates_by_price(context.rules, losses), _spare_degrees(context)
    crowded = context.rules.graph.terminal & (np.diff(candidates_at.start) > spare)
    return {
        node: candidates_at.link[candidates_at.start[node] :][: spare[node]]
        for node in np.flatnonzero(crowded).tolist()
    }


def _limit_of(context: SearchContext, node: int) -> str:
    name = quote(context.candidates.network.nodes[node])
    return f"The max_degree of {name} is {context.rules.most_degree[node]}"
