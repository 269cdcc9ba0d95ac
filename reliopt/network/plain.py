"""A short cut for networkx graphs that need no interpreting. Objectives call this in a loop."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.numbers import complement
from reliopt.network.engine.graph import Graph

_SIGNS_OF_FAILURE = ("reliab", "mtbf", "groups", "srlg")


class Plain(NamedTuple):
    """A graph, and the attributes of its links and of its nodes that went unused."""

    graph: Graph
    of_links: set[Any]
    of_nodes: set[Any]


def plain_graph(
    graph: Any, link_reliability: float | None, terminals: Iterable[Hashable] | None
) -> Plain | None:
    """The graph, or None if anything about it needs the full reader, or its error messages."""
    if not hasattr(graph, "is_multigraph") or graph.is_directed():
        return None
    of_nodes = {key for _, data in graph.nodes(data=True) for key in data}
    if any(sign in str(key).casefold() for key in of_nodes for sign in _SIGNS_OF_FAILURE):
        return None
    number = {node: index for index, node in enumerate(graph)}
    ends: list[int] = []
    attributes, parallel = [], graph.is_multigraph()
    for node, neighbours in graph.adjacency():
        one = number[node]
        for neighbour, data in neighbours.items():
            if (other := number[neighbour]) < one:
                continue
            for each in data.values() if parallel else (data,):
                ends += one, other
                attributes.append(each)
    if link_reliability is None:
        up = [each.get("reliability") for each in attributes]
        if not all(isinstance(each, float) and 0 <= each <= 1 for each in up):
            return None
        probability = np.array(up), np.array([complement(each) for each in up])
    else:
        chance = float(link_reliability)
        probability = (
            np.array([chance] * len(attributes)),
            np.array([complement(chance)] * len(attributes)),
        )
    terminal = np.array([terminals is None] * len(number))
    if terminals is not None:
        if not isinstance(terminals, list | tuple | set) or not all(map(graph.has_node, terminals)):
            return None
        terminal[[number[node] for node in terminals]] = True
    if not ends or (terminals is not None and terminal.sum() < 2):
        return None
    of_links = set().union(*attributes)
    if any(str(key).casefold() in ("groups", "directed") for key in of_links):
        return None
    if link_reliability is None:
        of_links.discard("reliability")
    arrays = Graph(
        np.array(ends, np.int64).reshape(-1, 2), *probability, terminal, np.zeros(len(number))
    )
    return Plain(arrays, of_links, of_nodes)
