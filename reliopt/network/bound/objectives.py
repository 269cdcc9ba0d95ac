"""For each objective of a network problem, a value that no design can beat."""

import math

import numpy as np

from reliopt._support import allowance
from reliopt._support.arrays import Floats
from reliopt._support.numbers import total
from reliopt.core.objective import Evaluation
from reliopt.network.bound.lagrangian import Lagrangian, full_seconds
from reliopt.network.design.aims import CONNECTED
from reliopt.network.design.context import SearchContext
from reliopt.network.design.least_amount import least_amount
from reliopt.network.engine.graph import subgraph

_QUICK_WORK = 1e5
_ROUNDING = 1e-9  # of the cheapest link: a bound below that may be a rounded 0


def bound_seconds(context: SearchContext) -> float:
    """About the most time that `objective_bounds` can make use of."""
    return full_seconds(context.rules.graph) * context.measure.needs_connection


def objective_bounds(
    context: SearchContext, signs: dict[str, int], best: Evaluation | None, seconds: float
) -> dict[str, float]:
    """`signs` make each objective a loss. `best` is of a feasible design, if there is one."""
    bounds = {}
    for name, sign in signs.items():
        if name in context.measure.lines:
            start, slope = context.measure.lines[name]
            wants_less_risk, known = sign * slope > 0, best if len(signs) == 1 else None
            risk = _least_risk(context, known, seconds) if wants_less_risk else context.aims.target
            bounds[name] = start + slope * risk
        elif name not in context.resources:  # the excess degree, which the limits hold at 0
            bounds[name] = 0.0
        elif sign > 0:
            known_amount = best.metrics[name] if best else math.inf
            bounds[name] = _least_amount(context, name, known_amount, seconds / len(signs))
        else:
            everything = total(context.candidates.resources[name].tolist())
            bounds[name] = min(everything, context.ranking.ceiling(name))
    return bounds


def _least_amount(context: SearchContext, name: str, known: float, seconds: float) -> float:
    amounts, target = context.candidates.resources[name], context.aims.target
    least = least_amount(context, amounts)
    if not context.measure.needs_connection:
        least = _cheapest_links(context, amounts)
    elif least < known and (relaxed := _relaxation(context, amounts, target, seconds)):
        found = relaxed.least_cost(known)
        if found > _ROUNDING * amounts[amounts > 0].min(initial=math.inf):
            least = max(least, found)
    whole = (amounts == np.rint(amounts)).all()
    return math.ceil(least) if whole else least


def _least_risk(context: SearchContext, best: Evaluation | None, seconds: float) -> float:
    """A lower bound on the risk, from building everything or from the tightest budget."""
    rules = context.rules
    least = context.risks(np.ones(len(rules.gene), bool), work=_QUICK_WORK).best.down
    if best is None or not np.isfinite(rules.caps).any():
        return least
    tightest = int(np.argmin(rules.caps / (rules.amounts.sum(axis=1) + 1e-300)))
    known = best.interval("unreliability")[1]
    if relaxed := _relaxation(context, rules.amounts[tightest], known, seconds):
        of_links = relaxed.least_risk(float(rules.caps[tightest]))
        of_nodes = _risk_of_nodes(context)
        least = max(least, of_nodes + (1 - of_nodes) * of_links)
    return least


def _relaxation(
    context: SearchContext, amounts: Floats, risk: float, seconds: float
) -> Lagrangian | None:
    """Lagrangian relaxation of plain connectivity, or None where it does not apply or time is up.

    It also bounds a measure with groups, hops, flows or directions, which only add to the risk.
    """
    if allowance.is_spent():
        return None
    graph, of_links = context.rules.graph, risk_left_to_links(context, risk)
    usable = (graph.up > 0) & (graph.ends[:, 0] != graph.ends[:, 1])
    linked = np.isin(np.flatnonzero(graph.terminal), graph.ends[usable])
    if not context.measure.needs_connection or len(linked) < 2 or not linked.all() or of_links <= 0:
        return None
    bridges, allowed = may_have_bridges(context), min(of_links, CONNECTED)
    return Lagrangian(subgraph(graph, usable), amounts[usable], allowed, bridges, seconds)


def risk_left_to_links(context: SearchContext, risk: float) -> float:
    """The most that the links may add to the terminals' own failures, within a total `risk`."""
    of_nodes = _risk_of_nodes(context)
    return (risk * (1 + 1e-9) - of_nodes) / (1 - of_nodes) if of_nodes < 1 else 0.0


def may_have_bridges(context: SearchContext) -> bool:
    """Whether `survive` allows a link whose loss parts the terminals."""
    terminal = context.rules.graph.terminal
    no_cut_nodes = "node" in context.survive and terminal.all() and len(terminal) > 2
    return not ("link" in context.survive or no_cut_nodes)


def _risk_of_nodes(context: SearchContext) -> float:
    """The probability that some terminal itself fails."""
    graph = context.rules.graph
    with np.errstate(divide="ignore"):
        return float(-np.expm1(np.log1p(-graph.node_down[graph.terminal]).sum()))


def _cheapest_links(context: SearchContext, amounts: Floats) -> float:
    """The cheapest links that are as many as the limit on pairwise or reach takes.

    With k links, at most k + 1 terminals are connected.
    """
    count, share = int(context.rules.graph.terminal.sum()), (1 - context.aims.target) * (1 - 1e-9)
    if count == 1:
        needed = math.ceil(share * (len(context.rules.graph.terminal) - 1))
    else:
        needed = next(k for k in range(count) if k * (k + 1) >= share * count * (count - 1))
    return total(np.sort(amounts[context.rules.graph.up > 0])[:needed].tolist())
