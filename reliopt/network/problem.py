"""The `network` kind: which links to build."""

import copy
import functools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Self, cast

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.goals import Goals, Limit
from reliopt.core.objective import Effort, Evaluation
from reliopt.core.problem import Explanation, InfeasibilityProof, Problem
from reliopt.core.schema import Names, Schema, Switch
from reliopt.core.settings import Count
from reliopt.core.solver import Solver
from reliopt.core.types import GraphLike, Limits, MetricNames, Preference, TableLike
from reliopt.files.inputs.help import with_inputs
from reliopt.files.reading.keys import key_names, with_keys
from reliopt.network.bound.objectives import bound_seconds, objective_bounds
from reliopt.network.design.aims import EXCESS_DEGREE
from reliopt.network.design.candidates import Candidates
from reliopt.network.design.context import SearchContext
from reliopt.network.design.greedy import greedy_design
from reliopt.network.design.infeasibility import prove_infeasible
from reliopt.network.design.objective import MEASURE_OF, NetworkObjective
from reliopt.network.design.operators import GeneticOperators
from reliopt.network.design.pruning import without_needless_links
from reliopt.network.design.reading import read_candidates, tables_with
from reliopt.network.designs import NetworkFormat
from reliopt.network.inputs.declarations import TABLES
from reliopt.network.inputs.reader import NetworkReader, ReadOptions
from reliopt.network.measure_choice import choose_measure
from reliopt.network.model import Network
from reliopt.network.uncertain.elements import Elements, with_chances
from reliopt.network.uncertain.mixture import MixedMeasure, measure_for
from reliopt.network.uncertain.scenarios import NetworkScenarios
from reliopt.network.weak_points import in_words, read_survive

_MEASURED = ("reliability", "unreliability", EXCESS_DEGREE, *MEASURE_OF)
_NO_RESOURCES = (
    *_MEASURED,
    *("availability", "unavailability", "source", "target"),
    *("option", "existing", "max_length", "cost_per_km", "fixed_cost"),
)

# The most choices for which `auto` seeks a proof.
_PROVABLE, _PROVABLE_FRONT, _PROVABLE_SLOWLY = 36, 28, 12
_FEW_GROUPS = 8
_FEW_DESIGNS = 1 << 12  # up to which all are tried, where links share an uncertain figure


class _Options(Schema):
    resources: Names = ()
    nearest: Count | None = None
    undirected: Switch = False
    directed: Switch = False
    multigraph: Switch = False


