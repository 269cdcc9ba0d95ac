"""The `network` kind: which links to build."""

import functools
import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from pydantic import Field

from reliopt.core.arrays import Flags, Floats
from reliopt.core.goals import Goals
from reliopt.core.problem import Limits, Metrics, Obstacle, Preference, Problem
from reliopt.core.rows import Rows
from reliopt.core.schema import Names, Schema, Switch
from reliopt.files.document import GOAL_KEYS, Document
from reliopt.network.candidates import Candidates
from reliopt.network.measures import choose_measure
from reliopt.network.objective import MEASURE_OF, NetworkObjective
from reliopt.network.obstacles import find_obstacle
from reliopt.network.repair import Rules, repair_all
from reliopt.network.sources import LINK_COLUMNS, NODE_COLUMNS, Source

_MEASURED = ("reliability", "unreliability", *MEASURE_OF)
_OPTIONAL_COLUMNS = ("option", "existing")
_PRICE_NOISE = 0.4


class _Options(Schema):
    resources: Names = ()
    undirected: Switch = False
    columns: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, Any] = Field(default_factory=dict)


class NetworkProblem(Problem):
    """Choose links so that the terminals, by default all nodes, are connected.

    `links` is a networkx graph, a list of records, a data frame or the path of a table, with
    `source`, `target`, `cost` and `reliability`. `columns` maps these names to the ones it uses,
    and `defaults` fill the cells that it leaves empty.
    """

    kind = "network"
    design_columns = ("source", "target")
    optional_design_columns = ("option", "link")
    every_design_is_valid = False

    def __init__(
        self,
        links: Any,
        *,
        minimize: Metrics = None,
        maximize: Metrics = None,
        limits: Limits = None,
        preference: Preference = None,
        terminals: Iterable[Hashable] | None = None,
        measure: str = "connectivity",
        max_hops: int | None = None,
        demand: float | None = None,
        nodes: Any = None,
        undirected: bool = False,
        resources: Metrics = None,
        columns: Mapping[str, str] | None = None,
        defaults: Mapping[str, Any] | None = None,
    ) -> None:
        goals = Goals.stated(
            minimize=minimize, maximize=maximize, limits=limits, preference=preference
        )
        options = _Options.given(
            resources=resources, undirected=undirected, columns=columns, defaults=defaults
        )
        named = _resource_names(goals, options.resources)
        source = Source(
            [*_OPTIONAL_COLUMNS, *named], options.columns, options.defaults, options.undirected
        )
        network = source.read(links, nodes, terminals)
        self.measure = choose_measure(network, measure, terminals is not None, max_hops, demand)
        table = network.table
        table.require(*options.resources, *(["cost"] if "cost" in goals.metrics else []))
        self.candidates = Candidates(network, [name for name in named if table.has(name)])
        self._define(
            NetworkObjective(self.candidates, self.measure),
            self.candidates.space,
            goals,
            self._content(),
        )
        self.depend_on([measure, self.measure.describe()])
        if table.path or not (network.files or hasattr(links, "is_multigraph")):
            table.warn_of_unread(source.link_columns, named)
        self.files += network.files

    def _content(self) -> object:
        candidates, network = self.candidates, self.candidates.network
        arrays = [*network.graph, candidates.existing, *candidates.resources.values()]
        return [network.nodes, candidates.options, [array.tolist() for array in arrays]]

    @functools.cached_property
    def _rules(self) -> Rules:
        resources = self.candidates.resources
        capped = [name for name in resources if self.ranking.ceiling(name) < math.inf]
        return Rules(
            self.candidates.network.graph,
            self.candidates.gene,
            np.array([resources[name] for name in capped]).reshape(-1, len(self.candidates.gene)),
            np.array([self.ranking.ceiling(name) * (1 + 1e-12) for name in capped], float),
        )

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        """Cheap spanning trees, strengthened to various degrees."""
        present = np.tile(self.candidates.existing, (count, 1))
        risk = min(1.0, self.ranking.ceiling("unreliability"))
        decades = 12 if {*_MEASURED} & {*self.goals.objectives} else 1
        return self._repaired(present, risk * 10 ** -rng.uniform(0, decades, count), rng)

    def repair(self, designs: Floats, rng: np.random.Generator) -> Floats:
        risks = np.full(len(designs), self.ranking.ceiling("unreliability") * (1 + 1e-9))
        return self._repaired(self.candidates.present(designs), risks, rng)

    def _repaired(self, present: Flags, risks: Floats, rng: np.random.Generator) -> Floats:
        noise = rng.uniform(0, 2 * _PRICE_NOISE, (len(present), 1))
        prices = self.prices() * np.exp(noise * rng.standard_normal(present.shape))
        repair_all(self._rules, present, prices, np.argsort(prices), risks)
        return self.candidates.designs(present)

    def prices(self) -> Floats:
        """What each link takes of all that is minimised or limited, as one positive number."""
        prices = np.full(len(self.candidates.gene), 1e-9)
        for name, amounts in self.candidates.resources.items():
            if name in self.goals.metrics and amounts.any():
                prices += amounts / amounts.mean()
        return prices

    def obstacle(self) -> Obstacle | None:
        return find_obstacle(self, self.candidates, self._rules)

    def design_rows(self, design: Floats) -> list[dict[str, Any]]:
        return self.candidates.rows(design)

    def design_in_one_row(self, rows: list[dict[str, Any]]) -> dict[str, Any]:
        return {"links": "; ".join(" - ".join(map(str, row.values())) for row in rows)}

    def read_design(self, rows: Rows) -> Floats:
        return self.candidates.read(rows)

    def default_design(self) -> Floats:
        return self.candidates.strongest()


def _resource_names(goals: Goals, resources: Iterable[str]) -> list[str]:
    taken = (*_MEASURED, "source", "target", *_OPTIONAL_COLUMNS)
    return [
        name for name in dict.fromkeys(["cost", *goals.metrics, *resources]) if name not in taken
    ]


def from_document(document: Document) -> NetworkProblem:
    goals = Goals.stated(**document.given(GOAL_KEYS))
    resources = _Options.check(document.given(["resources"])).resources
    columns = [*LINK_COLUMNS, *_OPTIONAL_COLUMNS, *_resource_names(goals, resources)]
    columns += NODE_COLUMNS
    keys = ["terminals", "measure", "max_hops", "demand", "undirected", "resources", "columns"]
    document.check_keys(["links", "nodes", *keys, *columns])
    return NetworkProblem(
        document.table("links"),
        nodes=document.table("nodes") if "nodes" in document.keys else None,
        defaults=document.given(columns),
        **document.given([*GOAL_KEYS, *keys]),
    )
