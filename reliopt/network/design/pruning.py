"""Takes from the answer of a search the links that it plainly does not need."""

import numpy as np

from reliopt._support import allowance
from reliopt._support.arrays import Flags
from reliopt.network.design.construction import without_spare_links
from reliopt.network.design.context import SearchContext
from reliopt.network.engine.cuts import least_risk
from reliopt.network.engine.graph import subgraph

_MOST_CHECKS, _MOST_SLOW_CHECKS = 400, 8
_SAME_RISK = 1 + 1e-13


def without_needless_links(context: SearchContext, present: Flags) -> Flags:
    """A feasible design less the links that it meets its limits without, dearest first.

    Where the objective is the reliability, those are the links that add nothing to it. Links
    are tried for as long as the allowance of time lasts.
    """
    rules, aims = context.rules, context.aims
    for_risk = aims.goal == len(context.resources)
    is_spanning = context.measure.ungrouped.is_connectivity and rules.graph.terminal.all()
    every_link_helps = is_spanning and not rules.on_old_route.any()  # an upgrade may gain nothing
    if aims.objection or aims.front or (for_risk and every_link_helps) or allowance.is_spent():
        return present
    found = context.risks(present)
    target = found.best.down * _SAME_RISK if for_risk else aims.target
    prices = context.prices if for_risk else rules.amounts[aims.goal]
    if context.suits_estimates and not for_risk:
        hazard = context.hazard_for(target) * context.closeness(present, found.worst.down)
        leaner = without_spare_links(rules, context.other_risks, present, prices, hazard)
        leaner |= present & (prices == 0)
        worth_checking = not (np.array_equal(leaner, present) or allowance.is_spent())
        if worth_checking and context.meets(leaner, target):
            present, found = leaner, context.risks(leaner)
    built = np.flatnonzero(present & ~context.candidates.is_old & (prices > 0))
    risk, floor = found.best.down, _floor(context, present)
    checks = _MOST_CHECKS if found.exact else _MOST_SLOW_CHECKS
    for link in built[np.argsort(-prices[built], kind="stable")].tolist():
        if checks == 0 or allowance.is_spent():
            break
        fewer = present.copy()
        fewer[link] = False
        if (old := context.candidates.replaced_by(link)) is not None:
            fewer[old] = True
        rise = _floor(context, fewer) - floor
        promising = risk + rise / 2 <= target
        checks -= promising
        if promising and context.works(fewer) and context.meets(fewer, target):
            present = fewer
            risk, floor = context.risks(present).best.down, floor + rise
    return present


def _floor(context: SearchContext, present: Flags) -> float:
    """A quick lower bound on the risk, whose rise shows most links to be needed."""
    return least_risk(subgraph(context.rules.graph, present)) * context.measure.needs_connection
