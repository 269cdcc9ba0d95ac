"""Importance sampling of a rare top event, in which every state is forced to hold a cut set.

A walk down from the top takes as many inputs of each gate as it needs, the likelier ones more
often. The events that it reaches are forced, and the others are drawn as usual. The state is
weighted back by the chance of that walk, over its chance among the inputs that hold. For an or of
ands, this is the estimator of Karp and Luby. It needs no list of cut sets, and allows negations.
"""

import math
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Floats2D, Ints, as_int
from reliopt._support.draws import Stream, uniform
from reliopt._support.kernels import kernel, lean
from reliopt._support.underflow import LEAST_CHANCE
from reliopt.models.structure.logic import Logic

_EVEN_SHARE = 0.05  # of a gate's choices, as shared events can make an input likelier than it looks
_UNTAKEN = 2**62


class FlatGates(NamedTuple):
    """The gates of some logic in arrays. Gate i has the inputs from `starts[i]` to the next."""

    events: int
    top: int
    needed: Ints
    starts: Ints
    inputs: Ints


def flat_gates(logic: Logic) -> FlatGates:
    gates = logic.gates.values()
    return FlatGates(
        logic.events,
        logic.top,
        np.array([gate.k for gate in gates], np.int64),
        np.cumsum([0, *(len(gate.inputs) for gate in gates)]),
        np.array([each for gate in gates for each in gate.inputs], np.int64),
    )


def steps_per_state(gates: FlatGates) -> int:
    """About the most steps that one forced state takes."""
    sizes = np.diff(gates.starts)
    return gates.events + int(np.where(gates.needed == sizes, sizes, sizes * sizes).sum())


class _Walk(NamedTuple):
    """The arrays of the kernel, with an entry for each literal or for each turn of the walk."""

    guesses: Floats
    """The probability of an event's literal, and a rough one of a gate's."""
    extras: Floats
    """What a gate adds to the guess of each input, to choose among them."""
    turns: Ints
    """When each literal was taken."""
    taken: Ints
    """The literal of each turn."""
    choosers: Ints
    """The gate's literal that chose at each turn, or 0 if there was no choice."""
    state: Flags
    """Whether each literal holds."""


@kernel
def sample_forced(
    gates: FlatGates, holds: Floats2D, lacks: Floats2D, states: int, stream: Stream, found: Floats
) -> None:
    """Estimate the top event from so many `states` in each group.

    The events have a column for each group, or one for all.
    """
    size = 2 * (1 + gates.events + len(gates.needed))
    walk = _Walk(
        np.zeros(size),
        np.zeros(size),
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
        np.zeros(size, np.bool_),
    )
    walk.guesses[1] = 1.0
    for group in range(len(found)):
        if group < holds.shape[1]:
            for event in range(gates.events):
                walk.guesses[2 * event + 2] = holds[event, group]
                walk.guesses[2 * event + 3] = lacks[event, group]
            _guess_gates(gates, walk)
        for _ in range(states):
            found[group] += _forced_state(gates, walk, stream) / states


@lean
def _condition(gates: FlatGates, literal: int) -> tuple[int, int, int]:
    """How many inputs a gate's literal needs, and their span. If it is negated, so are they."""
    gate = (literal >> 1) - 1 - gates.events
    start, stop = gates.starts[gate], gates.starts[gate + 1]
    k = stop - start - gates.needed[gate] + 1 if literal & 1 else gates.needed[gate]
    return k, start, stop


@lean
def _guess_gates(gates: FlatGates, walk: _Walk) -> None:
    """Guess the probability of each gate, as if its inputs were rare and independent."""
    for literal in range(2 * gates.events + 2, len(walk.guesses)):
        k, start, stop = _condition(gates, literal)
        total, guess = 0.0, 1.0
        for at in range(start, stop):
            total += walk.guesses[gates.inputs[at] ^ literal & 1]
            guess *= walk.guesses[gates.inputs[at] ^ literal & 1]
        if k < stop - start:
            guess = np.exp(k * np.log(total) - math.lgamma(k + 1))
        walk.guesses[literal] = min(max(guess, LEAST_CHANCE), 1.0)
        walk.extras[literal] = max(_EVEN_SHARE * total / (stop - start), LEAST_CHANCE)


