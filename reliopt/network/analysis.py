"""The reliability of a network that is given."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

from reliopt._support.interrupts import safe_interrupts
from reliopt.core.errors import noting_warnings
from reliopt.core.types import GraphLike, TableLike
from reliopt.files.graphs.unused import warn_of_attributes
from reliopt.network.engine.connectivity import DIRECT_WORK
from reliopt.network.engine.direct import direct_connectivity
from reliopt.network.given import Analysis, check_probability
from reliopt.network.measures import Measure
from reliopt.network.plain import plain_graph
from reliopt.network.result import Reliability, as_reliability

_CONNECTIVITY = Measure()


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
    risk_groups: TableLike | None = None,
    directed: bool = False,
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
        Whether to rank the links and groups by what protecting each would gain.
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
    risk_groups : list of dict, data frame or path, optional
        Shared-risk groups: a table of `group`, with its `probability` of failing or its `mtbf`
        and `mttr`. A link or node is in the groups that its column `groups` lists. A group with
        coordinates and a `radius` also takes every link that passes within that many kilometres.
    directed : bool, default False
        Whether links work only from `source` to `target`. The first terminal must then reach the
        others. A column `directed` says so link by link.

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
        "risk_groups": risk_groups,
        "directed": directed,
    }
    check_probability(link_reliability)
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
    risk_groups: TableLike | None = None,
    directed: bool = False,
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
        Whether to rank the links and groups by what protecting each would gain.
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
    risk_groups : list of dict, data frame or path, optional
        Shared-risk groups: a table of `group`, with its `probability` of failing or its `mtbf`
        and `mttr`. A link or node is in the groups that its column `groups` lists. A group with
        coordinates and a `radius` also takes every link that passes within that many kilometres.
    directed : bool, default False
        Whether links work only from `source` to `target`. The first terminal must then reach the
        others. A column `directed` says so link by link.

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
    return Analysis(
        graph=graph,
        link_reliability=link_reliability,
        terminals=terminals,
        measure=measure,
        max_hops=max_hops,
        demand=demand,
        threshold=threshold,
        importance=importance,
        nodes=nodes,
        columns=columns,
        defaults=defaults,
        undirected=undirected,
        time_limit=time_limit,
        memory_limit=memory_limit,
        seed=seed,
        risk_groups=risk_groups,
        directed=directed,
    ).results()


_DEFAULTS = reliability.__kwdefaults__ or {}
