"""The `feeder` kind: where to put switches, protection and ties on radial feeders."""

import functools
from collections.abc import Mapping, Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from reliopt._support.arrays import Floats, Ints
from reliopt.core.goals import Goals
from reliopt.core.objective import Effort
from reliopt.core.problem import Explanation, Problem
from reliopt.core.schema import Number, Schema
from reliopt.core.solver import Solver
from reliopt.core.types import GraphLike, Limits, MetricNames, Preference, TableLike
from reliopt.feeder.designs import FeederFormat, space_of
from reliopt.feeder.explanation import feeder_rows, gain_rows, node_rows, tie_rows
from reliopt.feeder.inputs import TABLES
from reliopt.feeder.means import curved_figures, equivalent_values, with_mean_repairs
from reliopt.feeder.objective import FeederObjective
from reliopt.feeder.operators import Operators
from reliopt.feeder.reading import check_costs, read_feeders
from reliopt.feeder.sources import FeederTables, read_tables
from reliopt.feeder.sums import main_index, objection
from reliopt.feeder.times import transfer_hours
from reliopt.feeder.worth import Worth
from reliopt.files.inputs.help import with_inputs
from reliopt.files.reading.keys import key_names, with_keys
from reliopt.files.reading.session import Reading
from reliopt.files.reading.uncertain_uses import drawn_key
from reliopt.files.words import identifier

_NAMES = ("source", "target", "node", "device")
_KEYS = key_names(each for inputs in TABLES.values() for each in inputs if each.name not in _NAMES)
_RATIO_OF_MEANS = "The caidi is the mean saidi over the mean saifi."
_TIES = "Each tie is taken to have the capacity for all that it may have to feed."


class _Options(Schema):
    energy_cost: Annotated[Number, Field(ge=0, le=1e100)] = 0.0


