"""Random changes to a design: trails that build and remove links by turns.

One step adds or drops a link, two move one of its ends, and four that return to their origin
exchange the ends of two links. Longer trails move a node from one chain to another.
"""

import math
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints, as_int
from reliopt._support.draws import Stream, below, uniform
from reliopt._support.kernels import lean
from reliopt.network.design.draft import Draft, Rules, flip
from reliopt.network.engine.graph import Adjacency

MOST_CHANGES = 24

_LENGTHS = np.array([1, 2, 2, 3, 3, 3, 4, 4, 4, 4, 5, 5, 6, 6, 6, 6])
_TWO_TRAILS = 0.15
_CLOSING = 0.6
_USUAL_RANK = 3.0  # of a link that is built, among those of its node by price


class Mover(NamedTuple):
    candidates_at: Adjacency
    """The links that could be built at each node, cheapest first."""
    origins: Ints
    """The nodes at which a trail may begin."""
    changes: Ints
    stream: Stream


def candidates_by_price(rules: Rules, prices: Floats) -> Adjacency:
    ends, up = rules.graph.ends, rules.graph.up
    links = np.flatnonzero((rules.gene >= 0) & (up > 0) & (ends[:, 0] != ends[:, 1]))
    near, far, links = ends[links].ravel(), ends[links, ::-1].ravel(), links.repeat(2)
    order = np.lexsort([prices[links], near])
    start = np.searchsorted(near[order], np.arange(len(rules.most_degree) + 1))
    return Adjacency(start, far[order], links[order])


def price_spread(candidates_at: Adjacency, prices: Floats) -> float:
    """How much dearer a node's fourth link usually is than its first."""
    start, links = candidates_at.start, candidates_at.link
    first, last = start[:-1], start[1:] - 1
    first, last = first[first <= last], last[first <= last]
    spreads = np.abs(prices[links[np.minimum(first + 3, last)]] - prices[links[first]])
    return max(float(np.median(spreads)) if len(spreads) else 0.0, 0.1)


@lean
def move(rules: Rules, draft: Draft, mover: Mover) -> int:
    """Change the draft, list the links that changed, and return how many they are."""
    count = as_int(0)
    for _ in range(1 + (uniform(mover.stream) < _TWO_TRAILS)):
        count = _trail(rules, draft, mover, count)
    for at in range(count):
        for side in range(2):
            node = rules.graph.ends[mover.changes[at], side]
            if draft.taken[node] > rules.most_degree[node]:
                undo(rules, draft, mover, count)
                return 0
    return count


@lean
def undo(rules: Rules, draft: Draft, mover: Mover, count: int) -> None:
    for at in range(count - 1, -1, -1):
        flip(rules, draft, mover.changes[at])


@lean
def _trail(rules: Rules, draft: Draft, mover: Mover, count: int) -> int:
    candidates_at, origins, changes, stream = mover
    origin = origins[below(stream, len(origins))]
    for _ in range(8):
        if draft.degree[origin] == 0 and not rules.graph.terminal[origin]:
            origin = origins[below(stream, len(origins))]
    node, adding = origin, uniform(stream) < 0.5
    for step in range(_LENGTHS[below(stream, len(_LENGTHS))]):
        closing = adding and step > 1 and node != origin and uniform(stream) < _CLOSING
        at = (
            _candidate(candidates_at, node, origin if closing else -1, stream)
            if adding
            else _built(candidates_at, draft, node, stream)
        )
        if at < 0 or draft.present[candidates_at.link[at]] == adding:
            break
        link = candidates_at.link[at]
        for earlier in range(count):
            if changes[earlier] == link:
                return count
        rival = draft.holder[rules.gene[link]]
        if adding and rival >= 0:
            flip(rules, draft, rival)
            changes[count], count = rival, count + 1
        flip(rules, draft, link)
        changes[count], count, node = link, count + 1, candidates_at.node[at]
        passing = not rules.graph.terminal[node] and draft.degree[node] == 1  # a relay's dead end
        adding ^= not passing
    return count


@lean
def _candidate(candidates_at: Adjacency, node: int, target: int, stream: Stream) -> int:
    """The place of a link to `target`, or of a cheap link to anywhere if that is -1."""
    start, stop, found = candidates_at.start[node], candidates_at.start[node + 1], -1
    if target < 0 and stop > start:
        spread = _USUAL_RANK if uniform(stream) < 0.9 else stop - start
        return as_int(start + int(-spread * math.log(uniform(stream))) % (stop - start))
    for at in range(start, stop):
        if candidates_at.node[at] == target and (found < 0 or uniform(stream) < 0.5):
            found = at
    return found


@lean
def _built(candidates_at: Adjacency, draft: Draft, node: int, stream: Stream) -> int:
    """The place of one of the new links at a node; -1 if an existing one is drawn."""
    skip = below(stream, draft.degree[node])
    for at in range(candidates_at.start[node], candidates_at.start[node + 1]):
        skip -= draft.present[candidates_at.link[at]]
        if skip < 0:
            return at
    return -1
