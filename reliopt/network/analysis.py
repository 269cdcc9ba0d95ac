"""The reliability of a network that is given."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from reliopt._support.interrupts import safe_interrupts, safely
from reliopt.core.types import GraphLike, TableLike
from reliopt.files.inputs.help import with_inputs
from reliopt.network.engine.connectivity import DIRECT_WORK
from reliopt.network.engine.direct import direct_connectivity
from reliopt.network.engine.graph import Graph, parts_of
from reliopt.network.given import Analysis, budget_within, check_probability
from reliopt.network.inputs.declarations import GIVEN_TABLES
from reliopt.network.inputs.reader import with_keys
from reliopt.network.measures import Measure
from reliopt.network.plain import plain_graph
from reliopt.network.result import Reliability, as_reliability, tightening_results

_CONNECTIVITY = Measure()


@with_inputs(GIVEN_TABLES)
def reliability(
    graph: GraphLike,
    *,
    link_reliability: float | str | None = None,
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
    multigraph: bool = False,
    time_unit: str | None = None,
    ignore: str | Sequence[str] | None = None,
    **keys: object,
) -> Reliability:
    """A measure of a network: by default, the probability that all its nodes are connected.

    The exact value takes time exponential in the graph's width. Where the limits are too tight for
    it, the answer is proven bounds and a sampled estimate.

    Parameters
    ----------
    graph : networkx graph, list of dict, data frame or path
        The network: a table with a row for each link, or a file in GML, GraphML, SNDlib, node-link
        JSON or an edge list.
    link_reliability : float or str, optional
        The probability that each link works, in place of whatever the graph says. It may be
        uncertain: ``"uncertain(0.9, 0.99)"``.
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
        How nodes fail, or where they are.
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
        The groups of links that fail together.
    directed : bool, default False
        Whether links work only from `source` to `target`. The first terminal must then reach the
        others. A column `directed` says so link by link.
    multigraph : bool, default False
        Whether links that are listed in both directions are parallel two-way links.
    time_unit : str, optional
        The unit of the times and rates that give none, such as "hours".
    ignore : str or list of str, optional
        The headings to pass over, or "unused" for all that name no input.
    **keys
        A value for any column, as in `defaults`: ``mttr=4``.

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
        "defaults": with_keys(defaults, keys),
        "undirected": undirected,
        "time_limit": time_limit,
        "memory_limit": memory_limit,
        "seed": seed,
        "risk_groups": risk_groups,
        "directed": directed,
        "multigraph": multigraph,
        "time_unit": time_unit,
        "ignore": ignore,
    }
    check_probability(link_reliability)
    usual = all(value is _DEFAULTS[name] for name, value in options.items())
    plain = None
    if usual and not isinstance(link_reliability, str):
        plain = plain_graph(graph, link_reliability, terminals)
    if plain and (found := _of_plain_graph(plain.graph)):
        found.read_as.extend(plain.read_as)
        return found
    analysis = Analysis(
        graph=graph, link_reliability=link_reliability, terminals=terminals, **options
    )
    *_, last = analysis.results(only_last_counts=True)
    return last


def _of_plain_graph(graph: Graph) -> Reliability | None:
    """The answer under the default options; None where the full reader may have a warning."""
    with safe_interrupts():
        proven = direct_connectivity(graph, 1.0, DIRECT_WORK)
        if proven.exact:
            return as_reliability(_CONNECTIVITY, proven, None) if proven.worst.up > 0 else None
        if parts_of(graph).any():
            return None
    budget = budget_within(_DEFAULTS["time_limit"], _DEFAULTS["memory_limit"])
    budget.is_followed = False
    *_, last = safely(tightening_results(graph, _CONNECTIVITY, None, budget, _DEFAULTS["seed"]))
    return last


def stream(
    graph: GraphLike,
    *,
    link_reliability: float | str | None = None,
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
    multigraph: bool = False,
    time_unit: str | None = None,
    ignore: str | Sequence[str] | None = None,
    **keys: object,
) -> Iterator[Reliability]:
    """Ever tighter bounds on a measure of a network, which end where `reliability` does.

    Parameters
    ----------
    graph : networkx graph, list of dict, data frame or path
        The network: a table with a row for each link, or a file in GML, GraphML, SNDlib, node-link
        JSON or an edge list.
    link_reliability : float or str, optional
        The probability that each link works, in place of whatever the graph says. It may be
        uncertain: ``"uncertain(0.9, 0.99)"``.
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
        How nodes fail, or where they are.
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
        The groups of links that fail together.
    directed : bool, default False
        Whether links work only from `source` to `target`. The first terminal must then reach the
        others. A column `directed` says so link by link.
    multigraph : bool, default False
        Whether links that are listed in both directions are parallel two-way links.
    time_unit : str, optional
        The unit of the times and rates that give none, such as "hours".
    ignore : str or list of str, optional
        The headings to pass over, or "unused" for all that name no input.
    **keys
        A value for any column, as in `defaults`: ``mttr=4``.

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
        defaults=with_keys(defaults, keys),
        undirected=undirected,
        time_limit=time_limit,
        memory_limit=memory_limit,
        seed=seed,
        risk_groups=risk_groups,
        directed=directed,
        multigraph=multigraph,
        time_unit=time_unit,
        ignore=ignore,
    ).results()


_DEFAULTS = reliability.__kwdefaults__ or {}
