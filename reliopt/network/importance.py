"""Which links and shared-risk groups matter most."""

from typing import Any

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.graph import Graph, subgraph, with_only
from reliopt.network.engine.groups import among
from reliopt.network.engine.importance import swept_importance
from reliopt.network.engine.probability import tightest
from reliopt.network.grouped_measure import GroupedMeasure
from reliopt.network.measures import Measure
from reliopt.network.model import Network

_CALL_WORK = 1e5


def importance_rows(
    network: Network, measure: Measure, present: Flags, budget: Budget, work: float
) -> list[dict[str, Any]] | None:
    """A row for each group and each link that is present, largest gain first.

    `importance` is the reliability with it working, less that with it failed. `gain` is how much
    the reliability would rise if it never failed. `work` is what the measure itself took. The
    answer is None if the budget does not cover them all.
    """
    graph, links, importance = with_only(network.graph, present), np.flatnonzero(present), None
    down = np.append(graph.down[links], measure.groups.down)
    if swept := measure.swept(subgraph(graph, present)):
        most_work = 2 * len(down) * (work + _CALL_WORK)
        importance = swept_importance(*swept, among(measure.groups, present), budget, most_work)
    if importance is None and 2 * len(down) * work < 10 * budget.affordable:
        importance = _by_differences(graph, links, measure, budget)
    if importance is None:
        return None
    rows: list[dict[str, Any]] = [
        dict(zip(("source", "target"), network.ends(link), strict=True)) | {"link": link + 1}
        for link in links.tolist()
    ]
    rows += [{"group": name} for name in network.risk_groups.names]
    gains = importance * down
    return [
        rows[at] | {"importance": float(importance[at]), "gain": float(gains[at])}
        for at in np.argsort(-gains, kind="stable").tolist()
    ]


def _by_differences(graph: Graph, links: Ints, measure: Measure, budget: Budget) -> Floats | None:
    importance = np.empty(len(links) + len(measure.groups.down))
    for at in range(len(importance)):
        found = []
        for down in (0.0, 1.0):
            if at < len(links):
                bounds = measure.bounds(_with_link_at(graph, links[at], down), budget)
            else:
                bounds = _with_group_at(measure, at - len(links), down).bounds(graph, budget)
            found.append(tightest(bounds))
        working, failed = found
        if budget.exhausted or not (working.exact and failed.exact):
            return None
        small = failed.worst.down < 0.5
        importance[at] = (
            failed.worst.down - working.worst.down if small else working.worst.up - failed.worst.up
        )
    return np.maximum(importance, 0.0)


def _with_link_at(graph: Graph, link: int, down: float) -> Graph:
    changed = graph._replace(up=graph.up.copy(), down=graph.down.copy())
    changed.up[link], changed.down[link] = 1 - down, down
    return changed


def _with_group_at(measure: Measure, group: int, down: float) -> Measure:
    changed = measure.groups._replace(down=measure.groups.down.copy())
    changed.down[group] = down
    return GroupedMeasure(measure.ungrouped, changed)
