"""`exact`: a short local search for a design to beat, and then branch and bound.

With one objective it works in passes, each of which proves that no design is as good as a goal.
The goals close in on the best design known, so a search that is stopped early has a proven bound.
"""

import math
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt.network.bound.cut_pool import new_small_cuts, suits_small_cuts, with_limits
from reliopt.network.bound.objectives import may_have_bridges, risk_left_to_links
from reliopt.network.bound.small_cuts import SmallCuts
from reliopt.network.design.context import SearchContext
from reliopt.network.design.draft import new_draft
from reliopt.network.design.least_amount import least_amount
from reliopt.network.design.moves import candidates_by_price
from reliopt.network.engine.graph import merged
from reliopt.network.problem import NetworkProblem
from reliopt.network.solvers import branch_and_bound as branching
from reliopt.network.solvers.branch_and_bound import (
    ASKING,
    FINISHED,
    FOUND,
    STATE,
    TIE,
    Staircase,
    Tree,
)
from reliopt.network.solvers.compiling import compile_search
from reliopt.network.solvers.memetic import MemeticSearch
from reliopt.network.solvers.regions import RegionSearch
from reliopt.search.run import Run, Stop

_FEW_GENES = 28  # up to which there is no need for a design to beat
_SLICE_SECONDS = 0.05
_GROWTH = 6  # of the work, from one pass to the next
_FEW_BRANCHES = 1000
_OPTIMISTIC_WORK = 1e5
_LEAST_RELIABILITY = 1e-12  # that a risk near 1 still shows
_TOO_UNRELIABLE = "Some designs may be too unreliable to tell from those that never work."


def prepare(problem: NetworkProblem) -> None:
    walks = len(problem.space) > _FEW_GENES and not problem.context.aims.front
    compile_search(problem.context, branching.explore, walks=walks)


def search(run: Run) -> None:
    context, range_limit = cast(NetworkProblem, run.problem).context, run.problem.range_limit()
    least = {name: _least(context, name) for name in run.problem.goals.objectives}
    run.bound = {name: _as_metric(context, name, value) for name, value in least.items()}
    run.notes += [range_limit] if range_limit else []
    first = context.made_to_work(
        context.initial_design(context.aims.target, context.prices), context.prices
    )
    run.add(context.candidates.designs(first[None])[0])
    for design in run.problem.plain_designs():
        run.add(design)
    if context.suits_estimates and len(run.problem.space) > _FEW_GENES and not context.aims.front:
        RegionSearch(run, context.aims.target, share=0.2).anneal()
    elif len(run.problem.space) > _FEW_GENES and not context.aims.front:
        MemeticSearch(run, effort=0.2).evolve()
    proof = _Proof(run)
    if context.aims.front:
        proof.rule_out(math.inf)
    else:
        proof.close_in(*least.values())
    if proof.passes.doubtful:
        run.notes += [_TOO_UNRELIABLE] * proof.too_unreliable
        raise Stop("converged")
    if range_limit:
        found = "no design is better" if proof.known() else "no design meets the limits"
        run.notes.append(f"Among those candidates, it is proven that {found}.")
        if len(least) == 1 and proof.known():
            run.bound = {name: run.archive.leaders[0].evaluation.metrics[name] for name in least}
        raise Stop("exhausted")
    run.proven = True
    raise Stop("proven")


def _least(context: SearchContext, objective: str) -> float:
    """A quick lower bound on a resource, or on the risk if the objective follows from that."""
    if objective in context.resources:
        return least_amount(context, context.candidates.resources[objective])
    return context.risks(np.ones(len(context.prices), bool), work=_OPTIMISTIC_WORK).best.down


def _as_metric(context: SearchContext, objective: str, value: float) -> float:
    start, slope = context.measure.lines.get(objective, (0.0, 1.0))
    return float(start + slope * value)


def _least_reliability(context: SearchContext) -> float:
    """At most the reliability of any design that can work."""
    graph = context.rules.graph
    links, nodes = np.sort(graph.up[graph.up > 0]), 1 - graph.node_down[graph.node_down < 1]
    needed = (
        links[: len(graph.terminal) - 1] if context.measure.ungrouped.is_connectivity else links
    )
    return float(needed.prod() * nodes.prod() * (1 - context.measure.groups.down).prod())


@dataclass
class _Passes:
    """The state of a proof."""

    arrays: list[np.ndarray]
    """The arrays of the tree that a pass changes."""
    doubtful: bool
    """Whether a design was too unreliable, or too wide, to tell from those known."""
    proven: float = 0.0
    """The goal of the last pass."""
    share: float = 1.0
    """How far from that goal to the best design the next one lies."""
    branches: int = 1
    """The work of the last pass."""
    goal: float | None = None
    """The goal of the pass that is under way."""
    risk: float = 0.0
    """Of the design that the tree last asked for."""


