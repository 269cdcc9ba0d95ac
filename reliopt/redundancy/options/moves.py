"""The moves of a walk, which are steered by the importance of each subsystem."""

import math

from reliopt._support.draws import below, uniform
from reliopt._support.kernels import lean
from reliopt.redundancy.options.state import (
    CHANGES,
    FAILS,
    MOST_CHANGES,
    ODDS,
    WORK,
    WORKS,
    Options,
    Walk,
)

_WORK_OF_A_DRAW = 7  # in nodes evaluated, besides one for each time


@lean
def propose(options: Options, walk: Walk, opens: bool) -> None:
    """Change one subsystem if it `opens`, make the design fit, and spend what is left.

    Each step takes the best of some options drawn at random, by the importance of their subsystems.
    """
    count, stream = len(walk.choices), walk.stream
    draws = int((2 * count) ** uniform(stream))
    excess, misses = excess_of(walk, options, 0, 0), 0
    while walk.status[CHANGES] < MOST_CHANGES and misses < 2:
        opening = opens and excess <= 0 and not walk.status[CHANGES]
        best, chosen, taken = -math.inf, -1, -1
        walk.status[WORK] += (_WORK_OF_A_DRAW + len(options.weights)) * (draws + 8)
        for _ in range(1 + below(stream, draws) if opening else draws + 8):
            subsystem = below(stream, count)
            old, new = walk.choices[subsystem], _neighbour(options, walk, subsystem)
            if new == old or (walk.status[CHANGES] and subsystem == walk.undo[0, 0]):
                continue
            gain = _gain(options, walk, subsystem, new)
            relief = excess - excess_of(walk, options, old, new)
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
        excess = excess_of(walk, options, taken, taken)


@lean
def take_best(options: Options, walk: Walk) -> bool:
    """Make the change within the caps that gains most for what it takes, if any gains."""
    best, chosen, taken = 0.0, -1, -1
    for subsystem, old in enumerate(walk.choices):
        for new in range(options.starts[subsystem], options.starts[subsystem + 1]):
            gain = _gain(options, walk, subsystem, new)
            if gain > 1e-12 and excess_of(walk, options, old, new) <= 0:
                merit = gain / max(_spending(walk, options, old, new), 1e-9)
                if merit > best:
                    best, chosen, taken = merit, subsystem, new
    walk.status[WORK] += len(options.places) * len(options.weights)
    if chosen >= 0:
        _change(options, walk, chosen, taken)
    return chosen >= 0


@lean
def _gain(options: Options, walk: Walk, subsystem: int, option: int) -> float:
    """By what share the risk would fall with this one change: the Birnbaum importance tells."""
    old, slopes, chances, gain = walk.choices[subsystem], walk.slopes, options.chances, 0.0
    side = FAILS if walk.status[ODDS] <= 1 else WORKS  # the one whose digits matter
    for time in range(len(options.weights)):
        importance = slopes[subsystem, side, time] - slopes[subsystem, 1 - side, time]
        gain += importance * (chances[old, side, time] - chances[option, side, time])
    return gain


@lean
def _change(options: Options, walk: Walk, subsystem: int, option: int) -> None:
    """Add a change to the current move."""
    at = int(walk.status[CHANGES])
    walk.undo[at, 0], walk.undo[at, 1] = subsystem, walk.choices[subsystem]
    walk.status[CHANGES] += 1
    set_option(options, walk, subsystem, option)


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
def add_up(options: Options, walk: Walk) -> None:
    """Work out the totals of the walk's design."""
    for resource in range(len(walk.totals)):
        walk.totals[resource] = 0.0
        for option in walk.choices:
            walk.totals[resource] += options.usage[option, resource]


@lean
def set_option(options: Options, walk: Walk, subsystem: int, option: int) -> None:
    old, walk.choices[subsystem] = walk.choices[subsystem], option
    for resource in range(len(walk.totals)):
        walk.totals[resource] += options.usage[option, resource] - options.usage[old, resource]


@lean
def excess_of(walk: Walk, options: Options, old: int, new: int) -> float:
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
