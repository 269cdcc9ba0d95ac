"""What searches need of a network problem: its rules as arrays, and ways to make designs."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from reliopt._support import allowance
from reliopt._support.arrays import Flags, Floats
from reliopt._support.draws import new_stream
from reliopt.core.errors import quote
from reliopt.core.objective import Objective
from reliopt.core.ranking import Ranking
from reliopt.network.design.aims import CONNECTED, search_goals
from reliopt.network.design.backtracking import Found, backtrack, grown
from reliopt.network.design.candidates import Candidates
from reliopt.network.design.construction import constructed
from reliopt.network.design.crossover import REGION_SHARES, cross
from reliopt.network.design.draft import Rules, can_add, flip, new_draft
from reliopt.network.design.exchange import connect_by_exchanges
from reliopt.network.design.hazard import Estimate, Risks, estimate
from reliopt.network.design.moves import candidates_by_price
from reliopt.network.design.objective import SEARCH_WORK
from reliopt.network.design.repair import RISK_MARGIN, repair
from reliopt.network.engine.cuts import least_risk
from reliopt.network.engine.graph import Adjacency, adjacency, subgraph, with_only
from reliopt.network.engine.probability import NEVER, UNKNOWN, Bounds, narrowing
from reliopt.network.engine.weak_points import KINDS
from reliopt.network.measures import Measure, connects, usable_links
from reliopt.network.weak_points import WeakPoints

_LARGE, _LARGE_WITH_GROUPS = 60, 12  # nodes
_MOST_TREES = 5
_LOOSER = (1, 4, 8, 14, 22, 35, 60)
_FIRST_MARGIN = 0.9  # of the risk allowed, since the estimate may be too low
_NEGLIGIBLE = 1e-5  # of the risk allowed
_LEAST_RISK, _LEAST_SPAN = 1e-10, 1e-6
_BEYOND_THE_LIMIT = 0.3  # of the risk allowed
_BLENDING = 0.7  # below 1, so that one resource often outweighs the others
_FAR_BEYOND = 1e-5  # for hops and flows, whose risk may be far above that of connectivity
_PRICE_NOISE = 0.4
_CAP_MARGIN = 1e-11  # for the rounding of running sums; the objective has the last word
_MOST_BRANCHES = 3000
_BACKTRACKING_WORK = 3e7  # links visited


class SearchContext:
    """The rules of a problem as arrays, and the ways to make and to judge designs under them."""

    def __init__(
        self,
        candidates: Candidates,
        measure: Measure,
        ranking: Ranking,
        metrics: Sequence[str],
        survive: Sequence[str],
    ) -> None:
        self.candidates, self.measure, self.ranking = candidates, measure, ranking
        self.survive, self.weak_points = survive, WeakPoints(candidates.network)
        self.must_work = measure.needs_connection or bool(survive)
        self.resources = [name for name in candidates.resources if name in metrics]
        self.aims = search_goals(ranking, measure, self.resources, self.must_work)
        amounts = [candidates.resources[name] for name in self.resources]
        self.rules = Rules(
            with_only(candidates.network.graph, usable_links(candidates.network.graph)),
            candidates.gene,
            np.array(amounts).reshape(len(amounts), len(candidates.gene)),
            np.array([ranking.ceiling(name) * (1 + _CAP_MARGIN) for name in self.resources], float),
            candidates.most_degree,
            candidates.on_old_route,
            candidates.degrees(candidates.is_old & candidates.on_old_route),
        )
        shares = (each / each.mean() for each in amounts if each.any())
        self.prices: Floats = sum(shares, np.full(len(candidates.gene), 1e-9))
        """What each link takes of all that is minimised or limited, as one positive number."""
        self.hard_to_connect = self.must_work and (
            candidates.limits_degree or bool(survive) or not measure.ungrouped.is_connectivity
        )
        """Whether a greedy choice of links can fail to work where another choice would work."""
        terminal = self.rules.graph.terminal
        grouped = len(measure.groups.down) > 0 and terminal.all()
        self.suits_estimates = measure.ungrouped.is_connectivity and bool(
            len(terminal) >= (_LARGE_WITH_GROUPS if grouped else _LARGE)
        )
        """Whether evaluation is slow enough for searches to go by `hazard.estimate`."""
        self.is_large = self.suits_estimates or len(terminal) >= _LARGE
        """Whether a first design takes long to make."""
        self._first_designs: dict[float, Flags] = {}
        self._hurried_designs: dict[float, Flags] = {}
        """First designs that were made short of time, and so serve only while it is short."""
        self._spanning_designs: dict[float, Flags] = {}

    @functools.cached_property
    def links(self) -> Adjacency:
        return adjacency(self.rules.graph)

    @functools.cached_property
    def other_risks(self) -> Risks:
        survive = np.array([kind in self.survive for kind in KINDS])
        allowed = min(self.aims.target, 1e-3) if self.aims.target < CONNECTED else 0.0
        return Risks(self.measure.groups, survive, _NEGLIGIBLE * allowed)

    @functools.cached_property
    def risk_range(self) -> tuple[float, float]:
        """The highest and the lowest risk of the designs that a search should start from.

        Where the risk is an objective, they are about those of a tree and of all that the limits
        allow, down to ten nines. Otherwise they are the limit and some way beyond.
        """
        target = self.aims.target
        if not any(metric in self.measure.lines for metric, _ in self.ranking.aims):
            fits = self.measure.ungrouped.is_connectivity or not self.measure.needs_connection
            return target, target * (_BEYOND_THE_LIMIT if fits else _FAR_BEYOND)
        top = min(target, self._least_risk(self.initial_design(1.0, self.prices)))
        bottom = min(_LEAST_RISK, top * _LEAST_SPAN)
        reached = self._least_risk(self.initial_design(bottom, self.prices))
        return top, min(top, max(bottom, reached))

    @functools.cached_property
    def spanning_rules(self) -> Rules:
        """The rules, with every node that counts as a terminal: for reach, all of them."""
        return self._with_terminals(True) if self.measure.headline == "reach" else self.rules

    def _least_risk(self, present: Flags) -> float:
        return least_risk(subgraph(self.spanning_rules.graph, present))

    def estimate(self, present: Flags) -> Estimate:
        graph = self.rules.graph
        return estimate(graph, present, self.other_risks, np.empty(len(graph.terminal)))

    def hazard_for(self, risk: float) -> float:
        """The hazard that a risk leaves to links and groups, once the terminals' own is met."""
        graph = self.rules.graph
        down = np.append(risk, graph.node_down[graph.terminal]).clip(max=CONNECTED)
        hazards = -np.log1p(-down)
        return max(float(hazards[0] - hazards[1:].sum()), 0.0)

    def closeness(self, present: Flags, risk: float) -> float:
        """The estimated hazard of a design over the one that its true `risk` stands for."""
        estimated, true = self.estimate(present).hazard, self.hazard_for(risk)
        return min(max(estimated / true, 1e-6), 1e3) if estimated > 0 and true > 0 else 1.0

    def first_design(self, risk: float) -> Flags:
        """The design that a search for this risk starts from, which is made only once."""
        if risk in self._first_designs:
            return self._first_designs[risk].copy()
        if risk in self._hurried_designs and allowance.is_spent():
            return self._hurried_designs[risk].copy()
        for_risk = self.aims.goal == len(self.resources)
        present = self.initial_design(0.0 if for_risk else _FIRST_MARGIN * risk, self.prices)
        present = self.made_to_work(present, self.prices)
        (self._hurried_designs if allowance.is_spent() else self._first_designs)[risk] = present
        return present.copy()

    @functools.cached_property
    def candidates_at(self) -> Adjacency:
        return candidates_by_price(self.rules, self.prices)

    @functools.cached_property
    def isolation_risks(self) -> Floats:
        """The risk that each node is cut off with no new link; 0 where that would be no failure."""
        graph, existing = self.rules.graph, self.candidates.existing
        risks = graph.terminal.astype(np.float64)
        risks *= self.measure.needs_connection and graph.terminal.sum() > 1
        np.multiply.at(risks, graph.ends[existing], graph.down[existing, None])
        return risks

    @functools.cached_property
    def fallback(self) -> Found:
        """Some design that can work within `max_degree`, whatever its resources."""
        rules, prices = self.rules, self.prices
        present = grown(rules, self.initial_design(1.0, prices), prices, self.works)
        if present is not None:
            return Found(present)
        is_plain = self.measure.is_connectivity and not self.survive
        searches = 1 if is_plain else int(rules.graph.terminal.sum())
        branches = min(_MOST_BRANCHES, _BACKTRACKING_WORK / searches / len(prices))
        return backtrack(rules, prices, self.works, int(branches))

    def flaw(self, present: Flags) -> str:
        """Why a set of links is no valid design; empty if it is one."""
        return self.measure.flaw(with_only(self.rules.graph, present)) or self._weakness(present)

    def _weakness(self, present: Flags) -> str:
        """A single failure that the design must survive and does not."""
        if not self.survive:
            return ""
        found = self.weak_points.find(present, self.survive, most=1)
        if found is None:
            return "the terminals are not connected"
        if not len(found):
            return ""
        kind, number = found[0].tolist()
        name = self.weak_points.name(kind, number)
        return f"the loss of the {KINDS[kind]} {quote(name)} would part the terminals"

    def works(self, present: Flags) -> bool:
        return not self.flaw(present)

    def connects(self, present: Flags) -> bool:
        return connects(with_only(self.rules.graph, present))

    def made_to_work(self, present: Flags, prices: Floats) -> Flags:
        """A repaired design, with more links if it needs them, or else another that can work."""
        if not self.hard_to_connect:
            return present
        larger = grown(self.rules, present, prices, self.works)
        working = self.fallback.present if larger is None else larger
        return present if working is None else working.copy()

    def risks(self, present: Flags, ceiling: float = 1.0, work: float = SEARCH_WORK) -> Bounds:
        """Bounds on a design's reliability. One with a forbidden weak point counts as failed."""
        if self._weakness(present):
            return Bounds(NEVER, NEVER)
        found, graph = UNKNOWN, with_only(self.rules.graph, present)
        for found in narrowing(self.measure.bounds(graph, self.measure.budget(work), ceiling)):
            if found.best.down > ceiling:
                break
        return found

    def meets(self, present: Flags, target: float) -> bool | None:
        """Whether the risk is within a target; None if a search's effort cannot tell."""
        graph = with_only(self.rules.graph, present)
        budget = self.measure.budget(SEARCH_WORK)
        for found in narrowing(self.measure.bounds(graph, budget, target)):
            if found.worst.down <= target or found.best.down > target:
                return found.worst.down <= target
        return None

    def blended_prices(self, rng: np.random.Generator) -> Floats:
        """The prices, with random weights on the resources if several of them are minimised."""
        if len(self._minimised) < 2:
            return self.prices
        weights = len(self._minimised) * rng.dirichlet(np.full(len(self._minimised), _BLENDING))
        blended: Floats = self.prices + (weights - 1) @ self._minimised
        return blended.clip(min=1e-9)

    @functools.cached_property
    def _minimised(self) -> Floats:
        """A row for each resource that is minimised: what each link takes, over the mean."""
        rows = [
            amounts / amounts.mean()
            for name, amounts in zip(self.resources, self.rules.amounts, strict=True)
            if (name, 1) in self.ranking.aims and amounts.any()
        ]
        return np.array(rows)

    def noisy_prices(self, rng: np.random.Generator) -> Floats:
        noise = rng.uniform(0, 2 * _PRICE_NOISE) * rng.standard_normal(len(self.prices))
        prices: Floats = self.blended_prices(rng) * np.exp(noise)
        return prices

    def repair_rules(self, risk: float) -> tuple[Rules, float]:
        """The rules and the risk to repair by: only the limits, if no connection is needed."""
        if self.measure.needs_connection:
            return self.rules, risk
        return self._with_terminals(False), 1.0

    def repaired(self, present: Flags, risk: float, prices: Floats) -> Flags:
        """A design like this one that keeps the limits, and is not plainly riskier than `risk`."""
        rules, risk = self.repair_rules(risk)
        present = _repaired(rules, present, risk, prices)
        may_be_stuck = self.measure.needs_connection and self.candidates.limits_degree
        if not may_be_stuck or self.connects(present):
            return present
        draft, order = new_draft(self.rules, present), np.argsort(prices, kind="stable")
        stream = new_stream(np.random.default_rng(0))  # the prices bring the variety
        if connect_by_exchanges(self.rules, draft, self.candidates_at, order, stream):
            return _repaired(self.rules, draft.present, risk, prices)
        return present

    def initial_design(self, risk: float, prices: Floats) -> Flags:
        """A cheap tree, strengthened towards `risk`."""
        present = self.candidates.existing
        if self.suits_estimates:
            return self._constructed(risk, prices)
        if not self.measure.needs_connection and len(self.rules.most_degree) >= _LARGE:
            return self._spanning_design(risk)
        if not self.measure.needs_connection:
            present = _repaired(self._with_terminals(True), present, math.sqrt(risk), prices)
        return self.repaired(present, risk, prices)

    def _constructed(self, risk: float, prices: Floats) -> Flags:
        """A large design for connectivity."""
        rules, hazard = self.rules, self.hazard_for(risk)
        present = self.repaired(self.candidates.existing, 1.0, prices)
        if rules.graph.terminal.all():
            return constructed(rules, self.other_risks, present, prices, hazard)
        for _ in range(_MOST_TREES):  # a path over relays gains nothing until its last link
            if self.works(present) and self.meets(present, risk):
                break
            present = self._with_another_tree(present, prices)
        leaner = constructed(rules, self.other_risks, present, prices, hazard)
        return leaner if self.meets(leaner, risk) or not self.meets(present, risk) else present

    def _with_another_tree(self, present: Flags, prices: Floats) -> Flags:
        """The design with one more tree between the terminals, clear of its links and relays."""
        graph = self.rules.graph
        relays = np.isin(np.arange(len(graph.terminal)), graph.ends[present]) & ~graph.terminal
        dearer = prices + prices.max() * (2 * present + relays[graph.ends].any(axis=1))
        tree = self.repaired(np.zeros_like(present), 1.0, dearer)
        draft = new_draft(self.rules, present)
        for link in np.flatnonzero(tree & ~present).tolist():
            if can_add(self.rules, draft, link):
                flip(self.rules, draft, link)
        return draft.present

    def _spanning_design(self, risk: float) -> Flags:
        """For pairwise or reach: the leanest of some designs that connect all nodes.

        All nodes are connected less often than any two, so the first of them meets the limit.
        """
        if risk not in self._spanning_designs:
            rules = self._with_terminals(True)
            tree = _repaired(rules, self.candidates.existing, 1.0, self.prices)
            for looser in _LOOSER:
                hazard = looser * self.hazard_for(risk)
                present = constructed(rules, self.other_risks, tree, self.prices, hazard)
                if looser > 1 and not self.meets(present, risk):
                    break
                leanest = present
                if allowance.is_spent():
                    return leanest
            self._spanning_designs[risk] = leanest
        return self._spanning_designs[risk].copy()

    def _with_terminals(self, all_nodes: bool) -> Rules:
        graph = self.rules.graph
        terminal = np.full_like(graph.terminal, all_nodes)
        return self.rules._replace(graph=graph._replace(terminal=terminal))

    def crossed(self, first: Flags, second: Flags, rng: np.random.Generator) -> Flags:
        """The links of one design in a region around a random node, and elsewhere the other's."""
        child, share = second.copy(), rng.uniform(*REGION_SHARES)
        cross(self.rules.graph.ends, self.links, child, first, rng.random(), share)
        return child


def context_of(objective: Objective) -> SearchContext:
    """The context that travels to an island with the objective of a network problem."""
    context: SearchContext = vars(objective)["context"]
    return context


def _repaired(rules: Rules, present: Flags, risk: float, prices: Floats) -> Flags:
    draft = new_draft(rules, present)
    repair(rules, draft, prices, np.argsort(prices, kind="stable"), risk * RISK_MARGIN)
    return draft.present