@lean
def _forced_state(gates: FlatGates, walk: _Walk, stream: Stream) -> float:
    """The weight of one state in which the top holds; 0 if the walk contradicts itself."""
    for literal in range(len(walk.turns)):
        walk.turns[literal] = _UNTAKEN
    count, turn, log_weight = _take(walk, gates.top, as_int(0), as_int(0)), 0, 0.0
    while turn < count:
        literal = walk.taken[turn]
        turn += 1
        if walk.turns[literal ^ 1] != _UNTAKEN:
            return 0.0
        if literal >> 1 <= gates.events:
            log_weight += np.log(walk.guesses[literal])
        else:
            count = _take_inputs(gates, walk, literal, count, stream)
    _draw_the_rest(gates, walk, stream)
    for turn in range(count):
        if walk.choosers[turn]:
            total, holding = _candidates(gates, walk, walk.choosers[turn], turn)
            log_weight += np.log(total / holding)
    return float(np.exp(log_weight))


@lean
def _take(walk: _Walk, literal: int, chooser: int, count: int) -> int:
    """Add a literal to the `count` that are taken, and return the new count."""
    walk.turns[literal] = count
    walk.taken[count] = literal
    walk.choosers[count] = chooser
    return count + 1


@lean
def _take_inputs(gates: FlatGates, walk: _Walk, literal: int, count: int, stream: Stream) -> int:
    """Take as many more inputs as a gate's literal needs, and return the new count."""
    k, start, stop = _condition(gates, literal)
    if k == stop - start:
        for at in range(start, stop):
            if walk.turns[gates.inputs[at] ^ literal & 1] == _UNTAKEN:
                count = _take(walk, gates.inputs[at] ^ literal & 1, as_int(0), count)
        return count
    while True:
        missing = k
        for at in range(start, stop):
            missing -= walk.turns[gates.inputs[at] ^ literal & 1] != _UNTAKEN
        if missing <= 0:
            return count
        left = uniform(stream) * _candidates(gates, walk, literal, count)[0]
        chosen = literal
        for at in range(start, stop):
            each = gates.inputs[at] ^ literal & 1
            if left >= 0 and walk.turns[each] == _UNTAKEN:
                chosen = each
                left -= walk.guesses[each] + walk.extras[literal]
        count = _take(walk, chosen, literal, count)


@lean
def _candidates(gates: FlatGates, walk: _Walk, literal: int, turn: int) -> tuple[float, float]:
    """The weight of the inputs that a gate could choose at a turn, and of those that hold."""
    _, start, stop = _condition(gates, literal)
    total = holding = 0.0
    for at in range(start, stop):
        each = gates.inputs[at] ^ literal & 1
        if walk.turns[each] >= turn:
            weight = walk.guesses[each] + walk.extras[literal]
            total += weight
            holding += weight * walk.state[each]
    return total, holding


@lean
def _draw_the_rest(gates: FlatGates, walk: _Walk, stream: Stream) -> None:
    """Complete the state: draw the events that were not forced, and evaluate the gates."""
    for literal in range(0, len(walk.state), 2):
        if walk.turns[literal] != _UNTAKEN or walk.turns[literal + 1] != _UNTAKEN:
            holds = walk.turns[literal] != _UNTAKEN
        elif literal >> 1 <= gates.events:
            holds = uniform(stream) < walk.guesses[literal]
        else:
            missing, start, stop = _condition(gates, literal)
            for at in range(start, stop):
                missing -= walk.state[gates.inputs[at]]
            holds = missing <= 0
        walk.state[literal] = holds
        walk.state[literal + 1] = not holds
