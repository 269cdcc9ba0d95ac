"""Which links matter most."""

from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.graph import Graph
from reliopt.network.engine.importance import swept_importance
from reliopt.network.engine.probability import ALWAYS, NEVER, Odds, tightest
from reliopt.network.measures import Measure
from reliopt.network.sources import Network

_CALL_WORK = 1e5


def link_importance(
    network: Network, measure: Measure, budget: Budget, work: float
) -> list[dict[str, Any]] | None:
    """A row for each link, largest gain first; None if the budget does not cover them.

    `work` is what the measure itself took. `importance` is the reliability with the link working,
    less that with it failed. `gain` is how much the reliability would rise if it never failed.
    """
    graph, importance = network.graph, None
    if swept := measure.swept(graph):
        importance = swept_importance(*swept, budget, 2 * len(graph.up) * (work + _CALL_WORK))
    if importance is None and 2 * len(graph.up) * work < 10 * budget.affordable:
        importance = _by_differences(graph, measure, budget)
    if importance is None:
        return None
    gains = importance * graph.down
    return [
        dict(zip(("source", "target"), network.ends(link), strict=True))
        | {"link": link + 1, "importance": float(importance[link]), "gain": float(gains[link])}
        for link in np.argsort(-gains, kind="stable").tolist()
    ]


def _by_differences(graph: Graph, measure: Measure, budget: Budget) -> Floats | None:
    importance = np.empty(len(graph.up))
    for link in range(len(importance)):
        working, failed = (
            tightest(measure.bounds(_with_odds(graph, link, odds), budget))
            for odds in (ALWAYS, NEVER)
        )
        if budget.exhausted or not (working.exact and failed.exact):
            return None
        small = failed.worst.down < 0.5
        importance[link] = (
            failed.worst.down - working.worst.down if small else working.worst.up - failed.worst.up
        )
    return np.maximum(importance, 0.0)


def _with_odds(graph: Graph, link: int, odds: Odds) -> Graph:
    changed = graph._replace(up=graph.up.copy(), down=graph.down.copy())
    changed.up[link], changed.down[link] = odds
    return changed
