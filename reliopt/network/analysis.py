"""The reliability of a network that is given."""

import dataclasses
import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from reliopt._support import clock
from reliopt._support.interrupts import safe_interrupts, safely
from reliopt.core.errors import InputError, noting_warnings, quote, warn
from reliopt.core.types import GraphLike, TableLike
from reliopt.files.graphs.unused import warn_of_attributes
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.connectivity import DIRECT_WORK
from reliopt.network.engine.direct import direct_connectivity
from reliopt.network.engine.graph import parts_of
from reliopt.network.importance import link_importance
from reliopt.network.measures import Measure, choose_measure
from reliopt.network.plain import plain_graph
from reliopt.network.result import Reliability, as_reliability, tightening_results
from reliopt.network.sources import Network, NetworkReader

_CONNECTIVITY = Measure()
_MOST_THREADS = 4
_UNLIMITED_WORK = 1e15  # finite, so that what is spent can be told
_NO_IMPORTANCE = "the importance of the links needs more time or memory than the limits allow"


def reliability(
    graph: GraphLike,
    *,
    link_reliability: float | None = None,
    terminals: Iterable[Hashable] | None = None,
    measure: str = "connectivity",
    max_hops: int | None = None,
    demand: float | None = None,
    threshold: float | None = None,
    importance: bool = False,
    nodes: TableLike | None = None,
    columns: Mapping[str, str] | None = None,
    defaults: Mapping[str, object] | None = None,
    undirected: bool = False,
    time_limit: float = 60.0,
    memory_limit: float = 1000.0,
    seed: int = 0,
) -> Reliability:
    """A measure of a network: by default, the probability that all its nodes are connected.

    The exact value takes time exponential in the graph's width. Where the limits are too tight for
    it, the answer is proven bounds and a sampled estimate.

    Parameters
    ----------
    graph : networkx graph, list of dict, data frame or path
        The network. A table has a row for each link, with `source`, `target` and a way to its
        reliability. A file may also be GML, GraphML, SNDlib, node-link JSON or an edge list.
    link_reliability : float, optional
        The probability that each link works, in place of whatever the graph says.
    terminals : list, optional
        The nodes that must be connected; all of them by default. Others may serve as relays.
    measure : {"connectivity", "pairwise", "reach", "flow"}, default "connectivity"
        The probability that the terminals are connected; its mean over all pairs of them; the
        expected nodes that one terminal reaches; or the probability of carrying `demand`.
    max_hops : int, optional
        For connectivity, the most links by which each two terminals may be apart.
    demand : float, optional
        For flow, what must get from one terminal to the other.
    threshold : float, optional
        Stop as soon as the measure is proven to reach this, or to fall short of it.
    importance : bool, default False
        Whether to rank the links by what protecting each would gain.
    nodes : list of dict, data frame or path, optional
        A table of `node`, with its reliability or its coordinates.
    columns : dict, optional
        The heading that each of our columns has in the input: ``{"source": "Site A"}``.
    defaults : dict, optional
        A value for each column that fills the rows which lack it: ``{"mttr": 4}``.
    undirected : bool, default False
        Whether to take each arc of a directed graph, or each pair of opposite arcs, as one link.
    time_limit : float, default 60
        The seconds to spend, compilation aside.
    memory_limit : float, default 1000
        The megabytes to work in.
    seed : int, default 0
        The seed of the estimate that is sampled if the limits allow no exact value.

    Returns
    -------
    Reliability
        The value, its bounds, and whether it is exact.

    Raises
    ------
    InputError
        If the network cannot be read, or an option does not suit the measure.

    Examples
    --------
    >>> import networkx as nx
    >>> from reliopt.network import reliability
    >>> found = reliability(nx.cycle_graph(3), link_reliability=0.9)
    >>> round(found.value, 12), found.exact
    (0.972, True)
    """
    options: dict[str, Any] = {
        "measure": measure,
        "max_hops": max_hops,
        "demand": demand,
        "threshold": threshold,
        "importance": importance,
        "nodes": nodes,
        "columns": columns,
        "defaults": defaults,
        "undirected": undirected,
        "time_limit": time_limit,
        "memory_limit": memory_limit,
        "seed": seed,
    }
    _check_probability(link_reliability)
    usual = all(value is _DEFAULTS[name] for name, value in options.items())
    if usual and (plain := plain_graph(graph, link_reliability, terminals)):
        with safe_interrupts():
            proven = direct_connectivity(plain.graph, 1.0, DIRECT_WORK)
        if proven.exact and proven.worst.up > 0:
            found = as_reliability(_CONNECTIVITY, proven, None)
            if plain.of_links or plain.of_nodes:
                with noting_warnings() as heard:
                    warn_of_attributes("graph", plain.of_links, plain.of_nodes)
                found.warnings.extend(heard)
            return found
    *_, last = stream(graph, link_reliability=link_reliability, terminals=terminals, **options)
    return last


