"""The `network` kind: which links to build."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from pydantic import Field

from reliopt._support.arrays import Floats
from reliopt.core.goals import Goals, Limit
from reliopt.core.problem import InfeasibilityProof, Problem
from reliopt.core.schema import Names, Schema, Switch
from reliopt.core.settings import Count
from reliopt.core.solver import Solver
from reliopt.core.types import Limits, MetricNames, Preference
from reliopt.files.document import GOAL_KEYS, Document
from reliopt.files.tables.units import check_currency
from reliopt.network.design.aims import EXCESS_DEGREE
from reliopt.network.design.candidates import Candidates
from reliopt.network.design.catalogue import PRICING_COLUMNS
from reliopt.network.design.context import Workshop
from reliopt.network.design.infeasibility import prove_infeasible
from reliopt.network.design.objective import MEASURE_OF, NetworkObjective
from reliopt.network.design.reading import read_candidates
from reliopt.network.designs import NetworkFormat
from reliopt.network.measures import choose_measure
from reliopt.network.sources import LINK_COLUMNS, NODE_COLUMNS, Source

_MEASURED = ("reliability", "unreliability", EXCESS_DEGREE, *MEASURE_OF)
_OWN_COLUMNS = ("option", "existing", "max_length", *PRICING_COLUMNS)
_TABLES = ("links", "sites", "nodes", "options")
_KEYS = (
    "terminals",
    "measure",
    "max_hops",
    "demand",
    "nearest",
    "undirected",
    "resources",
    "columns",
)

# The most choices for which `auto` seeks a proof.
_PROVABLE, _PROVABLE_FRONT, _PROVABLE_SLOWLY = 36, 28, 12


class _Options(Schema):
    resources: Names = ()
    nearest: Count | None = None
    undirected: Switch = False
    columns: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, Any] = Field(default_factory=dict)


class NetworkProblem(Problem):
    """Choose links so that the terminals, by default all nodes, are connected.

    `links` is a networkx graph, a list of records, a data frame or the path of a table, with
    `source`, `target`, `cost` and `reliability`. `columns` maps these names to the ones it uses,
    and `defaults` fill the cells that it leaves empty. Links can also be made from `sites`.
    """

    kind = "network"
    every_design_is_valid = False

    def __init__(
        self,
        links: Any = None,
        *,
        minimize: MetricNames = None,
        maximize: MetricNames = None,
        limits: Limits = None,
        preference: Preference = None,
        terminals: Iterable[Hashable] | None = None,
        measure: str = "connectivity",
        max_hops: int | None = None,
        demand: float | None = None,
        max_degree: int | None = None,
        nodes: Any = None,
        sites: Any = None,
        nearest: int | None = None,
        options: Any = None,
        undirected: bool = False,
        resources: MetricNames = None,
        columns: Mapping[str, str] | None = None,
        defaults: Mapping[str, Any] | None = None,
    ) -> None:
        goals = Goals.stated(
            minimize=minimize, maximize=maximize, limits=limits, preference=preference
        )
        given = _Options.given(
            resources=resources,
            nearest=nearest,
            undirected=undirected,
            columns=columns,
            defaults=defaults,
        )
        named = _resource_names(goals, given.resources)
        fills = given.defaults | ({} if max_degree is None else {"max_degree": max_degree})
        source = Source([*_OWN_COLUMNS, *named], given.columns, fills, given.undirected)
        network = read_candidates(source, links, sites, nodes, options, nearest, terminals)
        self.measure = choose_measure(network, measure, terminals is not None, max_hops, demand)
        table = network.table
        table.require(*given.resources, *(["cost"] if "cost" in goals.metrics else []))
        self.candidates = Candidates(network, [name for name in named if table.has(name)])
        objective = NetworkObjective(self.candidates, self.measure)
        objective.content = [measure, self._content()]
        super().__init__(objective, self.candidates.space, **goals.to_dict())
        self.format = NetworkFormat(self.candidates, self.measure)
        check_currency(table)
        source.warn_of_unused(network, named)
        self.files += network.files

    def _content(self) -> object:
        candidates, network = self.candidates, self.candidates.network
        arrays = [*network.graph, candidates.existing, candidates.most_degree]
        lists = [array.tolist() for array in [*arrays, *candidates.resources.values()]]
        return [network.nodes, candidates.options, self.measure.describe(), lists]

    def set_goals(self, goals: Goals) -> None:
        if self.candidates.limits_degree:
            goals = goals.model_copy(
                update={"limits": goals.limits | {EXCESS_DEGREE: Limit(max=0)}}
            )
        super().set_goals(goals)
        self.workshop = Workshop(self.candidates, self.measure, self.ranking, goals.metrics)

    def solvers(self) -> list[Solver]:
        aims = self.workshop.aims
        provable = _PROVABLE_FRONT if aims.front else _PROVABLE
        small = len(self.space) <= (provable if self.measure.is_connectivity else _PROVABLE_SLOWLY)
        return [
            Solver("exact", "reliopt.network.solvers.exact", aims.objection, automatic=small),
            Solver(
                "local",
                "reliopt.network.solvers.local",
                aims.objection,
                tuning=["population"],
                least_population=1,
            ),
        ]

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        """Cheap spanning trees, strengthened to various degrees."""
        shop = self.workshop
        decades = 12 if {*_MEASURED} & {*self.goals.objectives} else 1
        risks = shop.aims.target * 10 ** -rng.uniform(0, decades, count)
        founders = [shop.pruned(shop.founder(r, shop.noisy_prices(rng)), r) for r in risks]
        working = [shop.made_to_work(founder, shop.prices) for founder in founders]
        return self.candidates.designs(np.array(working))

    def repair(self, designs: Floats, rng: np.random.Generator) -> Floats:
        shop, present = self.workshop, self.candidates.present(designs)
        for row, design in enumerate(present):
            prices = shop.noisy_prices(rng)
            repaired = shop.repaired(design, shop.aims.target, prices)
            present[row] = shop.made_to_work(repaired, prices)
        return self.candidates.designs(present)

    def infeasibility_proof(self) -> InfeasibilityProof | None:
        return prove_infeasible(self, self.workshop)

    def flaw(self, design: Floats) -> str:
        return self.workshop.flaw(self.candidates.present(design[None])[0])

    def range_limit(self) -> str:
        if not (nearest := self.candidates.network.nearest):
            return ""
        return (
            f"The candidates join each site only to its {nearest:,} nearest, so a better design "
            "may need other links; raise nearest to try more."
        )


def _resource_names(goals: Goals, resources: Iterable[str]) -> list[str]:
    taken = (*_MEASURED, "source", "target", *_OWN_COLUMNS)
    return [
        name for name in dict.fromkeys(["cost", *goals.metrics, *resources]) if name not in taken
    ]


def from_document(document: Document) -> NetworkProblem:
    goals = Goals.stated(**document.given(GOAL_KEYS))
    resources = _Options.check(document.given(["resources"])).resources
    columns = [*LINK_COLUMNS, *NODE_COLUMNS, *_OWN_COLUMNS, *_resource_names(goals, resources)]
    document.check_keys([*_TABLES, *_KEYS, *columns])
    return NetworkProblem(
        defaults=document.given(columns),
        **{key: document.table(key) for key in document.given(_TABLES)},
        **document.given([*GOAL_KEYS, *_KEYS]),
    )
