"""Makes a set of links into a plausible network: connected, not plainly weak, and affordable.

Each design comes with its own prices, the real ones with noise added, so that the greedy steps
here give a search variety.
"""

import math
from typing import NamedTuple

import numpy as np

from reliopt.core.arrays import Flags, Floats, Ints
from reliopt.core.kernels import inner, kernel
from reliopt.network.engine.cuts import least_risk
from reliopt.network.engine.graph import (
    Graph,
    count_true,
    find,
    singletons,
    subgraph,
    unite,
)


class Rules(NamedTuple):
    graph: Graph
    gene: Ints
    """Links with the same gene exclude each other. Those that exist already have -1."""
    amounts: Floats
    """What each link takes of each limited resource."""
    caps: Floats


@kernel
def repair_all(rules: Rules, designs: Flags, prices: Floats, orders: Ints, risks: Floats) -> None:
    """Repair each row of `designs`, given its links by rising price and the risk it may run."""
    for row in range(len(designs)):
        present, order = designs[row], orders[row]
        connect(rules, present, order)
        _drop_dead_ends(rules, present)
        _economise(rules, present, order)
        _strengthen(rules, present, prices[row], risks[row])


@kernel
def connect(rules: Rules, present: Flags, order: Ints) -> bool:
    """Add the cheapest links that join two parts, until the terminals are connected."""
    ends, up, _, terminal, _ = rules.graph
    leader, has_terminal, parts = singletons(len(terminal)), terminal.copy(), count_true(terminal)
    for link in order:
        present[link] &= up[link] > 0 or rules.gene[link] < 0
    taken = _taken_genes(rules, present)
    for adding in (False, True):
        for link in order:
            usable = (parts > 1 and not taken[rules.gene[link]]) if adding else present[link]
            one, other = find(leader, ends[link, 0]), find(leader, ends[link, 1])
            if usable and up[link] > 0 and unite(leader, one, other):
                present[link] = taken[rules.gene[link]] = True
                parts -= has_terminal[one] and has_terminal[other]
                has_terminal[min(one, other)] = has_terminal[one] or has_terminal[other]
    return parts <= 1


@inner
def _taken_genes(rules: Rules, present: Flags) -> Flags:
    """Which genes build a link. The last entry, for gene -1, is always taken."""
    taken = np.zeros(len(present) + 1, np.bool_)
    taken[-1] = True
    for link in range(len(present)):
        taken[rules.gene[link]] |= present[link]
    return taken


@inner
def _drop_dead_ends(rules: Rules, present: Flags) -> None:
    """Take away new links that lead only to nodes that need not be connected."""
    ends, terminal = rules.graph.ends, rules.graph.terminal
    degree, dropping = np.zeros(len(terminal), np.int64), count_true(terminal) < len(terminal)
    for link in range(len(present)):
        degree[ends[link, 0]] += present[link]
        degree[ends[link, 1]] += present[link]
    while dropping:
        dropping = False
        for link in range(len(present)):
            for side in range(2):
                node = ends[link, side]
                dead_end = degree[node] == 1 and not terminal[node]
                if dead_end and present[link] and rules.gene[link] >= 0:
                    present[link], dropping = False, True
                    degree[ends[link, 0]] -= 1
                    degree[ends[link, 1]] -= 1


@inner
def _economise(rules: Rules, present: Flags, order: Ints) -> None:
    """While over a cap, take away the dearest links that the network can stay connected without."""
    room, ends = _room(rules, present), rules.graph.ends
    leader, spare = singletons(len(rules.graph.terminal)), np.zeros(len(present), np.bool_)
    for link in order:
        if present[link] and rules.graph.up[link] > 0:
            spare[link] = not unite(leader, ends[link, 0], ends[link, 1]) and rules.gene[link] >= 0
    for link in order[::-1]:
        for resource in range(len(room)):
            if spare[link] and present[link] and room[resource] < 0 < rules.amounts[resource, link]:
                present[link] = False
                _charge(rules, room, link, -1.0)


@inner
def _strengthen(rules: Rules, present: Flags, prices: Floats, risk: float) -> None:
    """While proven riskier than `risk`, add the affordable link that best helps weak nodes."""
    ends, up, down, terminal, _ = rules.graph
    room, taken = _room(rules, present), _taken_genes(rules, present)
    exposure = np.empty(len(terminal))
    for node in range(len(terminal)):
        exposure[node] = 1.0
    for link in range(len(present)):
        for side in range(2):
            exposure[ends[link, side]] *= down[link] if present[link] else 1.0
    while risk < 0 or least_risk(subgraph(rules.graph, present)) > risk:
        best, best_gain = -1, 0.0
        for link in range(len(present)):
            one, other = ends[link, 0], ends[link, 1]
            if not taken[rules.gene[link]] and one != other and _affordable(rules, room, link):
                helped = exposure[one] * terminal[one] + exposure[other] * terminal[other]
                gain = math.sqrt(helped) * up[link] / prices[link]
                if gain > best_gain:
                    best, best_gain = link, gain
        if best < 0:
            return
        present[best] = taken[rules.gene[best]] = True
        _charge(rules, room, best, 1.0)
        for side in range(2):
            exposure[ends[best, side]] *= down[best]


@inner
def _room(rules: Rules, present: Flags) -> Floats:
    room = rules.caps.copy()
    for link in range(len(present)):
        if present[link]:
            _charge(rules, room, link, 1.0)
    return room


@inner
def _charge(rules: Rules, room: Floats, link: int, sign: float) -> None:
    for resource in range(len(room)):
        room[resource] -= sign * rules.amounts[resource, link]


@inner
def _affordable(rules: Rules, room: Floats, link: int) -> bool:
    affordable = True
    for resource in range(len(room)):
        affordable &= rules.amounts[resource, link] <= room[resource]
    return affordable