def stream(
    graph: GraphLike,
    *,
    link_reliability: float | None = None,
    terminals: Iterable[Hashable] | None = None,
    measure: str = "connectivity",
    max_hops: int | None = None,
    demand: float | None = None,
    threshold: float | None = None,
    importance: bool = False,
    nodes: TableLike | None = None,
    columns: Mapping[str, str] | None = None,
    defaults: Mapping[str, object] | None = None,
    undirected: bool = False,
    time_limit: float = 60.0,
    memory_limit: float = 1000.0,
    seed: int = 0,
) -> Iterator[Reliability]:
    """Ever tighter bounds on a measure of a network, which end where `reliability` does.

    Parameters
    ----------
    graph : networkx graph, list of dict, data frame or path
        The network. A table has a row for each link, with `source`, `target` and a way to its
        reliability. A file may also be GML, GraphML, SNDlib, node-link JSON or an edge list.
    link_reliability : float, optional
        The probability that each link works, in place of whatever the graph says.
    terminals : list, optional
        The nodes that must be connected; all of them by default. Others may serve as relays.
    measure : {"connectivity", "pairwise", "reach", "flow"}, default "connectivity"
        The probability that the terminals are connected; its mean over all pairs of them; the
        expected nodes that one terminal reaches; or the probability of carrying `demand`.
    max_hops : int, optional
        For connectivity, the most links by which each two terminals may be apart.
    demand : float, optional
        For flow, what must get from one terminal to the other.
    threshold : float, optional
        Stop as soon as the measure is proven to reach this, or to fall short of it.
    importance : bool, default False
        Whether to rank the links by what protecting each would gain.
    nodes : list of dict, data frame or path, optional
        A table of `node`, with its reliability or its coordinates.
    columns : dict, optional
        The heading that each of our columns has in the input: ``{"source": "Site A"}``.
    defaults : dict, optional
        A value for each column that fills the rows which lack it: ``{"mttr": 4}``.
    undirected : bool, default False
        Whether to take each arc of a directed graph, or each pair of opposite arcs, as one link.
    time_limit : float, default 60
        The seconds to spend, compilation aside.
    memory_limit : float, default 1000
        The megabytes to work in.
    seed : int, default 0
        The seed of the estimate that is sampled if the limits allow no exact value.

    Returns
    -------
    iterator of Reliability
        One each time that the bounds tighten or the estimate improves.

    Raises
    ------
    InputError
        If the network cannot be read, or an option does not suit the measure.

    Examples
    --------
    >>> import networkx as nx
    >>> from reliopt.network import stream
    >>> for found in stream(nx.grid_2d_graph(4, 4), link_reliability=0.9, threshold=0.9):
    ...     assert found.lower <= found.upper
    >>> found.verdict
    'reliable'
    """
    _check_probability(link_reliability)
    for key, limit in (("time_limit", time_limit), ("memory_limit", memory_limit)):
        _check(key, limit, lambda value: value > 0, "should be greater than 0")
    whole = isinstance(seed, Integral)
    _check("seed", seed, lambda value: whole and value >= 0, "should be a whole number from 0 up")
    source = NetworkReader(["cost"], columns or {}, defaults or {}, undirected, link_reliability)
    with noting_warnings() as heard, safe_interrupts():
        network = source.read(graph, nodes, terminals)
        chosen = choose_measure(network, measure, terminals is not None, max_hops, demand)
        if threshold is not None:
            _check_threshold(threshold, chosen)
        source.warn_of_unused(network)
        _warn_if_disconnected(network)
    budget = Budget(_UNLIMITED_WORK, clock.now() + time_limit, memory_limit * 1e6, _threads())
    found: Iterator[Reliability] = (
        dataclasses.replace(each, warnings=list(heard))
        for each in tightening_results(network.graph, chosen, threshold, budget, seed)
    )
    return safely(_with_importance(found, network, chosen, budget) if importance else found)


_DEFAULTS = reliability.__kwdefaults__ or {}


def _with_importance(
    found: Iterator[Reliability], network: Network, measure: Measure, budget: Budget
) -> Iterator[Reliability]:
    for last in found:
        yield last
    if (rows := link_importance(network, measure, budget, _UNLIMITED_WORK - budget.work)) is None:
        warn(_NO_IMPORTANCE)
        yield dataclasses.replace(last, warnings=[*last.warnings, _NO_IMPORTANCE])
    else:
        yield dataclasses.replace(last, importance=rows)


def _check_threshold(threshold: float, measure: Measure) -> None:
    most, slope = measure.lines[measure.headline]
    fix = f"is out of range; the {measure.headline} here runs from {most + slope:g} to {most:g}"
    _check("threshold", threshold, lambda value: most + slope <= value <= most, fix)


def _check_probability(value: object) -> None:
    if value is not None:
        fix = "is not a probability; give a value from 0 to 1"
        _check("link_reliability", value, lambda value: 0 <= value <= 1, fix)


def _check(key: str, value: object, holds: Callable[[Any], bool], otherwise: str) -> None:
    if isinstance(value, bool) or not (isinstance(value, float | Real) and holds(value)):
        raise InputError(f"{quote(value)} {otherwise}", key=key)


def _warn_if_disconnected(network: Network) -> None:
    part = parts_of(network.graph._replace(up=np.ones(len(network.table))))
    if part.any():
        first, other = network.nodes[0], network.nodes[part.astype(bool).argmax()]
        warn(
            f"{network.table.name}: the graph is disconnected, in {len(set(part.tolist()))} parts; "
            f"no links join {quote(first)} to {quote(other)}"
        )


def _threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)
