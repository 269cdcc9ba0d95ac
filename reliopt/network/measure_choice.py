"""Checks the options of a measure against a network, and makes that measure."""

from numbers import Integral, Real

import numpy as np

from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.words import keyword
from reliopt.network.directed_pairs import DirectedPairs
from reliopt.network.engine.weak_points import NO_ROOT
from reliopt.network.grouped_measure import GroupedMeasure
from reliopt.network.measures import Measure, Pairs, PathSetMeasure, Reach
from reliopt.network.model import Network

NAMES = ("connectivity", "pairwise", "reach", "flow")


def choose_measure(
    network: Network, name: object, named: bool, max_hops: object, demand: object
) -> Measure:
    """Check a measure's options against a network, whose terminals were `named` or are all."""
    measure = _without_groups(network, keyword(name, NAMES), named, max_hops, demand)
    if isinstance(measure, Pairs) and network.arcs.root != NO_ROOT:
        measure = DirectedPairs(measure, network.arcs)
    groups = network.risk_groups.groups
    return GroupedMeasure(measure, groups) if len(groups.down) else measure


def _without_groups(
    network: Network, name: object, named: bool, max_hops: object, demand: object
) -> Measure:
    if name not in NAMES:
        raise InputError(
            f"there is no measure {quote(name)}; {suggest(name, NAMES)}", key="measure"
        )
    for key, value, owner in (("max_hops", max_hops, "connectivity"), ("demand", demand, "flow")):
        if value is not None and name != owner:
            raise InputError(f"this goes with the measure {owner}, not {name}", key=key)
    size, terminals = len(network.nodes), int(network.graph.terminal.sum())
    if name != "connectivity" and (size < 2 or network.graph.node_down.any()):
        cause = "needs two nodes or more" if size < 2 else "does not allow for nodes that fail"
        raise InputError(f"{name} {cause}; use connectivity", key="measure")
    if name == "reach":
        _require(named and terminals == 1, "for reach, name the one node to reach out from")
        return Reach(size - 1)
    if name == "flow":
        _require(terminals == 2, "for flow, name the two nodes that it goes between")
        return _flow(network, demand)
    _require(terminals > 1 or not named, "name two different nodes or more, or none for them all")
    if name == "pairwise":
        return Pairs(terminals * (terminals - 1) // 2)
    if max_hops is None:
        max_hops = size
    if isinstance(max_hops, bool) or not isinstance(max_hops, Integral) or int(max_hops) < 1:
        raise InputError(f"{quote(max_hops)} should be a whole number from 1 up", key="max_hops")
    hops = min(int(max_hops), size - 1)
    if hops == size - 1 and (network.arcs.root == NO_ROOT or size == 1):
        return Measure()
    return PathSetMeasure(hops, np.ones(network.link_count), 0.0, network.arcs)


def _require(condition: bool, fix: str) -> None:
    if not condition:
        raise InputError(fix, key="terminals")


def _flow(network: Network, demand: object) -> Measure:
    """Where no link has a capacity, each carries 1."""
    if isinstance(demand, bool) or not (isinstance(demand, Real) and 0 < float(demand) < np.inf):
        cause = "it is missing" if demand is None else f"{quote(demand)} is not above 0"
        raise InputError(f"{cause}; give the flow that must get through", key="demand")
    capacity = network.capacity
    if capacity is None:
        capacity = np.ones(network.link_count)
        graph = network.graph
        degrees = np.bincount(graph.ends.ravel(), minlength=len(network.nodes))
        if demand != int(float(demand)) or degrees[graph.terminal].min() < demand:
            raise InputError(
                f"no link has a capacity, and a demand of {float(demand):g} does not suit links "
                "that each carry 1; map a column to capacity, or set capacity = 1 if they do",
                place=network.name,
            )
    if (capacity >= float(demand)).all() and network.arcs.root == NO_ROOT:
        return Measure()
    return PathSetMeasure(0, capacity, float(demand), network.arcs)