@with_inputs(TABLES)
class FeederProblem(Problem):
    """Radial distribution feeders: their supply indices, and where to add devices and ties.

    The metrics are `saifi`, `saidi`, `caidi`, `asai`, `maifi`, `unserved_energy` (kWh a year),
    `cost` and `investment`. Rates are for a year, and times are hours.

    Parameters
    ----------
    sections : list of dict, data frame, path or networkx graph
        The lines and cables, each between two nodes. A graph has the columns on its edges.
    nodes : list of dict, data frame or path, optional
        The load points. By default, the attributes of a graph's nodes.
    devices : list of dict, data frame or path
        The types of switches and protection.
    ties : list of dict, data frame or path, optional
        The normally open lines between nodes. One helps while its other end is live.
    transfer_time : float, optional
        The time that it takes to feed nodes from a tie.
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
    ignore : str or list of str, optional
        The headings of columns to pass over, or "unused" for all that name no input.
    defaults : dict, optional
        A value for each column that fills the rows which lack it: ``{"repair_time": 5}``.
    time_unit : str, optional
        The unit of all plain times and rates, in place of hours and years. The metrics keep theirs.
    **keys
        The same as `defaults`, one by one: ``repair_time=5``.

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
    tables = TABLES

    def __init__(
        self,
        sections: GraphLike,
        nodes: TableLike | None = None,
        devices: TableLike | None = None,
        *,
        ties: TableLike | None = None,
        transfer_time: float | str | None = None,
        supply: str | int | Sequence[str | int] | None = None,
        energy_cost: float | str | None = None,
        minimize: MetricNames = None,
        maximize: MetricNames = None,
        limits: Limits = None,
        preference: Preference = None,
        columns: Mapping[str, str] | None = None,
        ignore: str | Sequence[str] | None = None,
        defaults: Mapping[str, object] | None = None,
        time_unit: str | None = None,
        **keys: object,
    ) -> None:
        goals = Goals.stated(
            minimize=minimize, maximize=maximize, limits=limits, preference=preference
        )
        energy_cost = _Options.given(energy_cost=drawn_key("energy_cost", energy_cost)).energy_cost
        supplies = _supplies(supply)
        sources = {"sections": sections, "nodes": nodes, "devices": devices, "ties": ties}
        fills = with_keys(defaults, keys, _KEYS, FeederProblem)
        drawn_transfer = drawn_key("transfer_time", transfer_time)
        transfer = None if transfer_time is None else transfer_hours(drawn_transfer, time_unit)
        with Reading(TABLES, columns=columns, ignore=ignore, defaults=fills) as reading:
            tables = read_tables(reading, sources, bool(supplies))
            if energy_cost:
                reading.money_keys.append("energy_cost")
            elif "unserved_energy" not in goals.metrics:
                tables.nodes.irrelevant.add("load")
            self.feeders = read_feeders(tables, supplies, transfer, energy_cost, time_unit)
            has_cost_goal = not {"cost", "investment"}.isdisjoint(goals.metrics)
            check_costs(tables.devices, self.feeders, has_cost_goal)
        self.evaluator = FeederObjective(self.feeders, _lacking(tables))
        super().__init__(self.evaluator, space_of(self.feeders), **goals.to_dict())
        self.format = FeederFormat(self.space, self.feeders)
        self.files += reading.files
        is_transfer_certain = drawn_transfer == transfer_time
        self._curved = curved_figures(tables, self.feeders) if is_transfer_certain else None
        self._notes: list[str] = []

    def averaged(self) -> Self | None:
        """The means are exact unless a switching time or a life is uncertain, or caidi a goal."""
        if self._curved is None or "caidi" in self.goals.metrics:
            return None
        problem = self.rebuilt(equivalent_values(self.figures, self._curved))
        problem.feeders = with_mean_repairs(problem.feeders, self.figures, self._curved)
        problem.evaluator = FeederObjective(problem.feeders, self.evaluator.lacking)
        problem.objective = problem.evaluator
        problem.set_goals(self.goals)
        problem._notes = [_RATIO_OF_MEANS]
        return problem

    def solvers(self) -> list[Solver]:
        several = "it takes one objective" if len(self.goals.objectives) > 1 else ""
        return [
            Solver("exact", "reliopt.feeder.solvers.exact", objection(self.ranking)),
            Solver("local", "reliopt.feeder.solvers.local", several),
        ]

    def set_goals(self, goals: Goals) -> None:
        super().set_goals(goals)
        vars(self).pop("_operators", None)

    @functools.cached_property
    def _operators(self) -> Operators:
        budget = min(self.ranking.ceiling(name) for name in ("cost", "investment"))
        return Operators(self.evaluator.indices, budget)

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        """Placements from none to full, most of them sparse."""
        return self._operators.start(count, rng)

    def cross(self, firsts: Floats, seconds: Floats, rng: np.random.Generator) -> Floats:
        """Children that take some whole subtrees from their second parent."""
        return self._operators.cross(firsts, seconds, rng)

    def mutate(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """Designs in which a device or a tie has been added, dropped, moved or traded."""
        return self._operators.mutate(designs, rng)

    def repair(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """Take random additions away until the investment is within the limits."""
        return self._operators.repair(designs, rng)

    def simplified(self, design: Floats) -> Floats:
        """The design without the additions that change no index of the goals."""
        indices = self.evaluator.indices
        names = [name for name in self.goals.metrics if name not in ("cost", "investment")]
        if self.feeders.energy_cost:
            names.append("unserved_energy")
        names += self.goals.maximize
        whole = indices.of(design[None])
        for at in self._maybe_needless(design):
            fewer = design.copy()
            fewer[at] = 0
            found = indices.of(fewer[None])
            if all(abs(found[n][0] - whole[n][0]) <= 1e-14 * whole[n][0] for n in names):
                design = fewer
        return design

    def _maybe_needless(self, design: Floats) -> Ints:
        """The additions, the dearest first. Of very many, only those that seem worth least."""
        indices, added = self.evaluator.indices, np.flatnonzero(design)
        if len(added) > indices.few_designs:
            worths = Worth(self.feeders, main_index(self.goals, self.feeders)).of(design[None])[0]
            order = np.argsort(worths[added, design[added].astype(np.int64)], kind="stable")
            added = added[order[: indices.few_designs]]
        return added[np.argsort(-indices.prices(design[None])[0, added], kind="stable")]

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        feeders, indices = self.feeders, self.evaluator.indices
        by_node = indices.by_node(design)
        tables = {"nodes": node_rows(feeders, by_node), "feeders": feeder_rows(feeders, by_node)}
        if ties := tie_rows(indices, design):
            tables["ties"] = ties
        if gains := gain_rows(indices, design, self.goals):
            tables["gains"] = gains
        has_ties = any(tie.is_in(design) for tie in feeders.ties)
        return Explanation(tables, [_TIES, *self._notes] if has_ties else self._notes)


def _supplies(supply: object) -> list[str]:
    """The names of the nodes in the key `supply`."""
    if supply is None:
        return []
    return list(map(identifier, supply if isinstance(supply, list | tuple) else [supply]))


def _lacking(tables: FeederTables) -> dict[str, str]:
    """The metrics for which no row has a figure, each with the column that it needs."""
    needs = {
        "maifi": (tables.sections, "transient_rate"),
        "unserved_energy": (tables.nodes, "load"),
    }
    return {
        metric: column
        for metric, (table, column) in needs.items()
        if not any(row.has(column) for row in table)
    }
