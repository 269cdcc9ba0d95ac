"""Finds the states of a dynamic module, the likeliest first."""

import itertools
import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from reliopt._support import clock
from reliopt._support.arrays import Floats, Ints, as_int, grown
from reliopt._support.kernels import inner, kernel
from reliopt.models.markov.chain import Chain
from reliopt.models.markov.state_table import Slots, find_or_insert, new_slots
from reliopt.trees.dynamic.choices import Choices, choices_of, outcomes
from reliopt.trees.dynamic.layout import FAILED, STATUS, Bytes, Layout
from reliopt.trees.dynamic.steps import has_choice, is_pending, pace, step
from reliopt.trees.dynamic.symmetry import Symmetries, sort_blocks, symmetries_of

DOWN = 0
"""The state in which the top has failed."""

_CURSOR, _FOUND, _EDGES = range(3)
_WORK_PER_CALL = 10_000_000  # steps times nodes


class _States(NamedTuple):
    nodes: Annotated[Bytes, 2]
    hashes: Ints
    chances: Floats
    """About how likely each is to be reached in time; -1 once it has been expanded."""
    depths: NDArray[np.int32]


class _Edges(NamedTuple):
    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    rates: Floats
    """Infinite for an option of a choice."""


class Automaton(NamedTuple):
    """The timed transitions between some states, their initial probabilities, and any choices."""

    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    rates: Floats
    initial: Floats
    choices: Choices

    def chain(self) -> Chain:
        count = len(self.initial)
        order = self.sources.argsort(kind="stable")
        starts = self.sources[order].searchsorted(np.arange(count + 1, dtype=np.int32))
        arrays = self.rates[order], self.targets[order], starts.astype(np.int32)
        rates = sparse.csr_array(arrays, (count, count))
        rates.sum_duplicates()
        return Chain(rates, self.initial)


class Exploration:
    """For each basic event, `rates` has its rate and `at_once` its probability at time 0."""

    def __init__(self, layout: Layout, rates: Floats, at_once: Floats, time: float) -> None:
        self.layout, self._rates, self._time = layout, rates, float(time)
        self._symmetries = symmetries_of(layout, list(zip(rates, at_once, strict=True)))
        nodes, places = np.zeros((1, len(layout.initial)), np.uint8), np.zeros(1, np.int32)
        self._states = _States(nodes, np.zeros(1, np.int64), np.full(1, -1.0), places)
        self._edges = _Edges(places, places, np.zeros(1))
        self._slots = new_slots(self._states.hashes, 1, first=DOWN + 1)
        self._counts = np.array([0, 1, 0])
        self._initial: dict[int, float] = {}
        uncertain = np.flatnonzero(at_once)
        for fails in itertools.product([False, True], repeat=len(uncertain)):
            self._add_start(
                uncertain[list(fails)], np.where(fails, at_once[uncertain], 1 - at_once[uncertain])
            )

    def __len__(self) -> int:
        return int(self._counts[_FOUND])

    def _add_start(self, failed: Ints, chances: Sequence[float] | Floats) -> None:
        self._make_room()
        before = self.layout.initial.copy()
        before[failed] = FAILED
        at = _begin(self.layout, self._symmetries, before, self._states, self._slots, self._counts)
        self._initial[at] = self._initial.get(at, 0.0) + math.prod(chances)
        self._states.chances[at] = self._initial[at] if at != DOWN else -1.0

    @property
    def open(self) -> NDArray[np.bool_]:
        """The states that have not been expanded yet."""
        return self._states.chances[: len(self)] >= 0

    @property
    def memory(self) -> int:
        """An estimate of the bytes that the states and their chain take."""
        return int(len(self) * (2 * len(self.layout.initial) + 150) + 70 * self._counts[_EDGES])

    def extend(self, least: float, deadline: float, memory: float) -> bool:
        """Expand each state whose estimated probability is at least `least`; False at a limit."""
        self._counts[_CURSOR] = 0
        while self._counts[_CURSOR] < len(self):
            self._make_room()
            tables = self._states, self._slots, self._edges, self._counts
            _expand(self.layout, self._symmetries, self._rates, self._time, least, *tables)
            if self._counts[_CURSOR] < len(self) and (
                clock.now() > deadline or self.memory > memory
            ):
                return False
        return True

    def _make_room(self) -> None:
        margin = self.layout.events + len(self.layout.dependencies) + 2
        if len(self) + margin >= len(self._states.hashes):
            size = 2 * (len(self) + margin) + 256
            self._states = _States._make(grown(each, size) for each in self._states)
            self._slots = new_slots(self._states.hashes[: len(self)], size, first=DOWN + 1)
        if (edges := int(self._counts[_EDGES])) + margin >= len(self._edges.rates):
            self._edges = _Edges._make(
                grown(each, 2 * (edges + margin) + 1024) for each in self._edges
            )

    def automaton(self) -> Automaton:
        """The states so far, of which an open one is never left, with the choices that matter."""
        count = self._counts[_EDGES]
        sources, targets = self._edges.sources[:count], self._edges.targets[:count]
        rates = self._edges.rates[:count]
        shape = len(self), len(self)
        starts = np.array([*self._initial])
        choices = Choices(*np.zeros((3, 0), np.int64))
        if (instant := np.isinf(rates)).any():
            choosers = np.unique(sources[instant]).astype(np.int64)
            ended = np.count_nonzero(self._states.nodes[choosers] & STATUS, axis=1)
            choosers = choosers[np.argsort(-ended)]  # an option has more nodes that have ended
            pairs = sources[instant], targets[instant]
            options = sparse.csr_array((rates[instant], pairs), shape)
            outcome = outcomes(choices_of(options, choosers), len(self))
            options.indices = outcome[options.indices].astype(options.indices.dtype)
            choices = choices_of(options, choosers[outcome[choosers] == choosers])
            starts = outcome[starts]
            targets = outcome[targets].astype(np.int32)
            sources, targets, rates = sources[~instant], targets[~instant], rates[~instant]
        initial = np.bincount(starts, [*self._initial.values()], len(self)).astype(float)
        return Automaton(sources, targets, rates, initial, choices)


