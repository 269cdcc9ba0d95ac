"""A short cut for networkx graphs that need no interpreting. Objectives call this in a loop."""

import functools
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.numbers import complement
from reliopt.core.types import Record
from reliopt.files.reading.matching import closeness, could_be
from reliopt.network.engine.graph import Graph
from reliopt.network.inputs.declarations import GIVEN_TABLES

_WITHOUT_EFFECT = {"length", "fallback_length", "capacity", "max_degree"}


class Plain(NamedTuple):
    """A graph, and how each of its attributes was read."""

    graph: Graph
    read_as: list[Record]


@functools.lru_cache(maxsize=1024)
def _is_without_effect(table: str, attribute: str) -> bool:
    """Whether an attribute cannot bear on the connectivity, whatever values it has."""
    inputs = (each for each in GIVEN_TABLES[table] if each.name not in _WITHOUT_EFFECT)
    return not any(
        closeness(each, attribute) is not None or could_be(each, attribute, ["1"])
        for each in inputs
        if not (each.harmless or each.required)
    )


def plain_graph(
    graph: Any, link_reliability: float | None, terminals: Iterable[Hashable] | None
) -> Plain | None:
    """The graph, or None if anything about it needs the full reader, or its error messages."""
    if not hasattr(graph, "is_multigraph") or graph.is_directed():
        return None
    of_nodes = {str(key): None for _, data in graph.nodes(data=True) for key in data}
    if not all(_is_without_effect("nodes", key) for key in of_nodes):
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
    of_links = sorted(map(str, set().union(*attributes)))
    if not all(key == "reliability" or _is_without_effect("graph", key) for key in of_links):
        return None
    inputs: dict[str, str | None] = dict.fromkeys([*of_links, *of_nodes])
    if link_reliability is None:
        inputs["reliability"] = "reliability"
    read_as: list[Record] = [
        {"file": "graph", "heading": heading, "input": name, "unit": None}
        for heading, name in inputs.items()
    ]
    arrays = Graph(
        np.array(ends, np.int64).reshape(-1, 2), *probability, terminal, np.zeros(len(number))
    )
    return Plain(arrays, read_as)
