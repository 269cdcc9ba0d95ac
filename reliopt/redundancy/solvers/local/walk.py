"""The compiled walk of `local`: simulated annealing on the options of the subsystems.

A walk begins greedily, with the changes that gain most for what they take. After that, a
move changes one subsystem, gives up what matters least until the resources fit, and spends what
is left on what matters most. One pass back through the diagram gives each subsystem's importance.
It also gives a tangent that no design's log risk lies below (see `relaxation.py`), which rejects
most moves before they are evaluated.

The walk always seeks the least risk within the caps. To lessen a resource instead, it lowers that
cap each time that the risk is small enough.
"""

import math

from reliopt._support.draws import uniform
from reliopt._support.kernels import kernel, lean
from reliopt._support.underflow import LEAST_CHANCE
from reliopt.redundancy.options.moves import add_up, excess_of, propose, set_option, take_best
from reliopt.redundancy.options.state import (
    BEST,
    CHANGES,
    EXCESS,
    FAILS,
    MOVES,
    ODDS,
    REJECTED,
    TEMPERATURE,
    WORK,
    WORKS,
    Aim,
    Grid,
    Nodes,
    Options,
    Walk,
)

_LONGEST_GREED = 10  # times the work that was asked for


@kernel
def walk_on(
    nodes: Nodes, options: Options, aim: Aim, walk: Walk, grid: Grid, work: float, cooling: float
) -> None:
    """Walk for some work, and multiply the temperature by `cooling` over it.

    It starts with the design in `choices`.
    """
    status, size = walk.status, len(nodes.variables) * len(options.weights)
    end, start_temperature = status[WORK] + work, status[TEMPERATURE]
    status[CHANGES], fresh, greedy = 0, True, status[WORK] == 0
    add_up(options, walk)
    while status[WORK] < end or (greedy and status[WORK] < _LONGEST_GREED * end):
        most = 1.0
        if not fresh:
            greedy = greedy and take_best(options, walk)
            if not greedy:
                propose(options, walk, True)
            heat = start_temperature * cooling ** (1 - (end - status[WORK]) / work)
            status[MOVES] += 1
            most = status[ODDS] * math.exp(min(-heat * math.log(uniform(walk.stream)), 700.0))
        excess = excess_of(walk, options, 0, 0)
        forced = fresh or excess < status[EXCESS] * (1 - 1e-9)
        if forced or (excess <= status[EXCESS] and _least_odds(options, walk) < most):
            odds = _odds(nodes, options, walk)
            status[WORK] += size
            if excess <= 0:
                _note(walk, grid, odds)
            if forced or odds < most:
                status[ODDS], status[EXCESS], status[CHANGES], fresh = odds, excess, 0, False
                _measure_importance(nodes, options, walk)
                status[WORK] += 2 * size
                _record(options, aim, walk)
        elif status[CHANGES]:
            status[REJECTED] += 1
        while status[CHANGES]:
            status[CHANGES] -= 1
            at = int(status[CHANGES])
            set_option(options, walk, walk.undo[at, 0], walk.undo[at, 1])
    status[TEMPERATURE] = start_temperature * cooling


@lean
def _record(options: Options, aim: Aim, walk: Walk) -> None:
    """Keep the current design if it is the best so far."""
    status = walk.status
    if status[EXCESS] > 0:
        return
    if aim.resource >= 0 and status[ODDS] <= aim.most_odds:
        walk.caps[aim.resource] = walk.totals[aim.resource] - aim.step
        status[BEST], status[EXCESS] = -1.0, excess_of(walk, options, aim.resource, aim.resource)
    elif status[ODDS] < status[BEST]:
        status[BEST] = status[ODDS]
    else:
        return
    for subsystem in range(len(walk.best)):
        walk.best[subsystem] = walk.choices[subsystem]


@lean
def _note(walk: Walk, grid: Grid, odds: float) -> None:
    """Keep an evaluated design if it is the best of its cell."""
    if not len(grid.odds):
        return
    cell = 0
    for at in range(len(walk.totals)):
        cell += grid.strides[at] * int(max(walk.totals[at] - grid.origins[at], 0) * grid.scales[at])
    if cell < len(grid.odds) and odds < grid.odds[cell]:
        grid.odds[cell] = odds
        for subsystem in range(len(walk.choices)):
            grid.designs[cell, subsystem] = walk.choices[subsystem]


@lean
def _least_odds(options: Options, walk: Walk) -> float:
    """Odds that the design after the current move cannot be below; infinite without a move."""
    changes, odds, rise = int(walk.status[CHANGES]), walk.status[ODDS], 0.0
    if not changes or odds > 1:
        return 0.0 if changes else math.inf
    for at in range(changes):
        subsystem, old = walk.undo[at, 0], walk.undo[at, 1]
        new, repeated = walk.choices[subsystem], False
        for earlier in range(at):
            repeated |= walk.undo[earlier, 0] == subsystem
        for side in range(0 if repeated else 2):
            for time in range(len(options.weights)):
                shift = options.logs[new, side, time] - options.logs[old, side, time]
                rise += (
                    walk.slopes[subsystem, side, time] * options.chances[old, side, time] * shift
                )
    risk = odds / (1 + odds) * math.exp(min(rise, 700.0))
    return risk / max(1 - risk, LEAST_CHANCE)  # type: ignore[no-any-return]


@lean
def _odds(nodes: Nodes, options: Options, walk: Walk) -> float:
    """Evaluate the current design."""
    low, high, down, up = nodes.low, nodes.high, 0.0, 0.0
    for time, weight in enumerate(options.weights):
        values = walk.values[time]
        for subsystem, option in enumerate(walk.choices):
            values[2 * subsystem + 2] = options.chances[option, FAILS, time]
            values[2 * subsystem + 3] = options.chances[option, WORKS, time]
        for slot in range(nodes.first, len(nodes.variables)):
            true, false = values[nodes.variables[slot]], values[nodes.variables[slot] + 1]
            one, other = high[2 * slot], low[2 * slot]
            values[2 * slot] = true * values[one] + false * values[other]
            values[2 * slot + 1] = true * values[one ^ 1] + false * values[other ^ 1]
        down, up = down + weight * values[nodes.root], up + weight * values[nodes.root ^ 1]
    return max(down, LEAST_CHANCE) / max(up, LEAST_CHANCE)


@lean
def _measure_importance(nodes: Nodes, options: Options, walk: Walk) -> None:
    """Work out the slopes of the design that was evaluated last."""
    reach, odds = walk.reach, walk.status[ODDS]
    root, scale = (nodes.root, 1 + 1 / odds) if odds <= 1 else (nodes.root ^ 1, -1 - odds)
    for time, share in enumerate(options.weights):
        values = walk.values[time]
        for literal in range(len(reach)):
            reach[literal] = 0.0
        reach[root] = share
        for literal in range(len(reach) - 1, 2 * nodes.first - 1, -1):
            weight = reach[literal]
            if weight > 0:
                true, high, low = (
                    nodes.variables[literal >> 1],
                    nodes.high[literal],
                    nodes.low[literal],
                )
                reach[high] += weight * values[true]
                reach[low] += weight * values[true + 1]
                reach[true] += weight * values[high]
                reach[true + 1] += weight * values[low]
        for subsystem in range(len(walk.choices)):
            walk.slopes[subsystem, FAILS, time] = scale * reach[2 * subsystem + 2]
            walk.slopes[subsystem, WORKS, time] = scale * reach[2 * subsystem + 3]
