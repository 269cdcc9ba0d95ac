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
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Floats, Ints
from reliopt._support.draws import Stream, below, uniform
from reliopt._support.kernels import kernel, lean
from reliopt._support.underflow import LEAST_CHANCE
from reliopt.redundancy.solvers.options import FAILS, WORKS, Options

RISK, EXCESS, BEST, TEMPERATURE, MOVES, REJECTED, WORK, CHANGES = range(8)
_MOST_CHANGES = 24
_WORK_OF_A_DRAW = 8  # in nodes evaluated
_LONGEST_GREED = 10  # times the work that was asked for


class Nodes(NamedTuple):
    """A decision diagram as the kernels take it."""

    variables: NDArray[np.int32]
    low: NDArray[np.int32]
    high: NDArray[np.int32]
    first: int
    """The slot of the first node."""
    root: int


class Walk(NamedTuple):
    """The state of one walk."""

    choices: Ints
    best: Ints
    totals: Floats
    caps: Floats
    """For each resource; the walk lowers that of its aim."""
    weights: Floats
    """For each resource, what makes its amounts comparable with the others'."""
    status: Floats
    values: Floats
    """The probability of each literal. The caller sets those of the other events."""
    reach: Floats
    slopes: Floats
    """For each subsystem, the slope of the risk against the chance that it FAILS, and WORKS."""
    undo: Ints
    """The subsystems that the current move has changed, and the options that they had."""
    stream: Stream


class Aim(NamedTuple):
    """The least of a `resource` within `most_risk`; or, if that is -1, the least risk."""

    resource: int
    step: float
    """The least improvement in that resource."""
    most_risk: float


class Grid(NamedTuple):
    """For a front: the design of least risk that has been seen in each cell of the resources."""

    origins: Floats
    scales: Floats
    strides: Ints
    risks: Floats
    designs: NDArray[np.int32]


@kernel
def walk_on(
    nodes: Nodes, options: Options, aim: Aim, walk: Walk, grid: Grid, work: float, cooling: float
) -> None:
    """Walk for some work, and multiply the temperature by `cooling` over it.

    It starts with the design in `choices`.
    """
    status, size = walk.status, len(nodes.variables)
    end, start_temperature = status[WORK] + work, status[TEMPERATURE]
    status[CHANGES], fresh, greedy = 0, True, status[WORK] == 0
    for resource in range(len(walk.totals)):
        walk.totals[resource] = 0.0
        for option in walk.choices:
            walk.totals[resource] += options.usage[option, resource]
    while status[WORK] < end or (greedy and status[WORK] < _LONGEST_GREED * end):
        most = 1.0
        if not fresh:
            greedy = greedy and _take_best(options, walk)
            if not greedy:
                _propose(options, walk)
            heat = start_temperature * cooling ** (1 - (end - status[WORK]) / work)
            status[MOVES] += 1
            most = status[RISK] * math.exp(min(-heat * math.log(uniform(walk.stream)), 700.0))
        excess = _excess(walk, options, 0, 0)
        forced = fresh or excess < status[EXCESS] * (1 - 1e-9)
        if forced or (excess <= status[EXCESS] and _least_risk(options, walk) < most):
            risk = _risk(nodes, options, walk)
            status[WORK] += size
            _note(walk, grid, risk)
            if forced or risk < most:
                status[RISK], status[EXCESS], status[CHANGES], fresh = risk, excess, 0, False
                _measure_importance(nodes, walk)
                status[WORK] += 2 * size
                _record(options, aim, walk)
        elif status[CHANGES]:
            status[REJECTED] += 1
        while status[CHANGES]:
            status[CHANGES] -= 1
            at = int(status[CHANGES])
            _set(options, walk, walk.undo[at, 0], walk.undo[at, 1])
    status[TEMPERATURE] = start_temperature * cooling


@lean
def _record(options: Options, aim: Aim, walk: Walk) -> None:
    """Keep the current design if it is the best so far."""
    status = walk.status
    if status[EXCESS] > 0:
        return
    if aim.resource >= 0 and status[RISK] <= aim.most_risk:
        walk.caps[aim.resource] = walk.totals[aim.resource] - aim.step
        status[BEST], status[EXCESS] = -1.0, _excess(walk, options, aim.resource, aim.resource)
    elif status[RISK] < status[BEST]:
        status[BEST] = status[RISK]
    else:
        return
    for subsystem in range(len(walk.best)):
        walk.best[subsystem] = walk.choices[subsystem]


