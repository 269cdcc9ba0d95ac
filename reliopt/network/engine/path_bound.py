"""A lower bound on the reliability of a graph of any width.

The terminals are connected if each reaches one that comes before it. These events only gain
from working links, so together they are at least as likely as if they were independent (Harris's
inequality). Each is bounded in turn by the exact reliability of a small subgraph: the terminal's
paths, a bundle of short paths that share few links. On a reliable network the product loses
almost nothing, since a failure then seldom leaves more than two parts.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.kernels import inner, kernel, lean
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.direct import direct_connectivity
from reliopt.network.engine.graph import Adjacency, Graph, adjacency
from reliopt.network.engine.paths import Paths, nearest, new_paths
from reliopt.network.engine.probability import Bounds, Probability, no_worse_than

_ROUNDS = 7
_FIRST_WORK = 1e4
_LEAST_GAIN = 1e-3


class _Bundle(NamedTuple):
    """A terminal's paths. In their subgraph, node 0 stands for all the earlier terminals."""

    earlier: Flags
    number: Ints
    """Of each node in the subgraph; 0 for one that is not in it."""
    nodes: Ints
    uses: Ints
    base_length: Floats
    paths: Paths


def path_bound(graph: Graph, budget: Budget) -> Iterator[Bounds]:
    """Each round doubles the paths of the terminals that still gained from the last one."""
    links, size = adjacency(graph), len(graph.terminal)
    bundle = _new_bundle(graph)
    terminals = np.flatnonzero(graph.terminal).tolist()
    risks, stale = np.zeros(size), np.zeros(size, np.int64)
    risks[terminals[1:]] = 1.0
    for doublings in range(_ROUNDS):
        bundle.earlier[:] = False
        for node in terminals:
            if budget.exhausted:
                break
            if risks[node] > 0 and stale[node] < 2:
                count = int(links.start[node + 1] - links.start[node]) << doublings
                work = min(_FIRST_WORK * 3**doublings, budget.affordable)
                risk = _detachment_risk(graph, links, bundle, node, count, work)
                budget.spend(500 * count + 0.1 * work)
                stale[node] = 0 if risk < risks[node] * (1 - _LEAST_GAIN) else stale[node] + 1
                risks[node] = min(risks[node], risk)
            bundle.earlier[node] = True
        if risks.max() < 1:
            log_up = math.fsum(np.log1p(-risks).tolist())
            yield no_worse_than(Probability(math.exp(log_up), -math.expm1(log_up)))


def _new_bundle(graph: Graph) -> _Bundle:
    size, count = len(graph.terminal), len(graph.up)
    risks = 1e-9 - np.log(graph.up) - np.log1p(-graph.node_down[graph.ends]).sum(axis=1) / 2
    lengths = 1 + risks / risks.mean()
    paths = new_paths(size, count)
    paths.length[:] = np.repeat(lengths, 2)
    number, nodes = np.zeros((2, size + 1), np.int64)
    return _Bundle(np.zeros(size, bool), number, nodes, np.zeros(count, np.int64), lengths, paths)


@kernel
def _detachment_risk(
    graph: Graph, links: Adjacency, bundle: _Bundle, node: int, count: int, work: float
) -> float:
    """At least the probability that `node` reaches no earlier terminal, from `count` paths."""
    size = _lay_paths(links, bundle, node, count)
    found = direct_connectivity(_subgraph(graph, links, bundle, size, True), 1.0, work)
    risk = found.worst.down
    if found.best.down != risk:
        risk = direct_connectivity(
            _subgraph(graph, links, bundle, size, False), 1.0, work
        ).worst.down
    for index in range(1, size):
        member = bundle.nodes[index]
        bundle.number[member] = 0
        for at in range(links.start[member], links.start[member + 1]):
            _set_uses(bundle, links.link[at], 0)
    return risk


@inner
def _lay_paths(links: Adjacency, bundle: _Bundle, source: int, count: int) -> int:
    """Fill the bundle, and return the size of its subgraph."""
    bundle.nodes[1], bundle.number[source], size = source, 1, 2
    for _ in range(count):
        node = nearest(links, bundle.paths, source, bundle.earlier)
        while node not in (source, -1):
            link = bundle.paths.link[node]
            _set_uses(bundle, link, bundle.uses[link] + 1)
            node = bundle.paths.previous[node]
            if bundle.number[node] == 0:
                bundle.nodes[size], bundle.number[node] = node, size
                size += 1
    return size


@lean
def _set_uses(bundle: _Bundle, link: int, uses: int) -> None:
    """A link grows longer with each use, so that later paths go around it."""
    length = bundle.base_length[link] * (1.0 + uses) * (1.0 + uses) * (1.0 + uses)
    bundle.uses[link] = uses
    bundle.paths.length[2 * link] = bundle.paths.length[2 * link + 1] = length


@inner
def _subgraph(graph: Graph, links: Adjacency, bundle: _Bundle, size: int, rungs: bool) -> Graph:
    """The paths, and with `rungs` all other links between their nodes too."""
    most, count = 0, 0
    terminal, node_down = np.zeros(size, np.bool_), np.zeros(size)
    for index in range(1, size):
        most += links.start[bundle.nodes[index] + 1] - links.start[bundle.nodes[index]]
        node_down[index] = graph.node_down[bundle.nodes[index]]
    terminal[0] = terminal[1] = True
    ends, up, down = np.empty((most, 2), np.int64), np.empty(most), np.empty(most)
    for index in range(1, size):
        for at in range(links.start[bundle.nodes[index]], links.start[bundle.nodes[index] + 1]):
            other, link = links.node[at], links.link[at]
            inside = bundle.earlier[other] or 0 < bundle.number[other] < index
            if inside and (rungs or bundle.uses[link] > 0):
                ends[count, 0], ends[count, 1] = index, bundle.number[other]
                up[count], down[count] = graph.up[link], graph.down[link]
                count += 1
    return Graph(ends[:count], up[:count], down[:count], terminal, node_down)
