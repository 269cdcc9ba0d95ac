"""Branch and bound over the links, in compiled code.

The designs known so far make a staircase: at each price, the risk that a new design must get
below. A branch has links that are built, links that are barred, and free ones. It is cut off if
no price that it can have is matched by a risk that it can reach. Three bounds say so:

- Each terminal needs enough links not to be cut off too often, and a link pays half of its price
  at each end. That gives the least price for a risk.
- No design of the branch is more reliable than the one with all its free links built. The
  cumulative bounds of that design stop as soon as they pass the staircase.
- With one objective, where all nodes are terminals, the relaxation of `bound/small_cuts.py` gives
  the least price for the risk of all cuts of one link or two. It also bars links that are too dear.

The search first builds a link, and then bars it. That is the link on which the relaxation spends
most, or without a relaxation the cheapest free link of the most exposed terminal.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints, Ints2D, by_reference
from reliopt._support.kernels import inner, kernel, lean
from reliopt.network.bound.small_cuts import SmallCuts, branching_link, is_ruled_out, least_extra
from reliopt.network.design.draft import Draft, Rules, can_add, flip
from reliopt.network.engine.direct import direct_connectivity
from reliopt.network.engine.graph import Adjacency, subgraph, unite

PAUSED, ASKING, FOUND, FINISHED = range(4)
TIE = 1e-11
"""Prices, or risks, that differ by less than this share count as equal."""

STATE = np.dtype(
    [(name, np.int64) for name in ("depth", "branches", "evaluations", "rejected", "least_degree")]
    + [(name, float) for name in ("ceiling", "grain", "least_down")]
    + [
        (name, bool)
        for name in ("asked", "optimistic", "compiled", "asking", "spanning", "rejecting")
    ],
    align=True,
)

_EXACT_WORK = 3e5
_OPTIMISTIC_WORK = 1e3  # where all nodes are terminals, the cuts around them say nearly as much


@by_reference
class Tree(NamedTuple):
    rules: Rules
    draft: Draft
    prices: Floats
    by_price: Ints
    candidates_at: Adjacency
    """The links at each node by rising price."""
    safest: Adjacency
    """The links at each node by rising risk."""
    isolated_now: Floats
    barred: Flags
    free: Flags
    trail: Ints
    asked: Flags
    """The design whose risk is wanted."""
    leader: Ints
    exposure: Floats
    cursors: Ints2D
    """For each node, its next places in `candidates_at` and in `safest`."""
    state: Annotated[np.ndarray, STATE]


class Staircase(NamedTuple):
    """From `prices[i]` on, a design is of use only if its risk is below `risks[i]`."""

    prices: Floats
    risks: Floats


@kernel
def explore(
    tree: Tree, stairs: Staircase, cuts: SmallCuts, until: int, most_evaluations: int, risk: float
) -> int:
    """Search until the draft is FOUND to beat the staircase, or there is a reason to pause.

    After ASKING, call again with a lower bound on the `risk` of the design that is asked for.
    After FOUND, call again with any.
    """
    state = tree.state[0]
    while state.depth >= 0:
        if state.asked:
            state.asked, alive = False, risk < state.ceiling or not state.optimistic
            _branch(tree, _next_decision(tree, cuts) if alive else -1)
        elif state.branches >= until or state.evaluations >= most_evaluations:
            return PAUSED
        elif not (_enter(tree, stairs) and _affords_its_cuts(tree, cuts)):
            _branch(tree, -1)
        elif state.ceiling > 0:
            state.evaluations += 1
            if not state.compiled:
                return ASKING
            ceiling = state.ceiling if state.rejecting else 1.0
            work = _OPTIMISTIC_WORK * (not state.spanning) if state.optimistic else _EXACT_WORK
            worst, best = direct_connectivity(subgraph(tree.rules.graph, tree.asked), ceiling, work)
            risk = best.down
            state.rejected += worst.down != risk > ceiling
            if risk < state.ceiling and state.asking:  # plain connectivity is only a lower bound
                return ASKING
            if risk < state.ceiling and not state.optimistic:
                return FOUND
    return FINISHED


@lean
def _enter(tree: Tree, stairs: Staircase) -> bool:
    """Whether the branch may hold a design of use. If so, ask for the one design that tells most.

    After a link was built, that is the draft itself, unless it is sure to lose: the ceiling is
    then 0. After one was barred, it is the optimistic design that has all the free links too.
    """
    state, present, spent = tree.state[0], tree.draft.present, 0.0
    state.branches += 1
    for link in range(len(present)):
        tree.free[link] = not tree.barred[link] and can_add(tree.rules, tree.draft, link)
        spent += tree.prices[link] * present[link]
    extra = _joining_price(tree) if state.spanning else 0.0
    step = _step_at(stairs, spent + extra)
    while stairs.risks[step] > 0:
        extra = max(extra, _least_price(tree, stairs.risks[step]))
        whole = np.ceil((spent + extra) / state.grain - 1e-6) * state.grain
        reached = _step_at(stairs, whole if state.grain > 0 else spent + extra)
        if reached <= step:
            break
        step = reached
    if stairs.risks[step] <= 0:
        return False
    state.optimistic = state.depth > 0 and tree.barred[tree.trail[state.depth - 1]]
    state.asked, state.ceiling = True, stairs.risks[step] if state.optimistic or extra == 0 else 0.0
    for link in range(len(present)):
        tree.asked[link] = present[link] or (state.optimistic and tree.free[link])
    return True


@inner
def _affords_its_cuts(tree: Tree, cuts: SmallCuts) -> bool:
    """Whether the relaxation leaves hope for the branch just entered. It bars hopeless links."""
    state = tree.state[0]
    if cuts.too_dear == math.inf:
        return True
    is_root = state.depth == 0
    is_new = not (is_root or state.optimistic)
    extra, room = least_extra(cuts, tree.draft.present, tree.free, is_new, is_root)
    if extra >= room:
        state.asked = False
        return False
    if extra > 0 and not state.optimistic:
        state.ceiling = 0.0
    for link in range(len(tree.free)):
        if tree.free[link] and is_ruled_out(cuts, link, room - extra):
            tree.free[link], tree.barred[link] = False, True
            tree.trail[state.depth] = link
            state.depth += 1
    return True


@lean
def _step_at(stairs: Staircase, price: float) -> int:
    low, high = 0, len(stairs.prices)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if stairs.prices[middle] <= price else (low, middle)
    return low


@lean
def _joining_price(tree: Tree) -> float:
    """The least that free links cost to connect all nodes, by Kruskal's method."""
    ends, size, price = tree.rules.graph.ends, len(tree.isolated_now), 0.0
    leader, parts = tree.leader, size
    for node in range(size):
        leader[node] = node
    for link in range(len(ends)):
        if tree.draft.present[link]:
            parts -= unite(leader, ends[link, 0], ends[link, 1])
    for link in tree.by_price:
        if parts > 1 and tree.free[link] and unite(leader, ends[link, 0], ends[link, 1]):
            parts, price = parts - 1, price + tree.prices[link]
    return price if parts == 1 else math.inf


