"""A quick estimate of a design's risk, from its cuts of up to two links or groups.

Each link off a spanning tree gets a random label, and each link of the tree the exclusive or of
the labels whose cycles pass through it. Some links are then a cut just when their labels cancel
(Pritchard and Thurimella, 2011): a bridge has the label 0, and two links with one label are a cut.
The top bits of a label mark the terminals beyond the link in the same way, so they cancel only for
a cut that leaves the terminals together.

The hazard is the sum of the probabilities of the cuts that part the terminals, and of those around
branch nodes. Where links are reliable it is close to the unreliability, but it is no bound.
"""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints, as_int
from reliopt._support.draws import scrambled
from reliopt._support.kernels import inner, kernel, lean
from reliopt.network.engine.graph import (
    Adjacency,
    Graph,
    adjacency,
    count_true,
    first_true,
    subgraph,
)
from reliopt.network.engine.groups import Groups
from reliopt.network.engine.weak_points import GROUP, LINK, NODE

APART = 1 << 40
"""The weakness of a design that leaves the terminals apart."""

_WORD = 64
_CYCLES = (1 << 40) - 1  # the bits of a label that come from cycles
_MOST_COMBINED = 6  # links of a group, of which all subsets are tried with one more link


class Risks(NamedTuple):
    """What counts besides the failures of single links."""

    groups: Groups
    survive: Flags
    """Whether a design must survive the loss of any one link, node and group."""
    negligible: float
    """Two groups that fail together less often than this are passed over."""


class Estimate(NamedTuple):
    hazard: float
    weakness: int
    """How far the design is from surviving what it must; 0 if it does."""


class _Classes(NamedTuple):
    """A hash table from a label to the total risk of the links that have it."""

    label: Ints
    risk: Floats


@kernel
def estimate(graph: Graph, present: Flags, risks: Risks, of_groups: Floats) -> Estimate:
    """`of_groups` gets, for each node, the hazard of the groups that its links are in."""
    built = subgraph(graph, present)
    links = adjacency(built)
    label, reached = _labels(built, links)
    for node in range(len(reached)):
        if graph.terminal[node] and not reached[node]:
            return Estimate(1.0, APART)
    size = 4
    while size < 2 * len(label):
        size *= 2
    classes = _Classes(np.zeros(size, np.int64), np.zeros(size))
    harmless = _Classes(np.zeros(size, np.int64), np.zeros(size))  # by the whole label
    spanning = len(risks.groups.down) == 0 and count_true(graph.terminal) == len(reached)
    place, basis = np.empty(len(label), np.int64), np.empty(_WORD + 1, np.int64)
    hazard, weakness = 0.0, 0
    for link in range(len(label)):
        down, cycles = built.down[link], label[link] & _CYCLES
        place[link] = _place(classes, cycles)
        if cycles != 0:
            partners = _add(classes, place[link], cycles, down)
            if not spanning:
                partners -= _add(harmless, _place(harmless, label[link]), label[link], down)
            hazard += down * partners
        elif label[link] != 0:
            hazard, weakness = hazard + down, weakness + risks.survive[LINK]
    for node in range(len(reached)):
        degree, alone, rank = 0, 1.0, as_int(0)
        for at in range(links.start[node], links.start[node + 1]):
            own = label[links.link[at]]
            if own != 0:  # it does not only lead to relays
                degree += 1
                alone *= classes.risk[place[links.link[at]]] if own & _CYCLES else 0.0
            if risks.survive[NODE]:
                rank = _extend(basis, rank, own)
        if degree > 2 and graph.terminal[node]:
            hazard += alone
        weakness += max(_cuts_in(basis, rank) - graph.terminal[node], 0)
    if len(risks.groups.down):
        more, cuts = _of_groups(graph, present, risks, label, classes, harmless, of_groups)
        hazard, weakness = hazard + more, weakness + cuts * risks.survive[GROUP]
    return Estimate(hazard, weakness)


