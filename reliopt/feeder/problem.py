"""The `feeder` kind: where to put switches, protection and ties on radial feeders."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.core.goals import Goals
from reliopt.core.objective import Effort
from reliopt.core.problem import Explanation, Problem
from reliopt.core.schema import Number, Schema
from reliopt.core.solver import Solver
from reliopt.core.types import GraphLike, Limits, MetricNames, Preference, TableLike
from reliopt.feeder.designs import FeederFormat, space_of
from reliopt.feeder.explanation import feeder_rows, gain_rows, node_rows, tie_rows
from reliopt.feeder.objective import FeederObjective
from reliopt.feeder.reading import (
    DEVICE_COLUMNS,
    NODE_COLUMNS,
    SECTION_COLUMNS,
    check_costs,
    hours,
    read_feeders,
)
from reliopt.feeder.sums import objection
from reliopt.feeder.ties import TIE_COLUMNS
from reliopt.files.document import GOAL_KEYS, Document
from reliopt.files.tables.money import check_money
from reliopt.files.tables.reader import read_table
from reliopt.files.tables.table import Row, Table
from reliopt.files.words import identifier

_TABLES = {"sections": SECTION_COLUMNS, "nodes": NODE_COLUMNS, "devices": DEVICE_COLUMNS}
_KEYS = ("transfer_time", "supply", "energy_cost", "columns")
_NAMES = ("source", "target", "node", "device")
_DEFAULT_KEYS = [name for names in _TABLES.values() for name in names if name not in _NAMES]
_TIES = "Each tie is taken to have the capacity for all that it may have to feed."


class _Options(Schema):
    energy_cost: Annotated[Number, Field(ge=0, le=1e100)] = 0.0
    columns: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, Any] = Field(default_factory=dict)


class FeederProblem(Problem):
    """Radial distribution feeders: their supply indices, and where to add devices and ties.

    The metrics are `saifi`, `saidi`, `caidi`, `asai`, `maifi`, `unserved_energy` (kWh a year),
    `cost` and `investment`. Rates are for a year, and times are hours.

    Parameters
    ----------
    sections : list of dict, data frame, path or networkx graph
        A table of `source`, `target`, `failure_rate` (or `length` and `failure_rate_per_km`) and
        `repair_time`. A section may have a `transient_rate`, a `device` at its supply end, and the
        `candidates` that may be added there. A graph has these on its edges.
    nodes : list of dict, data frame or path, optional
        A table of `node`, `customers`, `load` (mean kW), and `tie` or `tie_cost` for a tie to an
        independent supply. By default, the attributes of a graph's nodes.
    devices : list of dict, data frame or path
        A table of `device`, `protective`, `switching_time`, `cost` and `recloses`.
    ties : list of dict, data frame or path, optional
        The normally open lines between nodes: a table of `source`, `target` and `cost`. One with a
        cost may be built, and one without is there already. It helps while its other end is live.
    transfer_time : float, optional
        The hours that it takes to feed nodes from a tie.
    supply : str or list of str, optional
        The node or nodes that supply the feeders. By default, the one that is no section's target.
    energy_cost : float, optional
        The cost of each kWh that is not served. `cost` is then the investment plus that of a year.
    minimize, maximize : str or list of str, optional
        The metrics to optimise. Two or more in all give a Pareto front.
    limits : dict, optional
        For any metric, ``{"min": ...}``, ``{"max": ...}`` or both.
    preference : dict, optional
        A weight for each objective, by which one design is picked from the front.
    columns : dict, optional
        The heading that each of our columns has in its table: ``{"source": "From bus"}``.
    defaults : dict, optional
        A value for each column that fills the rows which lack it: ``{"repair_time": 5}``.

    Raises
    ------
    InputError
        If the sections form a loop, no supply reaches one, a feeder has no protection at its head,
        a device is not known, or one fault can cut off two nodes that have ``tie = 1``.

    Examples
    --------
    A fuse keeps the faults of the spur away from the town:

    >>> import reliopt
    >>> from reliopt.feeder import FeederProblem
    >>> problem = FeederProblem(
    ...     [
    ...         {"source": "bus", "target": "town", "failure_rate": 0.1, "device": "breaker"},
    ...         {"source": "town", "target": "farm", "failure_rate": 0.5, "candidates": "fuse"},
    ...     ],
    ...     nodes=[{"node": "town", "customers": 90}, {"node": "farm", "customers": 10}],
    ...     devices=[{"device": "breaker"}, {"device": "fuse", "cost": 400}],
    ...     defaults={"repair_time": 4, "protective": True, "switching_time": 1},
    ...     minimize="saidi",
    ... )
    >>> result = reliopt.solve(problem)
    >>> result.design, round(result.metrics["saidi"], 6)
    ([{'source': 'town', 'target': 'farm', 'device': 'fuse'}], 0.6)
    """

    kind = "feeder"

    def __init__(
        self,
        sections: GraphLike,
        nodes: TableLike | None = None,
        devices: TableLike | None = None,
        *,
        ties: TableLike | None = None,
        transfer_time: float | str | None = None,
        supply: str | int | Sequence[str | int] | None = None,
        energy_cost: float | None = None,
        minimize: MetricNames = None,
        maximize: MetricNames = None,
        limits: Limits = None,
        preference: Preference = None,
        columns: Mapping[str, str] | None = None,
        defaults: Mapping[str, object] | None = None,
    ) -> None:
        goals = Goals.stated(
            minimize=minimize, maximize=maximize, limits=limits, preference=preference
        )
        given = _Options.given(energy_cost=energy_cost, columns=columns, defaults=defaults)
        supplies = (
            supply if isinstance(supply, list | tuple) else [] if supply is None else [supply]
        )
        sources = {"sections": sections, "nodes": nodes, "devices": devices}
        if hasattr(sections, "is_directed"):
            sources |= _tables_of_graph(sections, nodes, bool(supplies))
        tables = _read_tables(sources, given)
        if hasattr(sections, "is_directed"):
            for row in tables[0]:
                row.label = f"edge {row.text('source')} to {row.text('target')}"
        tables.append(_read_ties(ties, given.columns))
        transfer = None if transfer_time is None else _transfer_hours(transfer_time)
        names = list(map(identifier, supplies))
        self.feeders = read_feeders(
            tables[0], tables[1], tables[2], tables[3], names, transfer, given.energy_cost
        )
        check_costs(tables[2], self.feeders, not {"cost", "investment"}.isdisjoint(goals.metrics))
        self.evaluator = FeederObjective(self.feeders, _lacking(tables[0], tables[1]))
        super().__init__(self.evaluator, space_of(self.feeders), **goals.to_dict())
        self.format = FeederFormat(self.space, self.feeders)
        self.files += [table.path for table in tables if table.path]
        check_money(tables, keys=["energy_cost"] * bool(given.energy_cost))
        for table, known in zip(tables, [*_TABLES.values(), TIE_COLUMNS], strict=True):
            table.warn_of_unread(known)
            table.warn_of_unused_defaults()

    def solvers(self) -> list[Solver]:
        several = "it takes one objective" if len(self.goals.objectives) > 1 else ""
        return [
            Solver("exact", "reliopt.feeder.solvers.exact", objection(self.ranking)),
            Solver("local", "reliopt.feeder.solvers.local", several),
        ]

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        """Placements from none to full, most of them sparse."""
        designs = self.space.sample(count, rng)
        return self.repair(designs * (rng.random(designs.shape) < rng.random((count, 1)) ** 3), rng)

    def repair(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """Take random additions away until the investment is within the limits."""
        budget = min(self.ranking.ceiling(name) for name in ("cost", "investment"))
        prices, order = self.evaluator.indices.prices(designs), rng.random(designs.shape).argsort()
        fits = np.take_along_axis(prices, order, axis=1).cumsum(axis=1) <= budget
        return np.asarray(designs * np.take_along_axis(fits, order.argsort(), axis=1))

    def simplified(self, design: Floats) -> Floats:
        """The design without the additions that change no index of the goals."""
        indices = self.evaluator.indices
        names = [name for name in self.goals.metrics if name not in ("cost", "investment")]
        names += ["unserved_energy"] * (self.feeders.energy_cost > 0)
        names += self.goals.maximize
        whole = indices.of(design[None])
        for at in np.argsort(-indices.prices(design[None])[0]):
            if design[at]:
                found = indices.of((fewer := design * (np.arange(len(design)) != at))[None])
                if all(abs(found[n][0] - whole[n][0]) <= 1e-14 * whole[n][0] for n in names):
                    design = fewer
        return design

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        feeders, indices = self.feeders, self.evaluator.indices
        by_node = indices.by_node(design)
        tables = {"nodes": node_rows(feeders, by_node), "feeders": feeder_rows(feeders, by_node)}
        if ties := tie_rows(indices, design):
            tables["ties"] = ties
        if gains := gain_rows(indices, design, self.goals):
            tables["gains"] = gains
        has_ties = any(tie.is_in(design) for tie in feeders.ties)
        return Explanation(tables, [_TIES] if has_ties else [])


def _lacking(sections: Table, nodes: Table) -> dict[str, str]:
    """The metrics for which no row has a figure, each with the column that it needs."""
    needs = (("maifi", sections, "transient_rate"), ("unserved_energy", nodes, "load"))
    return {
        metric: column
        for metric, table, column in needs
        if not any(row.has(column) for row in table)
    }


def _transfer_hours(given: float | str) -> float:
    try:
        return hours(Row(Table("", {}), "", {"transfer_time": given}), "transfer_time")
    except InputError as error:
        raise InputError(error.cause, key="transfer_time") from None


def _tables_of_graph(graph: Any, nodes: TableLike | None, has_supply: bool) -> dict[str, Any]:
    if not (graph.is_directed() or has_supply):
        raise InputError(
            "an undirected graph does not show its supply; name that node", key="supply"
        )
    sections = [
        own | {"source": one, "target": other} for one, other, own in graph.edges(data=True)
    ]
    own_nodes = [own | {"node": name} for name, own in graph.nodes(data=True) if own]
    if nodes is not None and any(row.keys() & NODE_COLUMNS[1:] for row in own_nodes):
        warn("the attributes of the graph's nodes are not used, as nodes is given")
    return {"sections": sections, "nodes": own_nodes if nodes is None else nodes}


def _read_tables(sources: Mapping[str, Any], given: _Options) -> list[Table]:
    for key, names, known in (
        ("columns", given.columns, [*_NAMES, *_DEFAULT_KEYS]),
        ("defaults", given.defaults, _DEFAULT_KEYS),
    ):
        for name in (name for name in names if name not in known):
            cause = f"{quote(name)} is not a column that is read here; {suggest(name, known)}"
            raise InputError(cause, key=f"{key}.{name}")
    tables = []
    for name, own in _TABLES.items():
        if sources[name] is None:
            raise InputError("this key is missing; give a file name or a list of rows", key=name)
        mapped = {ours: theirs for ours, theirs in given.columns.items() if ours in own}
        if name == "devices":  # its own heading is seldom that of the sections
            mapped.pop("device", None)
        defaults = {column: value for column, value in given.defaults.items() if column in own}
        tables.append(read_table(sources[name], own, name=name, columns=mapped, defaults=defaults))
    return tables


def _read_ties(source: TableLike | None, columns: Mapping[str, str]) -> Table:
    """The table of ties. It takes no defaults, as an empty cost says that a tie is there.

    It may use the headings that `columns` gives for the other tables, and `tie_cost` for `cost`.
    """
    if source is None:
        return Table("ties", {})
    table = read_table(source, TIE_COLUMNS, name="ties")
    borrowed = {ours: theirs for ours, theirs in columns.items() if ours in TIE_COLUMNS}
    mapped = {ours: theirs for ours, theirs in borrowed.items() if table.column_headed(theirs)}
    if not table.has("cost") and table.column_headed(
        heading := columns.get("tie_cost", "tie_cost")
    ):
        mapped["cost"] = heading
    return read_table(source, TIE_COLUMNS, name="ties", columns=mapped) if mapped else table


def from_document(document: Document) -> FeederProblem:
    """The feeders that a problem file describes."""
    document.check_keys([*_TABLES, "ties", *_KEYS, *_DEFAULT_KEYS])
    return FeederProblem(
        *map(document.table, _TABLES),
        ties=document.table("ties") if "ties" in document.keys else None,
        defaults=document.given(_DEFAULT_KEYS),
        **document.given([*GOAL_KEYS, *_KEYS]),
    )
