"""Turns the risks of small cuts into a hazard that no design within a limit can exceed.

The links that make cuts in twos fall into classes, any two of a class being a cut. A chain is
part of one, and the bridges are one. Classes share no link, so they fail independently. A class
whose pairs have the risk x in all fails with a probability of at least x (1 - sqrt(8 x / 9)), by
the inequalities of Bonferroni and Maclaurin. A branch node shares links with classes and with its
neighbours, so its risk counts only for the cases in which those hold (Harris's inequality). With
these discounts, a design of unreliability U has a hazard of at most -log(1 - U).
"""

import math

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.network.bound.relaxation import NO_ANCHOR, RelaxationData
from reliopt.network.engine.graph import Graph, adjacency, merged

_MOST_PAIR_RISK = 0.5  # where the bound on the failure of a class peaks
_GRID_STEP = 1.8  # in risks of a typical link


def hazard_of(unreliability: float) -> float:
    return -math.log1p(-unreliability) if unreliability < 1 else math.inf


def new_model(graph: Graph, allowed: float, piece: int, bridges: bool) -> RelaxationData:
    """The relaxation for designs with an unreliability of at most `allowed`, which is below 1."""
    links, down, size = adjacency(graph), graph.down, len(graph.terminal)
    halves, twin = np.argsort(links.link, kind="stable").reshape(-1, 2), np.empty_like(links.link)
    twin[halves] = halves[:, ::-1]
    safest = np.ones(size)
    np.minimum.at(safest, graph.ends, down[:, None])
    worst, pair_risk = float(down.max()), _most_pair_risk(allowed)
    parallel = len(merged(graph).up) < len(down)

    # Two links of one class may meet at a branch node, whose further links must then fail too.
    overlap = (1 + parallel) * max(worst**2, min(worst, allowed))
    pair_discount = max(0.0, allowed / pair_risk - overlap) if pair_risk > 0 else 0.0
    bridge_discount = max(0.0, 1 - hazard_of(allowed) / 2 - 2 * worst**2) if bridges else math.inf
    class_holds = np.maximum(down - allowed, down * max(0.0, 1 - worst - math.sqrt(2 * pair_risk)))
    branch_down = class_holds.clip(0) * (1 - (worst if parallel else worst**2))
    anchor = NO_ANCHOR
    if _risk_of_pairs(np.sort(safest[graph.terminal])[:-1]) <= pair_risk:  # one chain may hold all
        anchor = int(np.where(graph.terminal, safest, np.inf).argmin())
    step = _GRID_STEP * max(float(safest[graph.terminal].mean()), 1e-300)
    return RelaxationData(
        links,
        twin,
        down,
        branch_down,
        graph.terminal,
        anchor,
        piece,
        allowed,
        step,
        pair_discount,
        bridge_discount,
    )


def class_discount(allowed: float) -> float:
    """The share of the risk of its pairs that a class adds to a hazard with no branch nodes."""
    return allowed / _most_pair_risk(allowed)


def _most_pair_risk(allowed: float) -> float:
    """The most that the pairs of a class can add up to, in a design within the limit."""
    risk = 3 * allowed
    if allowed >= _MOST_PAIR_RISK / 3:
        return math.inf
    for _ in range(30):  # it falls to the fixed point, so it is never too small
        risk = allowed / (1 - math.sqrt(8 * risk / 9))
    return risk


def _risk_of_pairs(down: Floats) -> float:
    return float(down[1:] @ np.cumsum(down)[:-1]) * (1 - 1e-9)
