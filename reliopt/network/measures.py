"""What is measured of a network, as metrics with their bounds."""

from collections.abc import Iterator, Mapping

from reliopt.core.objective import Evaluation
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.connectivity import connectivity_bounds
from reliopt.network.engine.direct import settle
from reliopt.network.engine.graph import Graph
from reliopt.network.engine.odds import UNKNOWN, Bracket, narrowing

_DIRECT_WORK = 1e6


def bounds(graph: Graph, budget: Budget, ceiling: float = 1.0) -> Iterator[Bracket]:
    """Tightening bounds, until they meet, or prove the unreliability above `ceiling`."""
    first = settle(graph, ceiling, _DIRECT_WORK)
    if first.exact or first.best.down > ceiling:
        yield first
        return
    for bracket in narrowing(connectivity_bounds(graph, budget)):
        yield bracket
        if bracket.best.down > ceiling:
            return


def tightest(brackets: Iterator[Bracket]) -> Bracket:
    last = UNKNOWN
    for bracket in brackets:
        last = bracket
    return last


def as_metrics(bracket: Bracket, others: Mapping[str, float]) -> Evaluation:
    """A metric that is only bounded takes the value of its worse end."""
    worst, best = bracket
    metrics = {**others, "reliability": worst.up, "unreliability": worst.down}
    if worst == best:
        return Evaluation(metrics)
    return Evaluation(
        metrics, {"reliability": (worst.up, best.up), "unreliability": (best.down, worst.down)}
    )
