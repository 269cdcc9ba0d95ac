"""Which links matter most."""

from typing import Any

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.graph import Graph, subgraph
from reliopt.network.engine.importance import swept_importance
from reliopt.network.engine.probability import ALWAYS, NEVER, Probability, tightest
from reliopt.network.measures import Measure
from reliopt.network.sources import Network

_CALL_WORK = 1e5


def link_importance(
    network: Network, measure: Measure, budget: Budget, work: float, among: Flags | None = None
) -> list[dict[str, Any]] | None:
    """A row for each link, largest gain first; None if the budget does not cover them.

    `work` is what the measure itself took. `importance` is the reliability with the link working,
    less that with it failed. `gain` is how much the reliability would rise if it never failed.
    `among` picks the links to rank, by default all.
    """
    graph, importance = network.graph, None
    links = np.arange(len(graph.up)) if among is None else np.flatnonzero(among)
    if swept := measure.swept(graph):
        whole, pool = swept
        part = subgraph(whole, np.isin(np.arange(len(graph.up)), links))
        importance = swept_importance(part, pool, budget, 2 * len(links) * (work + _CALL_WORK))
    if importance is None and 2 * len(links) * work < 10 * budget.affordable:
        importance = _by_differences(graph, links, measure, budget)
    if importance is None:
        return None
    gains = importance * graph.down[links]
    return [
        dict(zip(("source", "target"), network.ends(links[at]), strict=True))
        | {
            "link": int(links[at]) + 1,
            "importance": float(importance[at]),
            "gain": float(gains[at]),
        }
        for at in np.argsort(-gains, kind="stable").tolist()
    ]


def _by_differences(graph: Graph, links: Ints, measure: Measure, budget: Budget) -> Floats | None:
    importance = np.empty(len(links))
    for at, link in enumerate(links.tolist()):
        working, failed = (
            tightest(measure.bounds(_with_probability(graph, link, probability), budget))
            for probability in (ALWAYS, NEVER)
        )
        if budget.exhausted or not (working.exact and failed.exact):
            return None
        small = failed.worst.down < 0.5
        importance[at] = (
            failed.worst.down - working.worst.down if small else working.worst.up - failed.worst.up
        )
    return np.maximum(importance, 0.0)


def _with_probability(graph: Graph, link: int, probability: Probability) -> Graph:
    changed = graph._replace(up=graph.up.copy(), down=graph.down.copy())
    changed.up[link], changed.down[link] = probability
    return changed