@inner
def _labels(graph: Graph, links: Adjacency) -> tuple[Ints, Flags]:
    """The label of each link, and the nodes that the first terminal is connected to."""
    size = len(graph.terminal)
    label, passing = np.zeros(len(graph.up), np.int64), np.zeros(size, np.int64)
    order, arrival = np.empty(size, np.int64), np.empty(size, np.int64)
    reached, root = np.zeros(size, np.bool_), first_true(graph.terminal)
    order[0], arrival[root], reached[root], head, tail = root, -1, True, 0, 1
    while head < tail:
        node, head = order[head], head + 1
        for at in range(links.start[node], links.start[node + 1]):
            link, other = links.link[at], links.node[at]
            if link == arrival[node] or graph.up[link] == 0:
                continue
            if reached[other]:
                label[link] = scrambled(link) & _CYCLES
                passing[node] ^= label[link]
            else:
                order[tail], arrival[other], reached[other], tail = other, link, True, tail + 1
    for index in range(tail - 1, 0, -1):
        node = order[index]
        link = arrival[node]
        if graph.terminal[node]:
            passing[node] ^= scrambled(-1 - node) & ~_CYCLES
        label[link] = passing[node]
        passing[graph.ends[link, 0] + graph.ends[link, 1] - node] ^= passing[node]
    return label, reached


@lean
def _place(classes: _Classes, label: int) -> int:
    last = len(classes.label) - 1
    place = label & last
    while classes.label[place] != 0 and classes.label[place] != label:
        place = (place + 1) & last
    return place


@lean
def _add(classes: _Classes, place: int, label: int, down: float) -> float:
    """Add a link to its class, and return the risk of the links that were there before."""
    before: float = classes.risk[place]
    classes.label[place], classes.risk[place] = label, before + down
    return before


@lean
def _cuts_in(basis: Ints, rank: int) -> int:
    """How many independent cuts that part the terminals the links of a basis hold."""
    cuts = 0
    for index in range(rank):
        cuts += basis[index] & _CYCLES == 0
    return cuts


@lean
def _extend(basis: Ints, rank: int, label: int) -> int:
    """Add a label to a basis unless it cancels with some of it, and return the new rank."""
    for index in range(rank):
        if label & basis[index] & -basis[index]:
            label ^= basis[index]
    basis[rank] = label
    return rank + (label != 0)


@inner
def _of_groups(
    graph: Graph,
    present: Flags,
    risks: Risks,
    label: Ints,
    classes: _Classes,
    harmless: _Classes,
    of_nodes: Floats,
) -> tuple[float, int]:
    """The hazard of groups that are a cut alone, with a link or in pairs; and the cuts in them."""
    groups, number = risks.groups, np.cumsum(present) - 1
    bases, ranks = (
        np.empty((len(groups.down), _WORD + 1), np.int64),
        np.zeros(len(groups.down), np.int64),
    )
    own, both, cuts = np.zeros(len(groups.down)), np.empty(_WORD + 1, np.int64), 0
    for group in range(len(groups.down)):
        rank = as_int(0)
        for link in groups.link[groups.start[group] : groups.start[group + 1]]:
            if present[link]:
                rank = _extend(bases[group], rank, label[number[link]])
        if _cuts_in(bases[group], rank):
            own[group], cuts = groups.down[group], cuts + _cuts_in(bases[group], rank)
            continue
        ranks[group], with_a_link = rank, 0.0
        for subset in range(1, 1 << min(rank, _MOST_COMBINED)):
            combined = 0
            for index in range(min(rank, _MOST_COMBINED)):
                combined ^= bases[group, index] * (subset >> index & 1)
            with_a_link += classes.risk[_place(classes, combined & _CYCLES)]
            with_a_link -= harmless.risk[_place(harmless, combined)]
        own[group] = groups.down[group] * max(with_a_link, 0.0)
        for other in range(group if rank else 0):
            together = groups.down[group] * groups.down[other]
            if ranks[other] and together > risks.negligible:
                for index in range(rank):
                    both[index] = bases[group, index]
                joint = rank
                for index in range(ranks[other]):
                    joint = _extend(both, joint, bases[other, index])
                if _cuts_in(both, joint):
                    own[group], own[other] = own[group] + together / 2, own[other] + together / 2
    for node in range(len(of_nodes)):
        of_nodes[node] = 0.0
    for group in range(len(own)):
        for link in groups.link[groups.start[group] : groups.start[group + 1]]:
            if present[link]:
                of_nodes[graph.ends[link, 0]] += own[group]
                of_nodes[graph.ends[link, 1]] += own[group]
    return own.sum(), cuts
