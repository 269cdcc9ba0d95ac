"""The risks at which to look for the designs of a front."""

import numpy as np

from reliopt.network.design.aims import CONNECTED
from reliopt.network.design.context import Workshop
from reliopt.network.engine.cuts import least_risk
from reliopt.network.engine.graph import subgraph
from reliopt.network.solvers.annealing import strain

_COUNT = 32
_LEAST_RISK = 1e-10
_LEAST_SPAN = 1e-6


def front_targets(shop: Workshop, rng: np.random.Generator) -> list[float]:
    """Evenly spaced in strain, from the cheapest design down to ten nines or the limits.

    The spacing is shifted at random, so that a search which starts afresh fills the gaps.
    """
    cheapest = shop.founder(1.0, shop.prices)
    top = min(shop.aims.target, shop.risks(cheapest).worst.down, 0.999)
    bottom = min(_LEAST_RISK, top * _LEAST_SPAN)
    strongest = shop.founder(bottom, shop.prices)
    if shop.measure.is_connectivity:
        reached = least_risk(subgraph(shop.rules.graph, strongest))
        bottom = min(top, max(bottom, reached / 2))
    else:
        bottom = min(top, max(bottom, shop.risks(np.ones_like(cheapest)).best.down))
    shares = np.append((np.arange(_COUNT - 1) + rng.random()) / (_COUNT - 1), 1.0)
    strains = strain(top) + shares * (strain(bottom) - strain(top))
    return [min(shop.aims.target, CONNECTED), *(1 / (1 + np.exp(-strains))).tolist()]
