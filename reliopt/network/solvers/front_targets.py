"""The risks at which to look for the designs of a front."""

import itertools

import numpy as np

from reliopt.network.design.aims import CONNECTED
from reliopt.network.design.context import SearchContext
from reliopt.network.design.walk_target import log_odds
from reliopt.network.engine.cuts import least_risk
from reliopt.network.engine.graph import subgraph

_COUNT = 32
_LEAST_RISK = 1e-10
_LEAST_SPAN = 1e-6


def front_targets(context: SearchContext, rng: np.random.Generator) -> list[float]:
    """Evenly spaced in log-odds, from the cheapest design down to ten nines or the limits.

    The spacing is shifted at random, so that a search which starts afresh fills the gaps.
    """
    cheapest = context.initial_design(1.0, context.prices)
    top = min(context.aims.target, context.risks(cheapest).worst.down, 0.999)
    bottom = min(_LEAST_RISK, top * _LEAST_SPAN)
    strongest = context.initial_design(bottom, context.prices)
    if context.measure.is_connectivity:
        reached = least_risk(subgraph(context.rules.graph, strongest))
        bottom = min(top, max(bottom, reached / 2))
    else:
        bottom = min(top, max(bottom, context.risks(np.ones_like(cheapest)).best.down))
    shares = np.append((np.arange(_COUNT - 1) + rng.random()) / (_COUNT - 1), 1.0)
    levels = log_odds(top) + shares * (log_odds(bottom) - log_odds(top))
    return [min(context.aims.target, CONNECTED), *(1 / (1 + np.exp(-levels))).tolist()]


def ends_first(count: int) -> list[int]:
    """The places in a row of targets: both ends, and then the middles of ever smaller gaps."""
    order = sorted({0, count - 1})
    while len(order) < count:
        gaps = itertools.pairwise(sorted(order))
        order += [(low + high) // 2 for low, high in gaps if high - low > 1]
    return order
