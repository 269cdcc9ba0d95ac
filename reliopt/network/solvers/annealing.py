"""A compiled annealing walk over designs.

Risk counts by its log-odds, the logarithm of the odds of failure. The energy is a weighted sum of
that and the resources, each counted only above its limit unless it is the objective. The weight of
a limit rises while the walk breaks it and falls while it does not, which keeps the walk near the
boundary.

The level that a move must reach to be accepted is drawn first. That gives the risk above which
the move loses, so its evaluation stops as soon as the bounds pass that ceiling.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints, by_reference
from reliopt._support.draws import scrambled, uniform
from reliopt._support.kernels import folded, kernel, lean
from reliopt.network.design.draft import Draft, Rules
from reliopt.network.design.moves import Mover, move, undo
from reliopt.network.design.walk_target import NO_WORK
from reliopt.network.engine.direct import direct_connectivity
from reliopt.network.engine.graph import subgraph
from reliopt.network.solvers.quick_bounds import QuickBounds, broken_chain, isolation

PAUSED = -1.0

STATE = np.dtype(
    [(name, np.int64) for name in ("step", "changes", "key", "evaluations", "rejected", "goal")]
    + [("period", np.int64)]  # the steps between adjustments of the heat and the weights
    + [(name, float) for name in ("risk", "ceiling", "target", "record", "record_risk", "work")]
    + [(name, float) for name in ("heat", "cooling", "pace", "least_unit")]
    + [("rejecting", bool), ("fresh", bool), ("asking", bool)],
    align=True,
)
MEMORY = np.dtype([("key", np.int64), ("risk", float), ("exact", bool)], align=True)

_WEIGHT_RANGE = 1e6


@by_reference
class Walk(NamedTuple):
    """`weights` and `units` have an entry for each resource, and a last one for the log-odds."""

    rules: Rules
    draft: Draft
    mover: Mover
    weights: Floats
    units: Floats
    before: Floats
    """The resources that the design used before the move."""
    best: Flags
    quick_bounds: QuickBounds
    memory: Annotated[np.ndarray, MEMORY]
    state: Annotated[np.ndarray, STATE]
    """One STATE. `goal` is the resource to minimise, or the log-odds's place. `target` is the risk
    allowed, and `record` the goal's value in `best`."""


@kernel
def link_keys(count: int) -> Ints:
    """The key of a design is the exclusive or of these, over its new links."""
    keys = np.empty(count, np.int64)
    for link in range(count):
        keys[link] = scrambled(link)
    return keys


@kernel
def advance(walk: Walk, until: int, most_evaluations: int, answer: float) -> float:
    """Walk up to a step. An asking walk returns the ceiling of each design that it needs the risk
    of, and goes on when called with that `answer`."""
    state = walk.state[0]
    while True:
        if state.changes > 0:
            _conclude(walk, answer)
        if state.step >= until or state.evaluations >= most_evaluations:
            return PAUSED
        if state.step % state.period == 0:
            _adjust(walk)
        state.step += 1
        if _propose(walk):
            answer = _risk(walk)
            if answer < 0:
                return float(state.ceiling)


@lean
def _propose(walk: Walk) -> bool:
    """Make a move and set its ceiling. A move that its resources alone rule out is undone."""
    rules, draft, state, weights = walk.rules, walk.draft, walk.state[0], walk.weights
    for resource in range(len(draft.used)):
        walk.before[resource] = draft.used[resource]
    changes = move(rules, draft, walk.mover)
    if changes == 0:
        return False
    unit, spent = state.least_unit, 0.0
    for resource in range(len(draft.used)):
        free = 0.0 if resource == state.goal else rules.caps[resource]
        rise = max(draft.used[resource], free) - max(walk.before[resource], free)
        spent += weights[resource] * rise / walk.units[resource]
        unit = max(unit, weights[resource])
    free_risk = 0.0 if state.goal == len(draft.used) else state.target
    allowance = -state.heat * unit * math.log(uniform(walk.mover.stream)) - spent
    growth = math.exp(min(allowance * walk.units[-1] / weights[-1], 100.0))
    now = max(state.risk, free_risk, 1e-300)
    state.ceiling = 1.0 if now >= 1 else min(now * growth / (1 - now + now * growth), 1 - 1e-15)
    if state.ceiling < max(free_risk, 1e-300) * (1 - 1e-12):
        undo(rules, draft, walk.mover, changes)
        return False
    state.changes = changes
    return True


@folded
def _risk(walk: Walk) -> float:
    """The risk of the draft, or a lower bound on it above the ceiling; -1 to ask the caller."""
    state, key = walk.state[0], _key_after_move(walk)
    known = walk.memory[key & len(walk.memory) - 1]
    fresh, ceiling = known.key != key, state.ceiling if state.rejecting else 1.0
    if not fresh and (known.exact or known.risk > ceiling):
        return float(known.risk)
    state.fresh, state.evaluations = fresh, state.evaluations + fresh
    known.key, known.risk, known.exact = key, _least_risk(walk, ceiling), False
    if known.risk <= ceiling and state.work != NO_WORK:
        worst, best = direct_connectivity(
            subgraph(walk.rules.graph, walk.draft.present), ceiling, state.work
        )
        settled = worst.down == best.down or best.down <= ceiling
        known.risk, known.exact = best.down, settled and not state.asking
    if state.asking and known.risk <= ceiling:  # plain connectivity was only a lower bound
        return -1.0
    state.rejected += fresh and not known.exact
    return float(known.risk)


@lean
def _key_after_move(walk: Walk) -> int:
    key: int = walk.state[0].key
    for at in range(walk.state[0].changes):
        key ^= scrambled(walk.mover.changes[at])
    return key


@lean
def _least_risk(walk: Walk, ceiling: float) -> float:
    graph = walk.rules.graph
    risk = isolation(walk.quick_bounds, graph, walk.draft, walk.mover, walk.state[0].changes)
    return (
        max(risk, broken_chain(walk.quick_bounds, graph, walk.draft))
        if risk <= ceiling < 1
        else risk
    )


@lean
def _conclude(walk: Walk, risk: float) -> None:
    state, used, key = walk.state[0], walk.draft.used, _key_after_move(walk)
    known = walk.memory[key & len(walk.memory) - 1]
    if state.asking and risk > known.risk:
        known.risk, known.exact = risk, risk <= state.ceiling or not state.rejecting
    if risk > state.ceiling:
        undo(walk.rules, walk.draft, walk.mover, state.changes)
    else:
        state.key, state.risk = key, risk
        value, feasible = (
            risk if state.goal == len(used) else used[state.goal],
            risk <= state.target,
        )
        for resource in range(len(used)):
            feasible &= used[resource] <= walk.rules.caps[resource]
        if feasible and value < state.record * (1 - 1e-12):
            state.record, state.record_risk = value, risk
            for link in range(len(walk.best)):
                walk.best[link] = walk.draft.present[link]
    state.changes = 0


@lean
def _adjust(walk: Walk) -> None:
    state, used = walk.state[0], walk.draft.used
    state.heat *= state.cooling
    for term in range(len(walk.weights)):
        if term != state.goal:
            broken = (
                state.risk > state.target
                if term == len(used)
                else used[term] > walk.rules.caps[term]
            )
            weight = walk.weights[term] * (state.pace if broken else 1 / state.pace)
            walk.weights[term] = min(max(weight, 1 / _WEIGHT_RANGE), _WEIGHT_RANGE)