@lean
def _note(walk: Walk, grid: Grid, risk: float) -> None:
    """Keep an evaluated design if it is the best of its cell."""
    if not len(grid.risks):
        return
    cell = 0
    for at in range(len(walk.totals)):
        cell += grid.strides[at] * int(max(walk.totals[at] - grid.origins[at], 0) * grid.scales[at])
    if cell < len(grid.risks) and risk < grid.risks[cell]:
        grid.risks[cell] = risk
        for subsystem in range(len(walk.choices)):
            grid.designs[cell, subsystem] = walk.choices[subsystem]


@lean
def _propose(options: Options, walk: Walk) -> None:
    """Change one subsystem, make the design fit, and spend what is left.

    Each step takes the best of some options drawn at random, by the importance of their subsystems.
    """
    count, stream = len(walk.choices), walk.stream
    draws = int((2 * count) ** uniform(stream))
    excess, misses = _excess(walk, options, 0, 0), 0
    while walk.status[CHANGES] < _MOST_CHANGES and misses < 2:
        opening = excess <= 0 and not walk.status[CHANGES]
        best, chosen, taken = -math.inf, -1, -1
        walk.status[WORK] += _WORK_OF_A_DRAW * (draws + 8)
        for _ in range(1 + below(stream, draws) if opening else draws + 8):
            subsystem = below(stream, count)
            old, new = walk.choices[subsystem], _neighbour(options, walk, subsystem)
            if new == old or (walk.status[CHANGES] and subsystem == walk.undo[0, 0]):
                continue
            gain = _gain(options, walk, subsystem, new)
            relief = excess - _excess(walk, options, old, new)
            if opening:
                merit = gain / (1e-9 + abs(_spending(walk, options, old, new)))
            elif excess > 0:
                merit = gain / relief if relief > 0 else -math.inf
            else:
                merit = gain if gain > 0 and relief >= 0 else -math.inf
            if merit > best:
                best, chosen, taken = merit, subsystem, new
        if chosen < 0:
            misses += 1 if excess > 0 else 2
            continue
        _change(options, walk, chosen, taken)
        excess = _excess(walk, options, taken, taken)


@lean
def _take_best(options: Options, walk: Walk) -> bool:
    """Make the change within the caps that gains most for what it takes, if any gains."""
    best, chosen, taken = 0.0, -1, -1
    for subsystem, old in enumerate(walk.choices):
        for new in range(options.starts[subsystem], options.starts[subsystem + 1]):
            gain = _gain(options, walk, subsystem, new)
            if gain > 1e-12 * walk.status[RISK] and _excess(walk, options, old, new) <= 0:
                merit = gain / max(_spending(walk, options, old, new), 1e-9)
                if merit > best:
                    best, chosen, taken = merit, subsystem, new
    walk.status[WORK] += len(options.places)
    if chosen >= 0:
        _change(options, walk, chosen, taken)
    return chosen >= 0


@lean
def _gain(options: Options, walk: Walk, subsystem: int, option: int) -> float:
    """How much less the risk would be with this one change: the Birnbaum importance tells."""
    importance = walk.slopes[subsystem, FAILS] - walk.slopes[subsystem, WORKS]
    fall = options.chances[walk.choices[subsystem], FAILS] - options.chances[option, FAILS]
    return importance * fall  # type: ignore[no-any-return]


@lean
def _change(options: Options, walk: Walk, subsystem: int, option: int) -> None:
    """Add a change to the current move."""
    at = int(walk.status[CHANGES])
    walk.undo[at, 0], walk.undo[at, 1] = subsystem, walk.choices[subsystem]
    walk.status[CHANGES] += 1
    _set(options, walk, subsystem, option)


@lean
def _neighbour(options: Options, walk: Walk, subsystem: int) -> int:
    """An option of a subsystem, more often near its present one in risk than far from it."""
    start, size = (
        options.starts[subsystem],
        options.starts[subsystem + 1] - options.starts[subsystem],
    )
    if size <= 4:
        return start + (walk.choices[subsystem] - start + 1 + below(walk.stream, size - 1)) % size  # type: ignore[no-any-return]
    step = int(size ** uniform(walk.stream)) * (2 * below(walk.stream, 2) - 1)
    return min(max(walk.choices[subsystem] + step, start), start + size - 1)  # type: ignore[no-any-return]


