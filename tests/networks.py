"""Graphs and checks that the tests of the network engine share."""

import random
import warnings

import networkx as nx

from reliopt import InputWarning
from reliopt.network.given import Analysis


def glued(first, second, shared):
    """Two graphs that have the nodes in `shared` in common."""
    apart = {node: ("second", node) for node in second if node not in shared}
    return nx.compose(first, nx.relabel_nodes(second, apart))


def k11_pair():
    graph = glued(nx.complete_graph(11), nx.complete_graph(11), {0, 1})
    graph.remove_edge(0, 1)
    return graph


def grid(size):
    return nx.grid_2d_graph(size, size)


def with_failing_nodes(graph, seed, most=3):
    rng = random.Random(seed)
    for node in rng.sample(list(graph), min(most, len(graph))):
        graph.nodes[node]["reliability"] = rng.choices([0, rng.random(), 0.999], [1, 12, 6])[0]
    return graph


def arrays_of(graph, terminals=None, p=None):
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # of a disconnected one
        return Analysis(graph=graph, terminals=terminals, link_reliability=p).network.graph


def assert_holds(all_bounds, down):
    for worst, best in all_bounds:
        assert best.down * (1 - 1e-9) <= down <= worst.down * (1 + 1e-9)
        assert worst.up - 1e-13 <= 1 - down <= best.up + 1e-13


def assert_closes_on(all_bounds, down):
    all_bounds = list(all_bounds)
    assert_holds(all_bounds, down)
    assert all_bounds[-1].exact