@inner
def _number(top: int, symmetries: Symmetries, states: _States, slots: Slots, counts: Ints) -> int:
    """The number of the state in the first free row, which is added if it is new."""
    new = counts[_FOUND]
    state = states.nodes[new]
    if state[top] & STATUS == FAILED:
        return DOWN
    sort_blocks(symmetries, state)
    total = 0
    for node in range(len(state)):
        total = total * 0x100000001B3 + state[node]
    states.hashes[new] = total
    number = find_or_insert(states.nodes, states.hashes, slots, new)
    if number == new:
        counts[_FOUND] += 1
    return number


@kernel
def _begin(
    layout: Layout,
    symmetries: Symmetries,
    before: Bytes,
    states: _States,
    slots: Slots,
    counts: Ints,
) -> int:
    step(layout, before, as_int(-1), states.nodes[counts[_FOUND]], np.empty_like(before))
    return _number(layout.top, symmetries, states, slots, counts)


@kernel
def _expand(
    layout: Layout,
    symmetries: Symmetries,
    rates: Floats,
    time: float,
    least: float,
    states: _States,
    slots: Slots,
    edges: _Edges,
    counts: Ints,
) -> None:
    """Expand one state after another, until the last, a pause, or the end of the room."""
    marks, last = (
        np.empty_like(layout.initial),
        counts[_EDGES] + 1 + _WORK_PER_CALL // len(layout.initial),
    )
    most_edges = layout.events + len(layout.dependencies)
    last = min(last, len(edges.rates) - most_edges)
    while counts[_CURSOR] < counts[_FOUND] < len(states.hashes) - most_edges - 1:
        here, first, total = counts[_CURSOR], counts[_EDGES], 0.0
        if first >= last:
            return
        counts[_CURSOR] += 1
        if states.chances[here] < least:
            continue
        before = states.nodes[here]
        is_choice = has_choice(layout, before)
        for move in range(len(layout.dependencies) if is_choice else layout.events):
            if is_choice:
                event = layout.dependencies[move, 1]
                rate = np.inf if is_pending(layout, before, move) else 0.0
            else:
                event = move
                rate = rates[event] * pace(layout, before, event)
            if rate and step(layout, before, event, states.nodes[counts[_FOUND]], marks):
                at, total = counts[_EDGES], total + rate
                edges.targets[at] = _number(layout.top, symmetries, states, slots, counts)
                edges.sources[at], edges.rates[at] = here, rate
                counts[_EDGES] += 1
        chance, states.chances[here] = states.chances[here], -1.0
        for at in range(first, counts[_EDGES]):
            target = edges.targets[at]
            depth = states.depths[here] + (not is_choice)
            if states.chances[target] >= 0:
                share = 1.0 if is_choice else edges.rates[at] * min(time / depth, 1 / total)
                states.chances[target] += chance * share
                states.depths[target] = states.depths[target] or depth