@lean
def _least_price(tree: Tree, risk: float) -> float:
    """At most what the free links must cost for a design's risk to be below `risk`.

    A terminal's k-th further link is taken to be as cheap as its k-th cheapest, and as safe as
    its k-th safest. If the terminals are cut off with probabilities that sum to S, the risk is at
    least S / (1 + S / q), where no two nodes are joined more surely than 1 - q (de Caen, 1997).
    Buying the best value first, and a fraction of the last, gives the least price for an S.
    """
    price, total = 0.0, _expose(tree)
    for node in range(len(tree.isolated_now)):
        missing = tree.state[0].least_degree - tree.draft.degree[node]
        while tree.exposure[node] >= risk or (missing > 0 and tree.exposure[node] > 0):
            missing -= 1
            cost, gain = _next_link(tree, node)
            if gain == 0:
                return math.inf
            price, total = price + cost, total - gain
            _take_link(tree, node)
    share = risk / tree.state[0].least_down
    allowed = risk / (1 - share) * (1 + 1e-9) if share < 1 else math.inf
    while allowed < math.inf:
        total, best, best_cost, best_gain = 0.0, -1, 1.0, 0.0
        for node in range(len(tree.isolated_now)):
            total += tree.exposure[node]
            cost, gain = _next_link(tree, node)
            if gain * best_cost > best_gain * cost:
                best, best_cost, best_gain = node, cost, gain
        if total <= allowed or best < 0:
            return price if total <= allowed else math.inf
        if total - best_gain <= allowed:
            return price + best_cost * (total - allowed) / best_gain
        price += best_cost
        _take_link(tree, best)
    return price


