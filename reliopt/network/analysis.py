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
from reliopt.files.graphs.unused import warn_of_attributes
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.connectivity import DIRECT_WORK
from reliopt.network.engine.direct import settle
from reliopt.network.engine.graph import parts_of
from reliopt.network.importance import link_importance
from reliopt.network.measures import Measure, choose_measure
from reliopt.network.plain import plain_graph
from reliopt.network.result import Reliability, finding, findings
from reliopt.network.sources import Network, Source

_CONNECTIVITY = Measure()
_MOST_THREADS = 4
_UNLIMITED_WORK = 1e15  # finite, so that what is spent can be told
_NO_IMPORTANCE = "the importance of the links needs more time or memory than the limits allow"


def reliability(
    graph: Any,
    *,
    link_reliability: float | None = None,
    terminals: Iterable[Hashable] | None = None,
    **options: Any,
) -> Reliability:
    """A measure of a network: by default, the probability that all its nodes are connected.

    It is the last thing that `stream` yields, and takes the same options.

    >>> reliability(networkx.cycle_graph(3), link_reliability=0.9).value
    0.972
    """
    _check_probability(link_reliability)
    if not options and (plain := plain_graph(graph, link_reliability, terminals)):
        with safe_interrupts():
            bracket = settle(plain.graph, 1.0, DIRECT_WORK)
        if bracket.exact and bracket.worst.up > 0:
            found = finding(_CONNECTIVITY, bracket, None)
            if plain.of_links or plain.of_nodes:
                with noting_warnings() as heard:
                    warn_of_attributes("graph", plain.of_links, plain.of_nodes)
                found.warnings.extend(heard)
            return found
    *_, last = stream(graph, link_reliability=link_reliability, terminals=terminals, **options)
    return last


def stream(
    graph: Any,
    *,
    link_reliability: float | None = None,
    terminals: Iterable[Hashable] | None = None,
    measure: str = "connectivity",
    max_hops: int | None = None,
    demand: float | None = None,
    threshold: float | None = None,
    importance: bool = False,
    nodes: Any = None,
    columns: Mapping[str, str] | None = None,
    defaults: Mapping[str, Any] | None = None,
    undirected: bool = False,
    time_limit: float = 60.0,
    memory_limit: float = 1000.0,
    seed: int = 0,
) -> Iterator[Reliability]:
    """Ever tighter bounds on a measure of a network, which end at the exact value if there is time.

    `graph` is a networkx graph, records, a data frame, or the path of a table or a graph file.
    `nodes` is a table of nodes that fail. `columns` maps our column names to theirs, and
    `defaults` fill empty cells. With a `threshold`, the stream ends at the verdict.

    The exact value takes time exponential in the graph's width. Where `time_limit` seconds or
    `memory_limit` megabytes are too few, the stream ends with bounds and a sampled estimate.
    """
    _check_probability(link_reliability)
    for key, limit in (("time_limit", time_limit), ("memory_limit", memory_limit)):
        _check(key, limit, lambda value: value > 0, "should be greater than 0")
    whole = isinstance(seed, Integral)
    _check("seed", seed, lambda value: whole and value >= 0, "should be a whole number from 0 up")
    source = Source(["cost"], columns or {}, defaults or {}, undirected, link_reliability)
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
        for each in findings(network.graph, chosen, threshold, budget, seed)
    )
    return safely(_with_importance(found, network, chosen, budget) if importance else found)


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
