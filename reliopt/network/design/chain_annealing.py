"""A compiled annealing walk for large networks, whose moves are judged by local updates.

Most of a sparse design's hazard lies in its chains and at its branch nodes. Each node carries a
share of that, so a move changes only the shares near its links. The few moves that this local
change does not rule out are confirmed by the estimate of the whole design.
"""

import math
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints, as_int
from reliopt._support.draws import uniform
from reliopt._support.kernels import kernel, lean
from reliopt.network.design.draft import Draft, Rules
from reliopt.network.design.hazard import Risks, estimate
from reliopt.network.design.moves import Mover, move, undo
from reliopt.network.engine.graph import Adjacency, Graph, count_true
from reliopt.network.engine.weak_points import LINK, NODE

HAZARD_WORTH = 0.11
"""About what the hazard is worth in a good design, as a share of its price."""

_SECOND_LOOKS = 0.004  # of moves, which get the whole estimate as they may mend a wide cut
_MOST_GAIN = 4.0  # in typical prices: what the lower risk of one move is ever worth


class Energy(NamedTuple):
    """A design's energy is its price plus `weight` times its hazard."""

    prices: Floats
    weight: float
    heat: float
    goal: int
    """The resource to minimise, or the number of resources to minimise the hazard."""
    allowed: float
    """The most hazard that the limits allow."""


class Outcome(NamedTuple):
    record: float
    """The goal's value in the best design met that keeps the limits; infinite if there was none."""
    estimates: int


class _Shares(NamedTuple):
    """Each node's share of the hazard, and that of the nodes which the current move affects."""

    now: Floats
    after: Floats
    visited: Ints
    """The step at which each node was last affected."""
    affected: Ints
    """How many nodes the move affects, and then those nodes."""


@kernel
def anneal(
    rules: Rules,
    links: Adjacency,
    risks: Risks,
    energy: Energy,
    draft: Draft,
    mover: Mover,
    steps: int,
    record: float,
    best: Flags,
) -> Outcome:
    """Walk at one temperature. A design that keeps the limits and beats `record` goes to `best`."""
    graph, size, estimates = rules.graph, len(draft.degree), 0
    shares = _Shares(
        np.zeros(size), np.zeros(size), np.zeros(size, np.int64), np.zeros(size + 1, np.int64)
    )
    for node in range(size):
        _visit(graph, links, draft, shares, as_int(node), as_int(-1))
    _commit(shares)
    of_groups, after_of_groups = np.zeros(size), np.zeros(size)
    now = estimate(graph, draft.present, risks, of_groups)
    no_leaves = risks.survive[LINK] or risks.survive[NODE]
    # Relays make cuts far from a move, which the shares do not show.
    second_looks = _SECOND_LOOKS + (1 - count_true(graph.terminal) / size) ** 2
    for step in range(1, steps + 1):
        changes = move(rules, draft, mover)
        if changes == 0:
            continue
        allowance = -energy.heat * math.log(uniform(mover.stream))
        for at in range(changes):
            link = mover.changes[at]
            allowance += -energy.prices[link] if draft.present[link] else energy.prices[link]
        room, accepted = allowance / energy.weight, False
        second_look = uniform(mover.stream) < second_looks
        if allowance > -_MOST_GAIN or second_look:
            rise = _local_rise(graph, links, draft, mover, changes, shares, of_groups, step)
            hopeless = (
                no_leaves and now.weakness == 0 and _leaves_a_leaf(graph, draft, mover, changes)
            )
            if not hopeless and (second_look or rise <= room):
                new, estimates = (
                    estimate(graph, draft.present, risks, after_of_groups),
                    estimates + 1,
                )
                as_strong = new.weakness == now.weakness and new.hazard - now.hazard <= room
                accepted = as_strong or new.weakness < now.weakness
                if accepted:
                    now, of_groups, after_of_groups = new, after_of_groups, of_groups
        if not accepted:
            undo(rules, draft, mover, changes)
            continue
        _commit(shares)
        value = now.hazard if energy.goal == len(draft.used) else draft.used[energy.goal]
        feasible = now.weakness == 0 and now.hazard <= energy.allowed
        for resource in range(len(draft.used)):
            feasible &= draft.used[resource] <= rules.caps[resource]
        if feasible and value < record:
            record = value
            for link in range(len(best)):
                best[link] = draft.present[link]
    return Outcome(record, estimates)


@lean
def _leaves_a_leaf(graph: Graph, draft: Draft, mover: Mover, changes: int) -> bool:
    """Whether a move leaves some terminal with a single link."""
    for change in range(changes):
        for side in range(2):
            node = graph.ends[mover.changes[change], side]
            if draft.degree[node] == 1 and graph.terminal[node]:
                return True
    return False


@lean
def _local_rise(
    graph: Graph,
    links: Adjacency,
    draft: Draft,
    mover: Mover,
    changes: int,
    shares: _Shares,
    of_groups: Floats,
    step: int,
) -> float:
    """The rise in the shares around a move, less the most that it may save on nearby groups."""
    shares.affected[0], rise, saving = 0, 0.0, 0.0
    for change in range(changes):
        for side in range(2):
            node = graph.ends[mover.changes[change], side]
            rise += _visit(graph, links, draft, shares, node, step)
            if draft.degree[node] == 2:
                continue
            for at in range(links.start[node], links.start[node + 1]):
                if draft.present[links.link[at]] and draft.degree[links.node[at]] == 2:
                    rise += _visit(graph, links, draft, shares, links.node[at], step)
    for index in range(shares.affected[0]):
        saving = max(saving, of_groups[shares.affected[1 + index]])
    return rise - saving


@lean
def _visit(
    graph: Graph, links: Adjacency, draft: Draft, shares: _Shares, node: int, step: int
) -> float:
    """Work out the new share of a node, or of all in its chain, and return their rise."""
    if shares.visited[node] == step:
        return 0.0
    first = count = shares.affected[0]
    shares.visited[node], shares.affected[1 + count], count = step, node, count + 1
    if draft.degree[node] == 2:
        hazard, gathered, taken = 0.0, 0.0, as_int(-1)
        for _ in range(2):
            at = _onward(links, draft.present, node, taken)
            taken = links.link[at] if at >= 0 else taken
            while at >= 0:
                link, other = links.link[at], links.node[at]
                hazard, gathered = hazard + gathered * graph.down[link], gathered + graph.down[link]
                if draft.degree[other] != 2 or shares.visited[other] == step:
                    break
                shares.visited[other], shares.affected[1 + count], count = step, other, count + 1
                at = _onward(links, draft.present, other, link)
    else:
        hazard = 1.0 if graph.terminal[node] else 0.0
        for at in range(links.start[node], links.start[node + 1]):
            if draft.present[links.link[at]]:
                hazard *= graph.down[links.link[at]]
    shares.affected[0], rise = count, hazard
    for index in range(first, count):
        member = shares.affected[1 + index]
        shares.after[member], rise = hazard / (count - first), rise - shares.now[member]
    return rise


@lean
def _onward(links: Adjacency, present: Flags, node: int, taken: int) -> int:
    """The place of a link that a node has, other than the one just taken; -1 if there is none."""
    for at in range(links.start[node], links.start[node + 1]):
        if present[links.link[at]] and links.link[at] != taken:
            return at
    return -1


@lean
def _commit(shares: _Shares) -> None:
    for index in range(shares.affected[0]):
        node = shares.affected[1 + index]
        shares.now[node] = shares.after[node]
