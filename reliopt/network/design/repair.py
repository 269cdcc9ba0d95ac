"""Makes a set of links into a plausible network: connected, not plainly weak, and affordable.

Each design comes with its own prices, the real ones with noise added, so that the greedy steps
here give a search variety.
"""

import math

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.kernels import folded, inner, kernel, lean
from reliopt.network.design.draft import Draft, Rules, can_add, flip, has_place
from reliopt.network.engine.cuts import least_risk
from reliopt.network.engine.graph import count_true, find, singletons, subgraph, unite

RISK_MARGIN = 1 + 1e-9
"""Widens the risk to repair towards, so that rounding adds no link to a design on its limit."""


@kernel
def repair(rules: Rules, draft: Draft, prices: Floats, order: Ints, risk: float) -> None:
    """`order` lists the links by rising price. With no terminals, it only keeps the limits."""
    _trim(rules, draft, order)
    _connect(rules, draft, order)
    _drop_dead_ends(rules, draft)
    _economise(rules, draft, order)
    _strengthen(rules, draft, prices, risk)


@lean
def _trim(rules: Rules, draft: Draft, order: Ints) -> None:
    """Take away links that cannot work, and the dearest at nodes that have too many."""
    for at in range(len(order) - 1, -1, -1):
        link = order[at]
        if draft.present[link] and rules.gene[link] >= 0:
            flip(rules, draft, link)
            if has_place(rules, draft, link):
                flip(rules, draft, link)


@inner
def _connect(rules: Rules, draft: Draft, order: Ints) -> None:
    """Add the cheapest links that join two parts, until the terminals are connected."""
    ends, up, _, terminal, _ = rules.graph
    leader, has_terminal, parts = singletons(len(terminal)), terminal.copy(), count_true(terminal)
    for adding in range(2):
        for link in order:
            if parts <= 1:
                return
            if not (has_place(rules, draft, link) if adding else draft.present[link]):
                continue
            one, other = find(leader, ends[link, 0]), find(leader, ends[link, 1])
            if up[link] > 0 and unite(leader, one, other):
                if adding:
                    flip(rules, draft, link)
                parts -= has_terminal[one] and has_terminal[other]
                has_terminal[min(one, other)] = has_terminal[one] or has_terminal[other]


@lean
def _drop_dead_ends(rules: Rules, draft: Draft) -> None:
    """Take away new links that lead only to nodes that need not be connected."""
    ends, terminal = rules.graph.ends, rules.graph.terminal
    dropping = 0 < count_true(terminal) < len(terminal)
    while dropping:
        dropping = False
        for link in range(len(ends)):
            for side in range(2):
                dead_end = draft.degree[ends[link, side]] == 1 and not terminal[ends[link, side]]
                if dead_end and draft.present[link] and rules.gene[link] >= 0:
                    flip(rules, draft, link)
                    dropping = True


@inner
def _economise(rules: Rules, draft: Draft, order: Ints) -> None:
    """While over a cap, take away the dearest links that the network can stay connected without."""
    affordable = True
    for resource in range(len(rules.caps)):
        affordable &= draft.used[resource] <= rules.caps[resource]
    if affordable:
        return
    ends, up, _, terminal, _ = rules.graph
    leader, spare = singletons(len(terminal)), np.zeros(len(ends), np.bool_)
    connecting = count_true(terminal) > 0
    for existing in range(1, -1, -1):
        for link in order:
            if draft.present[link] and up[link] > 0 and (rules.gene[link] < 0) == existing:
                needed = unite(leader, ends[link, 0], ends[link, 1]) and connecting
                spare[link] = not (needed or existing)
    for at in range(len(order) - 1, -1, -1):
        link = order[at]
        for resource in range(len(rules.caps)):
            over = draft.used[resource] > rules.caps[resource] and rules.amounts[resource, link] > 0
            if over and spare[link] and draft.present[link]:
                flip(rules, draft, link)


@folded
def _strengthen(rules: Rules, draft: Draft, prices: Floats, risk: float) -> None:
    """While proven riskier than `risk`, add the affordable link that best helps weak nodes."""
    ends, up, down, terminal, _ = rules.graph
    exposure = np.empty(len(terminal))
    while risk < 1 and least_risk(subgraph(rules.graph, draft.present)) > risk:
        for node in range(len(terminal)):
            exposure[node] = terminal[node]
        for link in range(len(ends)):
            for side in range(2):
                exposure[ends[link, side]] *= down[link] if draft.present[link] else 1.0
        best, best_gain = -1, 0.0
        for link in range(len(ends)):
            helped = exposure[ends[link, 0]] + exposure[ends[link, 1]]
            gain = math.sqrt(helped) * up[link] / prices[link]
            if gain > best_gain and can_add(rules, draft, link):
                best, best_gain = link, gain
        if best < 0:
            return
        flip(rules, draft, best)