@dataclass
class _Multipliers:
    """The arrays of the relaxation that a pass changes."""

    arrays: list[np.ndarray]


State = TypeVar("State", _Passes, _Multipliers)


def _carry_on(run: Run, name: str, fresh: State) -> State:
    """The state to go on with. The arrays of a resumed one are copied into those of `fresh`."""
    arrays = fresh.arrays
    state = run.carry_on(name, fresh)
    for own, restored in zip(arrays, state.arrays, strict=True):
        own[...] = restored
    state.arrays = arrays
    return state


class _Proof:
    def __init__(self, run: Run) -> None:
        self.run, self.context = run, cast(NetworkProblem, run.problem).context
        rules, goal = self.context.rules, self.context.aims.goal
        self.for_risk = goal == len(rules.caps)
        totals = rules.amounts.sum(axis=1) + 1e-300
        tightest = int(np.argmin(rules.caps / totals)) if len(totals) else 0
        self.resource = tightest if self.for_risk else goal
        self.prices: Floats = np.append(rules.amounts, [0 * rules.graph.up], 0)[self.resource]
        self.cap = float(np.append(rules.caps, math.inf)[self.resource])
        risk = self._best() if self.for_risk else self.context.aims.target
        self.too_unreliable = (
            self.context.must_work
            and 1 - risk < _LEAST_RELIABILITY
            and _least_reliability(self.context) < _LEAST_RELIABILITY
        )
        """Whether a design of use may have a risk that rounds to 1, and so be passed over."""
        self._tree = tree = self._new_tree()
        arrays = [*tree.draft, tree.barred, tree.free, tree.trail, tree.asked, tree.state]
        fresh = _Passes(arrays, self.too_unreliable)
        if self.for_risk:
            fresh.proven = max(1e-100 * self._best(), 1e-300)
        if self._best() > fresh.proven:
            fresh.share = 0.5
        relaxes = tree.state["spanning"][0] and not self.context.aims.front
        has_cuts = bool(relaxes) and suits_small_cuts(rules.graph)
        self._cuts = cuts = new_small_cuts(rules.graph, self.prices, has_cuts)
        if has_cuts:
            _carry_on(run, "cuts", _Multipliers([cuts.points, cuts.use]))
        self.passes = _carry_on(run, "proof", fresh)

    def _new_tree(self) -> Tree:
        context, prices, rules = self.context, self.prices, self.context.rules
        graph, count, size = rules.graph, len(prices), len(rules.most_degree)
        state = np.zeros(1, (np.record, STATE))  # so that fields are attributes without numba too
        whole = (prices == np.rint(prices)).all() and prices.sum() < 2**40
        state["grain"] = np.gcd.reduce(prices.astype(np.int64)) if whole else 0
        state["least_down"] = merged(graph).down.min(initial=1.0)
        state["compiled"] = context.measure.needs_connection
        state["asking"] = not context.measure.is_connectivity or bool(context.survive)
        cut_vertices = "node" in context.survive and graph.terminal.sum() > 2
        state["least_degree"] = 2 if "link" in context.survive or cut_vertices else 0
        state["spanning"] = context.measure.needs_connection and graph.terminal.all()
        state["rejecting"] = self.run.settings.early_rejection
        barred, free, asked = np.zeros((3, count), bool)
        return Tree(
            rules,
            new_draft(rules, context.candidates.existing),
            prices,
            np.argsort(prices, kind="stable"),
            candidates_by_price(rules, prices),
            candidates_by_price(rules, graph.down),
            context.isolation_risks,
            barred,
            free,
            np.empty(count, np.int64),
            asked,
            np.empty(size, np.int64),
            np.empty(size),
            np.empty((size, 2), np.int64),
            state,
        )

    def known(self) -> list[tuple[float, float]]:
        """The price and the risk of the best designs that meet the limits."""
        found = [each.evaluation for each in self.run.archive.best() if each.rank.violation == 0]
        name = [*self.context.resources, ""][self.resource]
        return sorted((e.metrics.get(name, 0.0), e.interval("unreliability")[1]) for e in found)

    def _best(self) -> float:
        """The objective of the best design, or else a value that no design can exceed."""
        unbeaten = self.context.aims.target if self.for_risk else 2 * float(self.prices.sum()) + 1
        return min((pair[self.for_risk] for pair in self.known()), default=unbeaten)

    def close_in(self, least: float) -> None:
        """Move the goal by as much as makes each pass a few times longer than the last.

        `least` is a bound on the objective that is known already.
        """
        passes = self.passes
        if self.known() and self._best() <= least:
            passes.doubtful = False
            return
        while passes.share < 1:
            goal = passes.goal
            if goal is None:
                goal = self._between(passes.proven, self._best(), passes.share)
            branches = self.rule_out(goal)
            if self._best() <= goal:
                return
            if not passes.doubtful:
                self._record_bound(max(goal, least))
            rate = math.log(branches / passes.branches) / math.log(_GROWTH)
            passes.share = passes.share / (1 - passes.share) / min(max(rate, 0.5), 4.0)
            if branches < _FEW_BRANCHES and goal < 0.98 * self._best():  # too few to tell a rate
                passes.share = min(passes.share, 0.3)
            passes.proven, passes.branches = goal, branches
        self.rule_out(math.inf)

    def _between(self, low: float, high: float, share: float) -> float:
        return low * math.pow(high / low, share) if self.for_risk else low + share * (high - low)

    def _record_bound(self, goal: float) -> None:
        (name,) = self.run.problem.goals.objectives
        grain = 0 if self.for_risk else float(self._tree.state["grain"][0])
        least = math.ceil(goal / grain - 1e-6) * grain if grain else goal
        self.run.bound = {name: _as_metric(self.context, name, least)}

    def _staircase(self, goal: float) -> Staircase:
        aims, known = self.context.aims, self.known()
        steps = [
            (-math.inf, aims.target * (1 + TIE) + 1e-300),
            (self.cap * (1 + TIE) + 1e-300, 0.0),
        ]
        if self.context.must_work:
            steps.append((-math.inf, 1.0))
        if aims.front:
            steps += [(price * (1 - TIE), risk * (1 - TIE)) for price, risk in known]
        elif self.for_risk:
            steps += [(-math.inf, risk * (1 - TIE)) for _, risk in [*known, (0.0, goal)]]
        else:
            steps += [(price * (1 - TIE), 0.0) for price, _ in [*known, (goal, 0.0)]]
        prices, risks = np.array(sorted(steps)).T.copy()
        return Staircase(prices, np.minimum.accumulate(risks))

    def _relaxation(self, stairs: Staircase) -> SmallCuts:
        """The relaxation of the designs that are of use at some step of the staircase."""
        too_dear = float(stairs.prices[stairs.risks <= 0].min(initial=math.inf))
        grain = float(self._tree.state["grain"][0])
        if grain and math.isfinite(too_dear):  # just above the highest price that is still of use
            too_dear = min(too_dear, (math.ceil(too_dear / grain) - 0.99) * grain)
        allowed = risk_left_to_links(self.context, float(stairs.risks[stairs.prices <= 0][-1]))
        return with_limits(self._cuts, too_dear, allowed, may_have_bridges(self.context))

    def rule_out(self, goal: float) -> int:
        """Find every design that beats both those known and the goal. Return the work it took."""
        run, tree, stairs = self.run, self._tree, self._staircase(goal)
        passes, state, size = self.passes, tree.state.view(np.recarray)[0], 16
        cuts = self._relaxation(stairs)
        if passes.goal is None:
            state.depth = state.branches = 0
            passes.goal, passes.risk = goal, 0.0
        while True:
            state.evaluations = state.rejected = 0
            start, until = clock.now(), int(state.branches) + size
            room = int(min(run.room, 2**62))
            outcome = branching.explore(tree, stairs, cuts, until, room, passes.risk)
            if outcome == ASKING:
                passes.risk = self._ask(float(state.ceiling), bool(state.optimistic))
                if passes.risk < state.ceiling and not state.optimistic:
                    outcome = FOUND
            seconds = clock.now() - start
            run.count(int(state.evaluations), int(state.rejected), seconds)
            if outcome == FOUND:
                scored = run.add(self.context.candidates.designs(tree.asked[None])[0])
                lower, upper = scored.evaluation.interval("unreliability")
                passes.doubtful |= lower < upper and lower < state.ceiling
                stairs = self._staircase(goal)
                cuts = self._relaxation(stairs)
            if outcome == FINISHED:
                passes.goal = None
                return int(state.branches)
            run.save()
            run.check()
            size = min(2 * size, 1 << 16) if seconds < _SLICE_SECONDS else max(1, size // 2)

    def _ask(self, ceiling: float, optimistic: bool) -> float:
        context, design = self.context, self._tree.asked
        ceiling = min(ceiling, 1.0) if self.run.settings.early_rejection else 1.0
        found = (
            context.risks(design, ceiling, _OPTIMISTIC_WORK)
            if optimistic
            else context.risks(design, ceiling)
        )
        return found.best.down