@lean
def _set(options: Options, walk: Walk, subsystem: int, option: int) -> None:
    old, walk.choices[subsystem] = walk.choices[subsystem], option
    for resource in range(len(walk.totals)):
        walk.totals[resource] += options.usage[option, resource] - options.usage[old, resource]


@lean
def _excess(walk: Walk, options: Options, old: int, new: int) -> float:
    """How far the resources would be beyond their caps, were one option to replace another."""
    excess = 0.0
    for at in range(len(walk.totals)):
        total = walk.totals[at] + (options.usage[new, at] - options.usage[old, at])
        excess += max(total - walk.caps[at], 0.0) * walk.weights[at]
    return excess


@lean
def _spending(walk: Walk, options: Options, old: int, new: int) -> float:
    spent = 0.0
    for at in range(len(walk.totals)):
        spent += (options.usage[new, at] - options.usage[old, at]) * walk.weights[at]
    return spent


@lean
def _least_risk(options: Options, walk: Walk) -> float:
    """A risk that the design after the current move cannot be below; infinite without a move."""
    changes, rise = int(walk.status[CHANGES]), 0.0
    for at in range(changes):
        subsystem, old = walk.undo[at, 0], walk.undo[at, 1]
        repeated = False
        for earlier in range(at):
            repeated |= walk.undo[earlier, 0] == subsystem
        for side in range(0 if repeated else 2):
            shift = options.logs[walk.choices[subsystem], side] - options.logs[old, side]
            rise += walk.slopes[subsystem, side] * options.chances[old, side] * shift
    risk = walk.status[RISK]
    return risk * math.exp(min(rise / risk, 700.0)) if changes else math.inf


@lean
def _risk(nodes: Nodes, options: Options, walk: Walk) -> float:
    """Evaluate the current design."""
    values, low, high = walk.values, nodes.low, nodes.high
    for subsystem, option in enumerate(walk.choices):
        values[2 * subsystem + 2] = options.chances[option, FAILS]
        values[2 * subsystem + 3] = options.chances[option, WORKS]
    for slot in range(nodes.first, len(nodes.variables)):
        true, false = values[nodes.variables[slot]], values[nodes.variables[slot] + 1]
        values[2 * slot] = true * values[high[2 * slot]] + false * values[low[2 * slot]]
        values[2 * slot + 1] = true * values[high[2 * slot] ^ 1] + false * values[low[2 * slot] ^ 1]
    return max(values[nodes.root], LEAST_CHANCE)


@lean
def _measure_importance(nodes: Nodes, walk: Walk) -> None:
    """Work out the slopes of the design that was evaluated last."""
    values, reach = walk.values, walk.reach
    for literal in range(len(reach)):
        reach[literal] = 0.0
    reach[nodes.root] = 1.0
    for literal in range(len(reach) - 1, 2 * nodes.first - 1, -1):
        weight = reach[literal]
        if weight > 0:
            true, high, low = nodes.variables[literal >> 1], nodes.high[literal], nodes.low[literal]
            reach[high] += weight * values[true]
            reach[low] += weight * values[true + 1]
            reach[true] += weight * values[high]
            reach[true + 1] += weight * values[low]
    for subsystem in range(len(walk.choices)):
        walk.slopes[subsystem, FAILS] = reach[2 * subsystem + 2]
        walk.slopes[subsystem, WORKS] = reach[2 * subsystem + 3]


def new_walk(options: Options, choices: Ints, caps: Floats, values: Floats, stream: Stream) -> Walk:
    """A walk from some options. `values` has the probability of each literal for any design."""
    ranges = np.maximum.reduceat(options.usage, options.starts[:-1])
    ranges -= np.minimum.reduceat(options.usage, options.starts[:-1])
    status = np.zeros(CHANGES + 1)
    status[BEST] = math.inf
    return Walk(
        choices.copy(),
        choices.copy(),
        np.zeros(len(caps)),
        caps.copy(),
        1 / ranges.mean(axis=0).clip(1e-300) * (ranges.any(axis=0)) + ~ranges.any(axis=0),
        status,
        values.copy(),
        np.zeros(len(values)),
        np.zeros((len(choices), 2)),
        np.zeros((_MOST_CHANGES, 2), np.int64),
        stream,
    )
