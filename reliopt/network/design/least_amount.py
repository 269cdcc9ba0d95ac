"""The least of a resource that any design must take in order to connect the terminals."""

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt._support.numbers import total
from reliopt.network.design.context import SearchContext
from reliopt.network.design.draft import new_draft
from reliopt.network.design.repair import repair


def least_amount(context: SearchContext, amounts: Floats) -> float:
    """The weight of a minimum spanning tree, or of a shortest path if some nodes are relays."""
    graph = context.rules.graph
    if not context.measure.needs_connection:
        return 0.0
    if graph.terminal.all():
        return total(amounts[cheap_tree(context, amounts)].tolist())
    ends, lengths = graph.ends[graph.up > 0], amounts[graph.up > 0, None]
    distance, before = np.full((2, len(graph.terminal)), np.inf)
    distance[graph.terminal.argmax()] = 0
    while (distance < before).any():  # Bellman and Ford's method
        before = distance.copy()
        np.minimum.at(distance, ends, before[ends[:, ::-1]] + lengths)
    return total([float(distance[graph.terminal & np.isfinite(distance)].max())])


def cheap_tree(context: SearchContext, amounts: Floats) -> Flags:
    """The links that Kruskal's method takes to connect the terminals, heedless of the limits."""
    rules = context.rules
    unlimited = rules._replace(
        caps=np.full_like(rules.caps, np.inf),
        most_degree=np.full_like(rules.most_degree, len(rules.gene) * 2),
    )
    draft = new_draft(unlimited, context.candidates.existing)
    repair(unlimited, draft, amounts, np.argsort(amounts, kind="stable"), np.inf)
    return draft.present