@with_inputs(TABLES)
class NetworkProblem(Problem):
    """Topology design: which links to build, so that the terminals stay connected.

    The metrics are `reliability`, `unreliability`, `cost` and any other resource.

    Parameters
    ----------
    links : networkx graph, list of dict, data frame or path, optional
        The links that exist or could be built.
    minimize, maximize : str or list of str, optional
        The metrics to optimise. Two or more in all give a Pareto front.
    limits : dict, optional
        For any metric, ``{"min": ...}``, ``{"max": ...}`` or both.
    preference : dict, optional
        A weight for each objective, by which one design is picked from the front.
    terminals : list, optional
        The nodes that must be connected; all of them by default. Others may serve as relays.
    measure : {"connectivity", "pairwise", "reach", "flow"}, default "connectivity"
        What the reliability means, as for `reliability`.
    max_hops : int, optional
        For connectivity, the most links by which each two terminals may be apart.
    demand : float, optional
        For flow, what must get from one terminal to the other.
    nodes : list of dict, data frame or path, optional
        How nodes fail, where they are, and how many links they may have.
    sites : networkx graph, list of dict, data frame or path, optional
        Nodes with coordinates, between which candidate links are made.
    nearest : int, optional
        To how many others each site gets candidates: by default 10, or all of up to 25 sites.
    options : list of dict, data frame or path, optional
        The types of link that can be made between sites, each an `option` with its own prices
        and failure rate.
    undirected : bool, default False
        Whether to take each arc of a directed graph, or each pair of opposite arcs, as one link.
    resources : str or list of str, optional
        Further columns to add up and report, besides those that the goals name.
    columns : dict, optional
        The heading that each of our columns has in the input: ``{"source": "Site A"}``.
    defaults : dict, optional
        A value for each column that fills the rows which lack it: ``{"cost_per_km": 1}``.
    risk_groups : list of dict, data frame or path, optional
        The groups of links that fail together.
    directed : bool, default False
        Whether links work only from `source` to `target`. The first terminal must then reach the
        others. A column `directed` says so link by link.
    survive : {"link", "node", "group"} or a list of them, optional
        Admit only designs whose terminals stay connected after the loss of any one of these.
    multigraph : bool, default False
        Whether links that are listed in both directions are parallel two-way links.
    time_unit : str, optional
        The unit of the times and rates that give none, such as "hours".
    ignore : str or list of str, optional
        The headings to pass over, or "unused" for all that name no input.
    **keys
        A value for any column, as in `defaults`: ``mttr=4``.

    Raises
    ------
    InputError
        If a table cannot be used, or the goals name a metric that there is not.

    Examples
    --------
    >>> import reliopt
    >>> from reliopt.network import NetworkProblem
    >>> links = [
    ...     {"source": "A", "target": "B", "cost": 1, "reliability": 0.9},
    ...     {"source": "B", "target": "C", "cost": 2, "reliability": 0.9},
    ...     {"source": "A", "target": "C", "cost": 4, "reliability": 0.9},
    ... ]
    >>> problem = NetworkProblem(links, minimize="cost", limits={"reliability": {"min": 0.8}})
    >>> reliopt.solve(problem).design
    [{'source': 'A', 'target': 'B'}, {'source': 'B', 'target': 'C'}]
    """

    kind = "network"
    tables = TABLES
    every_design_is_valid = False
    _shares_figures = False
    """Whether the objective is a mean over shared figures, of which `context` proves nothing."""

    def __init__(
        self,
        links: GraphLike | None = None,
        *,
        minimize: MetricNames = None,
        maximize: MetricNames = None,
        limits: Limits = None,
        preference: Preference = None,
        terminals: Iterable[Hashable] | None = None,
        measure: str = "connectivity",
        max_hops: int | None = None,
        demand: float | None = None,
        nodes: TableLike | None = None,
        sites: GraphLike | None = None,
        nearest: int | None = None,
        options: TableLike | None = None,
        undirected: bool = False,
        resources: MetricNames = None,
        columns: Mapping[str, str] | None = None,
        defaults: Mapping[str, object] | None = None,
        risk_groups: TableLike | None = None,
        directed: bool = False,
        survive: str | Sequence[str] | None = None,
        multigraph: bool = False,
        time_unit: str | None = None,
        ignore: str | Sequence[str] | None = None,
        **keys: object,
    ) -> None:
        goals = Goals.stated(
            minimize=minimize, maximize=maximize, limits=limits, preference=preference
        )
        given = _Options.given(
            resources=resources,
            nearest=nearest,
            undirected=undirected,
            directed=directed,
            multigraph=multigraph,
        )
        named = _resource_names(goals, given.resources)
        required = [*given.resources, *{"cost"}.intersection(goals.metrics)]
        tables = tables_with(named)
        fillable = key_names(each for inputs in tables.values() for each in inputs)
        reader = NetworkReader(
            tables,
            ReadOptions(
                terminals=terminals,
                measure=measure,
                nodes=nodes,
                risk_groups=risk_groups,
                directed=given.directed,
                undirected=given.undirected,
                multigraph=given.multigraph,
                time_unit=time_unit,
                columns=columns,
                ignore=ignore,
                defaults=with_keys(defaults, keys, fillable, NetworkProblem),
            ),
        )
        with reader.reading:
            network, offers = read_candidates(
                reader, links, sites, options, given.nearest, named, required
            )
            self.survive = read_survive(survive, network)
            self.measure = choose_measure(network, measure, terminals is not None, max_hops, demand)
            self.candidates = Candidates(network, offers)
        objective = NetworkObjective(self.candidates, self.measure)
        super().__init__(objective, self.candidates.space, **goals.to_dict())
        self.format = NetworkFormat(self.candidates, self.measure)
        self.files += reader.reading.files

    def set_goals(self, goals: Goals) -> None:
        if self.candidates.limits_degree:
            goals = goals.model_copy(
                update={"limits": goals.limits | {EXCESS_DEGREE: Limit(max=0)}}
            )
        super().set_goals(goals)
        self.context = SearchContext(
            self.candidates, self.measure, self.ranking, goals.metrics, self.survive
        )
        cast(NetworkObjective, self.objective).context = self.context
        self._operators = GeneticOperators(self.context)

    @functools.cached_property
    def elements(self) -> Elements:
        """The probabilities of the links, nodes and groups under any values of the figures."""
        return Elements(self.candidates.network, self.figures, self._network_at)

    def _network_at(self, values: Floats) -> Network:
        return self.rebuilt(values).candidates.network

    def for_network(self, network: Network) -> Self:
        """A certain problem with the same designs, for this network with other probabilities."""
        problem = copy.copy(self)
        problem.figures = ()
        problem._shares_figures = False
        problem.candidates = Candidates(network, self.candidates.offers)
        problem.measure = measure_for(network, self.measure)
        problem.objective = NetworkObjective(problem.candidates, problem.measure)
        problem.format = NetworkFormat(problem.candidates, problem.measure)
        problem.set_goals(self.goals)
        return problem

    def averaged(self) -> Self | None:
        network = self.candidates.network
        if network.has_uncertain_layout or not (rule := self.elements.quadrature):
            return None
        (up, down), weights = rule
        problem = self.for_network(with_chances(network, weights @ up, weights @ down))
        if self.elements.shared:
            mixed = MixedMeasure(problem.candidates.network, problem.measure, *rule)
            problem.objective = NetworkObjective(problem.candidates, mixed)
            problem._shares_figures = True
        return problem

    def scenarios(self) -> NetworkScenarios | None:
        if self.candidates.network.has_uncertain_layout:
            return None
        return NetworkScenarios(self.candidates, self.measure, self.elements)

    def solvers_for_draws(self) -> list[Solver]:
        limits = self.goals.limits.items()
        objection = self.context.aims.objection
        if any(each.confidence and name not in self.measure.lines for name, each in limits):
            objection = "it takes no confidence for a resource"
        if self.candidates.network.has_uncertain_layout:
            objection = "it takes no uncertain capacity, place or radius"
        module = "reliopt.network.solvers.calibrated"
        return [Solver("local", module, objection, True, ["population", "islands"], 1)]

    def solvers(self) -> list[Solver]:
        if self._shares_figures:
            objection = "links share an uncertain figure, and there are too many designs to try"
            if self.space.size <= _FEW_DESIGNS:
                objection = ""
            exact = Solver("exact", "reliopt.search.algorithms.enumeration", objection)
            return [exact, *self.solvers_for_draws()]
        aims = self.context.aims
        provable = _PROVABLE_FRONT if aims.front else _PROVABLE
        measure = self.measure.ungrouped
        few_groups = len(self.measure.groups.down) <= _FEW_GROUPS
        if not (measure.is_connectivity and few_groups):
            provable = _PROVABLE_SLOWLY
        elif self.survive or measure is not self.measure:
            provable = min(provable, _PROVABLE_FRONT)
        old_routes = (self.candidates.is_old & self.candidates.on_old_route).sum()
        small = bool(len(self.space) + old_routes <= provable)  # an old option is a choice too
        return [
            Solver("exact", "reliopt.network.solvers.exact", aims.objection, automatic=small),
            Solver(
                "local",
                "reliopt.network.solvers.local",
                aims.objection,
                tuning=["population", "islands"],
                least_population=1,
            ),
        ]

    def plain_designs(self) -> list[Floats]:
        if self.context.is_large or self.context.aims.objection:
            return []
        return list(self.candidates.designs(greedy_design(self.context)[None]))

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        return self.candidates.designs(self._operators.start(count, rng))

    def cross(self, firsts: Floats, seconds: Floats, rng: np.random.Generator) -> Floats:
        parents = self.candidates.present(firsts), self.candidates.present(seconds)
        return self.candidates.designs(self._operators.cross(*parents, rng))

    def mutate(self, designs: Floats, rng: np.random.Generator) -> Floats:
        present = self.candidates.present(designs)
        return self.candidates.designs(self._operators.mutate(present, rng))

    def repair(self, designs: Floats, rng: np.random.Generator) -> Floats:
        present = self.candidates.present(designs)
        return self.candidates.designs(self._operators.repair(present, rng))

    def infeasibility_proof(self) -> InfeasibilityProof | None:
        return None if self._shares_figures else prove_infeasible(self, self.context)

    def flaw(self, design: Floats) -> str:
        return self.context.flaw(self.candidates.present(design[None])[0])

    def simplified(self, design: Floats) -> Floats:
        if self._shares_figures:
            return design
        present = without_needless_links(self.context, self.candidates.present(design[None])[0])
        simpler: Floats = self.candidates.designs(present[None])[0]
        return simpler

    def bound_seconds(self) -> float:
        return 0.0 if self._shares_figures else bound_seconds(self.context)

    def bounds(self, best: Evaluation | None, seconds: float) -> dict[str, float]:
        if self._shares_figures:
            return {}
        return objective_bounds(self.context, self.goals.signs, best, seconds)

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        present = self.candidates.present(design[None])[0]
        weak = self.context.weak_points.rows(present)
        tables = {"links": self.candidates.details(present), "weak_points": weak}
        return Explanation(tables, [in_words(weak)])

    def range_limit(self) -> str:
        if not (nearest := self.candidates.offers.nearest):
            return ""
        return (
            f"The candidates join each site only to its {nearest:,} nearest, so a better design "
            "may need other links; raise nearest to try more."
        )


def _resource_names(goals: Goals, resources: Iterable[str]) -> list[str]:
    names = dict.fromkeys(["cost", *goals.metrics, *resources])
    return [name for name in names if name.casefold() not in _NO_RESOURCES]
