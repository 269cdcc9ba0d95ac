"""A quick estimate of a design's risk, from its cuts of up to two links or groups.

Each link off a spanning tree gets a random label, and each link of the tree the exclusive or of
the labels whose cycles pass through it. Some links are then a cut just when their labels cancel
(Pritchard and Thurimella, 2011): a bridge has the label 0, and two links with one label are a cut.
The hazard is the sum of the probabilities of such cuts, and of the cuts around branch nodes. Where
links are reliable it is within a percent or two of the unreliability, but it is no bound.
"""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.draws import scrambled
from reliopt._support.kernels import as_int, inner, kernel, lean
from reliopt.network.engine.graph import Adjacency, Graph, adjacency, first_true, subgraph
from reliopt.network.engine.groups import Groups
from reliopt.network.engine.weak_points import GROUP, LINK, NODE

APART = 1 << 40
"""The weakness of a design that leaves the terminals apart."""

_WORD = 64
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
    place, basis = np.empty(len(label), np.int64), np.empty(2 * _WORD, np.int64)
    hazard, weakness = 0.0, 0
    for link in range(len(label)):
        place[link] = _place(classes, label[link])
        if label[link] != 0:
            hazard += built.down[link] * classes.risk[place[link]]
            classes.label[place[link]] = label[link]
            classes.risk[place[link]] += built.down[link]
        elif reached[built.ends[link, 0]]:
            hazard, weakness = hazard + built.down[link], weakness + risks.survive[LINK]
    for node in range(len(reached)):
        degree, alone, rank = links.start[node + 1] - links.start[node], 1.0, as_int(0)
        for at in range(links.start[node], links.start[node + 1]):
            alone *= classes.risk[place[links.link[at]]] if label[links.link[at]] != 0 else 0.0
            if risks.survive[NODE]:
                rank = _extend(basis, rank, label[links.link[at]])
        if degree > 2 and graph.terminal[node]:
            hazard += alone
        if risks.survive[NODE] and reached[node]:
            weakness += degree - 1 - rank
    if len(risks.groups.down):
        more, cuts = _of_groups(graph, present, risks, label, classes, of_groups)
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
                label[link] = scrambled(link)
                passing[node] ^= label[link]
            else:
                order[tail], arrival[other], reached[other], tail = other, link, True, tail + 1
    for index in range(tail - 1, 0, -1):
        node = order[index]
        link = arrival[node]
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
def _extend(basis: Ints, rank: int, label: int) -> int:
    """Add a label to a basis unless it cancels with some of it, and return the new rank."""
    for index in range(rank):
        if label & basis[index] & -basis[index]:
            label ^= basis[index]
    basis[rank] = label
    return rank + (label != 0)


@inner
def _of_groups(
    graph: Graph, present: Flags, risks: Risks, label: Ints, classes: _Classes, of_nodes: Floats
) -> tuple[float, int]:
    """The hazard of groups that are a cut alone, with a link or in pairs; and the cuts in them."""
    groups, number = risks.groups, np.cumsum(present) - 1
    bases, ranks = (
        np.empty((len(groups.down), _WORD + 1), np.int64),
        np.zeros(len(groups.down), np.int64),
    )
    own, both, cuts = np.zeros(len(groups.down)), np.empty(_WORD + 1, np.int64), 0
    for group in range(len(groups.down)):
        rank, count, own_risk = as_int(0), 0, 0.0
        for link in groups.link[groups.start[group] : groups.start[group + 1]]:
            if present[link] and graph.up[link] > 0:
                rank, count = _extend(bases[group], rank, label[number[link]]), count + 1
                own_risk += graph.down[link]
        cuts += count - rank
        if rank < count:
            own[group] = groups.down[group]
            continue
        ranks[group], with_a_link = rank, -own_risk
        for subset in range(1, 1 << min(rank, _MOST_COMBINED)):
            combined = 0
            for index in range(min(rank, _MOST_COMBINED)):
                combined ^= bases[group, index] * (subset >> index & 1)
            with_a_link += classes.risk[_place(classes, combined)]
        own[group] = groups.down[group] * max(with_a_link, 0.0)
        for other in range(group if rank else 0):
            together = groups.down[group] * groups.down[other]
            if ranks[other] and together > risks.negligible:
                for index in range(rank):
                    both[index] = bases[group, index]
                if _cut_together(groups, present, label, number, group, other, both, rank):
                    own[group], own[other] = own[group] + together / 2, own[other] + together / 2
    for node in range(len(of_nodes)):
        of_nodes[node] = 0.0
    for group in range(len(own)):
        for link in groups.link[groups.start[group] : groups.start[group + 1]]:
            if present[link]:
                of_nodes[graph.ends[link, 0]] += own[group]
                of_nodes[graph.ends[link, 1]] += own[group]
    return own.sum(), cuts


@lean
def _cut_together(
    groups: Groups,
    present: Flags,
    label: Ints,
    number: Ints,
    group: int,
    other: int,
    basis: Ints,
    rank: int,
) -> bool:
    """Whether the further links of `other` cancel with the basis of `group`."""
    mine, stop = groups.start[group], groups.start[group + 1]
    for at in range(groups.start[other], groups.start[other + 1]):
        link = groups.link[at]
        if not present[link]:
            continue
        while mine < stop and groups.link[mine] < link:  # both are in rising order
            mine += 1
        if mine == stop or groups.link[mine] != link:
            if _extend(basis, rank, label[number[link]]) == rank:
                return True
            rank += 1
    return False
