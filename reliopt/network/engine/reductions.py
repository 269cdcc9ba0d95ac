"""Reductions that keep the probability that the terminals are connected.

Links that cannot fail are contracted, and those that cannot work are dropped. Then, until
nothing changes: parallel links become one, a node with one link goes, and a node with two links
becomes a link (Satyanarayana and Wood, 1985). What must work for sure is set aside as a factor.

Each node keeps a linked list of its half-links; half 2e + s is end s of link e. A link is
removed by setting its `up` to 0, and leaves a list when that is next walked.
"""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.kernels import inner, kernel, lean
from reliopt.network.engine.graph import (
    Graph,
    count_true,
    filled,
    find,
    first_true,
    singletons,
    unite,
)
from reliopt.network.engine.probability import ALWAYS, NEVER, Probability, both, either


class _Draft(NamedTuple):
    """A graph that is being rewritten."""

    node_of: Ints
    following: Ints
    first: Ints
    up: Floats
    down: Floats
    terminal: Flags
    node_down: Floats


@kernel
def simplify(graph: Graph) -> tuple[Graph, Probability]:
    """A smaller graph and a factor, which must both work for `graph` to work.

    The result is connected and has no parallel links. Its terminals cannot fail, and its nodes
    are in breadth-first order from one of them. It has no nodes if the factor is the answer.
    """
    draft, factor = _contract(graph)
    factor = both(factor, _reduce(draft))
    order = _reached(draft)
    reached_terminals = 0
    for node in order:
        reached_terminals += draft.terminal[node]
    if reached_terminals < count_true(draft.terminal):
        factor = NEVER
    settled = reached_terminals < 2 or factor.up == 0
    return _renumbered(draft, order[: 0 if settled else len(order)]), factor


@inner
def _contract(graph: Graph) -> tuple[_Draft, Probability]:
    size, links, ends = len(graph.terminal), len(graph.up), graph.ends
    terminal, node_down, factor = np.zeros(size, np.bool_), np.zeros(size), ALWAYS
    for node in range(size):
        if graph.terminal[node]:
            factor = both(factor, Probability(1.0 - graph.node_down[node], graph.node_down[node]))
        else:
            node_down[node] = graph.node_down[node]
    leader = singletons(size)
    for link in range(links):
        if graph.down[link] == 0 and node_down[ends[link, 0]] == node_down[ends[link, 1]] == 0:
            unite(leader, ends[link, 0], ends[link, 1])
    for node in range(size):
        leader[node] = find(leader, node)
        terminal[leader[node]] |= graph.terminal[node]
    node_of, following = np.empty(2 * links, np.int64), np.empty(2 * links, np.int64)
    first, up, down = filled(size, -1), np.zeros(links), np.empty(links)
    for link in range(links):
        one, other = leader[ends[link, 0]], leader[ends[link, 1]]
        if one != other and node_down[one] < 1 and node_down[other] < 1:
            up[link], down[link] = graph.up[link], graph.down[link]
            node_of[2 * link], node_of[2 * link + 1] = one, other
            following[2 * link], following[2 * link + 1] = first[one], first[other]
            first[one], first[other] = 2 * link, 2 * link + 1
    return _Draft(node_of, following, first, up, down, terminal, node_down), factor


@inner
def _reduce(draft: _Draft) -> Probability:
    """Apply the reductions until none applies, and return their factor."""
    size, terminals, factor = len(draft.first), count_true(draft.terminal), ALWAYS
    queue, idle, link_to = singletons(size), np.zeros(size, np.bool_), filled(size, -1)
    head, waiting = 0, size
    while waiting > 0 and terminals > 1:
        node = queue[head]
        head, waiting, idle[node] = head + 1 if head + 1 < size else 0, waiting - 1, True
        degree = _merge_parallels(draft, node, link_to)
        if degree == 0 or degree > 2:
            continue
        half = draft.first[node]
        last_half = half if degree == 1 else draft.following[half]
        one, other = draft.node_of[half ^ 1], draft.node_of[last_half ^ 1]
        if draft.terminal[node] and draft.terminal[one] and draft.terminal[other]:
            terminals -= 1
        elif draft.terminal[node] and degree == 2:
            continue
        removed = _remove_pendant(draft, half) if degree == 1 else _bypass(draft, half, last_half)
        factor = both(factor, removed)
        draft.first[node], draft.terminal[node] = -1, False
        for neighbour in (one, other):
            if idle[neighbour]:
                queue[(head + waiting) % size], idle[neighbour] = neighbour, False
                waiting += 1
    return factor


