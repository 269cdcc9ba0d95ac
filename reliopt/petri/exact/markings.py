"""The reachability graph of a net: every marking that it can reach, and the firings between."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Flags, Floats, Floats2D, Ints, grown
from reliopt._support.kernels import kernel, lean
from reliopt.core.errors import quote
from reliopt.models.markov.chain import TooHard
from reliopt.models.markov.state_table import Slots, find_or_insert, new_slots
from reliopt.models.simulation.conditions import (
    Conditions,
    SearchBuffers,
    new_search_buffers,
    probabilities,
)
from reliopt.petri.firing import enabling_degree
from reliopt.petri.net import Net

MOST_MARKINGS, MOST_FIRINGS, _MOST_BYTES = 5_000_000, 40_000_000, 600_000_000

_DONE, _FOUND, _FIRINGS, _STATUS = range(4)
_FINISHED, _PAUSED, _OVERFLOW, _BY_AGE = range(4)
_STEPS_PER_CALL = 50_000_000


Markings = Annotated[NDArray[np.integer], 2, np.uint8]
"""A net with more tokens in a place than a byte holds has wider ones."""


class Graph(NamedTuple):
    """The firings from marking i are those from `starts[i]` up to `starts[i + 1]`."""

    markings: Markings
    vanishing: Flags
    """Whether an immediate transition is enabled, so that no time passes."""
    starts: NDArray[np.int32]
    targets: NDArray[np.int32]
    transitions: NDArray[np.int32]
    factors: Floats
    """For a timed firing, its number of clocks; for an immediate one, its probability."""


class _Search(NamedTuple):
    hashes: Ints
    slots: Slots
    keys: Ints
    """What a token of each place adds to a hash."""
    counts: Ints
    most_tokens: int


def explore(net: Net, places: Sequence[str], most: int | None = None) -> Graph:
    """The graph, whose first marking is the initial one. Tokens take as few bytes as they can.

    `most` limits the markings, in place of MOST_MARKINGS.
    """
    most = most or MOST_MARKINGS
    for kind in (np.uint8, np.int32):
        if net.tokens.max() <= np.iinfo(kind).max and (graph := _explore(net, places, kind, most)):
            return graph
    raise TooHard(f"a place gets over {np.iinfo(np.int32).max:,} tokens, so it may be unbounded")


def _explore(net: Net, places: Sequence[str], kind: type[np.integer], most: int) -> Graph | None:
    """The graph with tokens of one integer type; None if a place outgrows that type."""
    margin = len(net.rules) + 1
    keys = np.random.default_rng(0).integers(2**63, size=len(places))
    columns = (np.zeros(1, each) for each in (bool, np.int32, np.int32, np.int32, float))
    graph = Graph(net.tokens[None].astype(kind), *columns)
    counts = np.array([0, 1, 0, _PAUSED])
    hashes = np.array([net.tokens @ keys])
    search = _Search(hashes, new_slots(hashes, 1), keys, counts, int(np.iinfo(kind).max))
    while counts[_STATUS] == _PAUSED:
        found, firings = int(counts[_FOUND]), int(counts[_FIRINGS])
        if found > min(most, _MOST_BYTES / graph.markings[0].nbytes) or firings > MOST_FIRINGS:
            raise TooHard(_why_too_large(graph.markings[:found], places))
        if found + margin >= len(graph.starts):
            size = min(2 * (found + margin) + 64, most + 2 * margin)
            graph = Graph._make([*(grown(each, size) for each in graph[:3]), *graph[3:]])
            slots = new_slots(search.hashes[:found], size)
            search = search._replace(hashes=grown(search.hashes, size), slots=slots)
        if firings + margin >= len(graph.targets):
            size = min(2 * (firings + margin) + 256, MOST_FIRINGS + 2 * margin)
            graph = Graph._make([*graph[:3], *(grown(each, size) for each in graph[3:])])
        _expand(net, graph, search)
    if counts[_STATUS] == _BY_AGE:
        raise TooHard(
            "its conflicts are settled by the age of tokens, which a marking does not hold"
        )
    found, firings = counts[_FOUND], counts[_FIRINGS]
    ends = found, found, found + 1, firings, firings, firings
    arrays: tuple[np.ndarray, ...] = graph
    whole = Graph._make(each[:end] for each, end in zip(arrays, ends, strict=True))
    return whole if counts[_STATUS] == _FINISHED else None


def _why_too_large(markings: np.ndarray, places: Sequence[str]) -> str:
    cause, most = f"it has at least {len(markings):,} markings", markings.max(axis=0)
    if most.max() <= markings[0].sum():
        return cause
    growing = f"{quote(places[int(most.argmax())])} grows to {most.max():,} tokens"
    return f"{cause}, in which {growing}, so it may be unbounded"


@kernel
def _expand(net: Net, graph: Graph, search: _Search) -> None:
    """Fire all that is enabled in one marking after another, until the end or a pause."""
    counts, rules, steps = search.counts, net.rules, 0
    marking, degrees = np.empty(len(net.tokens), np.int64), np.empty(len(rules), np.int64)
    while counts[_DONE] < counts[_FOUND]:
        here, steps = counts[_DONE], steps + len(rules) + len(marking)
        is_full = counts[_FOUND] + len(rules) + 1 >= len(graph.starts)
        if (
            is_full
            or counts[_FIRINGS] + len(rules) >= len(graph.targets)
            or steps > _STEPS_PER_CALL
        ):
            return
        for place in range(len(marking)):
            marking[place] = graph.markings[here, place]
        rank, weights, rivals = 0, 0.0, 0
        for each in range(len(rules)):
            degrees[each] = enabling_degree(net, marking, each)
            if degrees[each] and rules[each].immediate:
                if not rivals or rules[each].rank > rank:
                    rank, weights, rivals = rules[each].rank, 0.0, 0
                if rules[each].rank == rank:
                    weights, rivals = weights + rules[each].weight, rivals + 1
        if rivals > 1 and net.fcfs:
            counts[_STATUS] = _BY_AGE
            return
        for each in range(len(rules)):
            if degrees[each] and (not rivals or rules[each].rank == rank):
                at = counts[_FIRINGS]
                graph.targets[at] = _successor(net, graph, search, here, each)
                graph.transitions[at] = each
                graph.factors[at] = rules[each].weight / weights if rivals else degrees[each]
                counts[_FIRINGS] += 1
        if counts[_STATUS] == _OVERFLOW:
            return
        graph.vanishing[here], graph.starts[here + 1] = rivals > 0, counts[_FIRINGS]
        counts[_DONE] += 1
    counts[_STATUS] = _FINISHED


@lean
def _successor(net: Net, graph: Graph, search: _Search, here: int, transition: int) -> int:
    """The number of the marking that a firing leads to, which is added if it is new."""
    (start, effects), markings, new = net.effects, graph.markings, search.counts[_FOUND]
    for place in range(markings.shape[1]):
        markings[new, place] = markings[here, place]
    total = search.hashes[here]
    for at in range(start[transition], start[transition + 1]):
        place, before = effects[at, 0], np.int64(markings[here, effects[at, 0]])
        tokens = max(before - effects[at, 1], 0) + effects[at, 2]
        if tokens > search.most_tokens:
            search.counts[_STATUS], tokens = _OVERFLOW, 0
        markings[new, place] = tokens
        total += (tokens - before) * search.keys[place]
    search.hashes[new] = total
    number = find_or_insert(markings, search.hashes, search.slots, new)
    if number == new:
        search.counts[_FOUND] += 1
    return number


def chances_of(conditions: Conditions, index: int, markings: np.ndarray) -> Floats:
    """Rows of the probability that a condition holds in each marking, and that it does not."""
    chances = np.empty((2, len(markings)))
    _evaluate_condition(conditions, index, markings, new_search_buffers(conditions), chances)
    return chances


@kernel
def _evaluate_condition(
    conditions: Conditions, index: int, markings: Markings, search: SearchBuffers, chances: Floats2D
) -> None:
    marking = np.empty(markings.shape[1], np.int64)
    for at in range(len(markings)):
        for place in range(len(marking)):
            marking[place] = markings[at, place]
        chances[0, at], chances[1, at] = probabilities(conditions, index, marking, search)