@lean
def _expose(tree: Tree) -> float:
    """Set each terminal's risk of losing all the links that it has."""
    candidates_at, down, total = tree.candidates_at, tree.rules.graph.down, 0.0
    for node in range(len(tree.isolated_now)):
        exposure = tree.isolated_now[node]
        for at in range(candidates_at.start[node], candidates_at.start[node + 1]):
            exposure *= (
                down[candidates_at.link[at]] if tree.draft.present[candidates_at.link[at]] else 1.0
            )
        tree.exposure[node], total = exposure, total + exposure
        tree.cursors[node, 0] = tree.cursors[node, 1] = candidates_at.start[node]
    return total


@lean
def _next_link(tree: Tree, node: int) -> tuple[float, float]:
    """The half price of a node's next link, and the exposure that it would take away."""
    stop, cursors = tree.candidates_at.start[node + 1], tree.cursors
    while cursors[node, 0] < stop and not tree.free[tree.candidates_at.link[cursors[node, 0]]]:
        cursors[node, 0] += 1
    if cursors[node, 0] == stop:
        return 1.0, 0.0
    while not tree.free[tree.safest.link[cursors[node, 1]]]:
        cursors[node, 1] += 1
    up = tree.rules.graph.up[tree.safest.link[cursors[node, 1]]]
    return tree.prices[tree.candidates_at.link[cursors[node, 0]]] / 2, tree.exposure[node] * up


@lean
def _take_link(tree: Tree, node: int) -> None:
    tree.exposure[node] *= tree.rules.graph.down[tree.safest.link[tree.cursors[node, 1]]]
    tree.cursors[node, 0] += 1
    tree.cursors[node, 1] += 1


@lean
def _branch(tree: Tree, link: int) -> None:
    """Build a link. With -1, go back to the last link that was built, and bar it."""
    state = tree.state[0]
    if link >= 0:
        flip(tree.rules, tree.draft, link)
        tree.trail[state.depth] = link
        state.depth += 1
        return
    while state.depth > 0 and tree.barred[tree.trail[state.depth - 1]]:
        state.depth -= 1
        tree.barred[tree.trail[state.depth]] = False
    if state.depth == 0:
        state.depth = -1
    else:
        flip(tree.rules, tree.draft, tree.trail[state.depth - 1])
        tree.barred[tree.trail[state.depth - 1]] = True


@lean
def _next_decision(tree: Tree, cuts: SmallCuts) -> int:
    """The link to branch on, or -1. A relay counts as exposed if it is a dead end."""
    if cuts.too_dear < math.inf:
        return branching_link(cuts, tree.free)
    _expose(tree)
    link, most = -1, -1.0
    for node in range(len(tree.isolated_now)):
        _next_link(tree, node)
        dead_end = tree.draft.degree[node] == 1 and not tree.rules.graph.terminal[node]
        urgency = 1.0 if dead_end else tree.exposure[node]
        if urgency > most and tree.cursors[node, 0] < tree.candidates_at.start[node + 1]:
            link, most = tree.candidates_at.link[tree.cursors[node, 0]], urgency
    return link