@lean
def _merge_parallels(draft: _Draft, node: int, link_to: Ints) -> int:
    """Tidy a node's list and return its degree. `link_to` is scratch space, all -1."""
    node_of, following, first, up, down, _, _ = draft
    half, degree = first[node], 0
    first[node] = -1
    while half >= 0:
        link, after = half >> 1, following[half]
        if up[link] > 0:
            twin = link_to[node_of[half ^ 1]]
            if twin >= 0:
                up[twin], down[twin] = either(
                    Probability(up[twin], down[twin]), Probability(up[link], down[link])
                )
                up[link] = 0.0
            else:
                link_to[node_of[half ^ 1]] = link
                following[half], first[node] = first[node], half
                degree += 1
        half = after
    half = first[node]
    while half >= 0:
        link_to[node_of[half ^ 1]] = -1
        half = following[half]
    return degree


@lean
def _remove_pendant(draft: _Draft, half: int) -> Probability:
    """A terminal needs its only link and the node beyond, which becomes a terminal."""
    link, neighbour = half >> 1, draft.node_of[half ^ 1]
    needed = Probability(draft.up[link], draft.down[link])
    draft.up[link] = 0.0
    if not draft.terminal[draft.node_of[half]]:
        return ALWAYS
    down = draft.node_down[neighbour]
    draft.terminal[neighbour], draft.node_down[neighbour] = True, 0.0
    return both(needed, Probability(1.0 - down, down))


@lean
def _bypass(draft: _Draft, kept: int, gone: int) -> Probability:
    """Replace a node and its two half-links by one link. A terminal needs either of them."""
    node_of, following, first, up, down, terminal, node_down = draft
    node, beyond = node_of[kept], node_of[gone ^ 1]
    one, other = (
        Probability(up[kept >> 1], down[kept >> 1]),
        Probability(up[gone >> 1], down[gone >> 1]),
    )
    if terminal[node]:
        factor = either(one, other)
        just_one = one.up * other.down + one.down * other.up
        through = Probability(one.up * other.up / factor.up, just_one / factor.up)
    else:
        factor = ALWAYS
        through = both(both(one, other), Probability(1.0 - node_down[node], node_down[node]))
    up[kept >> 1], down[kept >> 1] = through
    up[gone >> 1] = 0.0
    node_of[kept], following[kept], first[beyond] = beyond, first[beyond], kept
    return factor


@inner
def _reached(draft: _Draft) -> Ints:
    """The nodes that the first terminal can reach, nearest first."""
    order, seen = np.empty(len(draft.first), np.int64), np.zeros(len(draft.first), np.bool_)
    root = first_true(draft.terminal)
    if root < 0:
        return order[:0]
    order[0], seen[root] = root, True
    done, count = 0, 1
    while done < count:
        half = draft.first[order[done]]
        done += 1
        while half >= 0:
            neighbour = draft.node_of[half ^ 1]
            if draft.up[half >> 1] > 0 and not seen[neighbour]:
                order[count], seen[neighbour] = neighbour, True
                count += 1
            half = draft.following[half]
    return order[:count]


@inner
def _renumbered(draft: _Draft, order: Ints) -> Graph:
    size, most = len(order), len(draft.up)
    number, terminal, node_down = (
        filled(len(draft.first), -1),
        np.empty(size, np.bool_),
        np.empty(size),
    )
    for new in range(size):
        old = order[new]
        number[old], terminal[new], node_down[new] = new, draft.terminal[old], draft.node_down[old]
    ends, up, down, count = np.empty((most, 2), np.int64), np.empty(most), np.empty(most), 0
    for link in range(most):
        if draft.up[link] > 0 and number[draft.node_of[2 * link]] >= 0:
            for side in range(2):
                ends[count, side] = number[draft.node_of[2 * link + side]]
            up[count], down[count] = draft.up[link], draft.down[link]
            count += 1
    return Graph(ends[:count], up[:count], down[:count], terminal, node_down)
