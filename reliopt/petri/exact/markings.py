"""The reachability graph of a net: every marking that it can reach, and the firings between."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Flags, Floats, Ints, Ints2D, grown
from reliopt._support.kernels import kernel, lean
from reliopt.core.errors import quote
from reliopt.models.markov.chain import TooHard
from reliopt.models.markov.state_table import Slots, find_or_insert, new_slots
from reliopt.models.simulation.conditions import SearchBuffers, new_search_buffers
from reliopt.models.simulation.ragged import RaggedArray
from reliopt.petri.exact.packing import Markings, note_most_tokens, pack, packed, unpack
from reliopt.petri.firing import enabling_degree, guard_allows
from reliopt.petri.net import Net

MOST_MARKINGS, MOST_FIRINGS, _MOST_BYTES = 5_000_000, 40_000_000, 600_000_000

_MOST_TOKENS = 2**31 - 1

_DONE, _FOUND, _FIRINGS, _WIDTH, _STATUS = range(5)
_FINISHED, _PAUSED, _OVERFLOW, _BY_AGE = range(4)
_STEPS_PER_CALL = 50_000_000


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
    watchers: RaggedArray
    """For each place, the transitions to try where it is marked; and last, those without inputs."""
    effects: Ints2D
    """The effects of the net, with those of each transition in the order of their places."""
    guard_search: SearchBuffers


def explore(net: Net, places: Sequence[str], most: int | None = None) -> Graph:
    """The graph, whose first marking is the initial one.

    The work for a marking grows with its marked places, and not with the size of the net. `most`
    limits the markings, in place of MOST_MARKINGS.
    """
    return _explore(net, places, most or MOST_MARKINGS)


def _explore(net: Net, places: Sequence[str], most: int) -> Graph:
    margin = len(net.rules) + 1
    columns = (np.zeros(1, each) for each in (bool, np.int32, np.int32, np.int32, float))
    graph = Graph(np.array([[*packed(net.tokens), 0]], np.uint8), *columns)
    search = _new_search(net)
    counts = search.counts
    while counts[_STATUS] == _PAUSED:
        found, firings, width = counts[[_FOUND, _FIRINGS, _WIDTH]].tolist()
        if found > most or found * width > _MOST_BYTES or firings > MOST_FIRINGS:
            raise TooHard(_why_too_large(graph.markings[:found], net, places))
        if width > graph.markings.shape[1]:
            padding = width + width // 4 - graph.markings.shape[1]
            graph = graph._replace(markings=np.pad(graph.markings, [(0, 0), (0, padding)]))
        if found + margin >= len(graph.starts):
            size = min(2 * found + margin + 64, most + 2 * margin)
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
    if counts[_STATUS] == _OVERFLOW:
        raise TooHard(f"a place gets over {_MOST_TOKENS:,} tokens, so it may be unbounded")
    found, firings = counts[_FOUND], counts[_FIRINGS]
    ends = found, found, found + 1, firings, firings, firings
    arrays: tuple[np.ndarray, ...] = graph
    return Graph._make(each[:end] for each, end in zip(arrays, ends, strict=True))


def _new_search(net: Net) -> _Search:
    """A search that has found the initial marking."""
    keys = np.random.default_rng(0).integers(2**63, size=len(net.tokens))
    hashes = np.array([net.tokens @ keys])
    counts = np.array([0, 1, 0, len(packed(net.tokens)), _PAUSED])
    start, effects = net.effects
    owners = np.arange(len(net.rules)).repeat(np.diff(start))
    in_order = effects[np.lexsort([effects[:, 0], owners])]
    buffers = new_search_buffers(net.guards)
    return _Search(hashes, new_slots(hashes, 1), keys, counts, _watchers(net), in_order, buffers)


def _watchers(net: Net) -> RaggedArray:
    """List each transition under that one of its input places which the fewest others test."""
    (start, tests), count = net.tests, len(net.tokens)
    is_input = tests[:, 1] > 0
    owners = np.arange(len(net.rules)).repeat(np.diff(start))[is_input]
    inputs = tests[is_input, 0]
    no_input = len(net.rules) * (count + 1) + count
    ranks = np.full(len(net.rules), no_input)
    np.minimum.at(ranks, owners, np.diff(net.dependents.start)[inputs] * (count + 1) + inputs)
    watched = ranks % (count + 1)
    order = np.argsort(watched, kind="stable")
    return RaggedArray(np.searchsorted(watched[order], np.arange(count + 2)), order.reshape(-1, 1))


def _why_too_large(markings: Markings, net: Net, places: Sequence[str]) -> str:
    cause = f"it has at least {len(markings):,} markings"
    most = np.zeros(len(places), np.int64)
    note_most_tokens(markings, most)
    if most.max() <= net.tokens.sum():
        return cause
    growing = f"{quote(places[int(most.argmax())])} grows to {most.max():,} tokens"
    return f"{cause}, in which {growing}, so it may be unbounded"


@kernel
def _expand(net: Net, graph: Graph, search: _Search) -> None:
    """Fire all that is enabled in one marking after another, until the end or a pause."""
    counts, rules, steps = search.counts, net.rules, 0
    tokens = np.zeros(len(net.tokens), np.int64)
    marked = np.empty((len(tokens), 2), np.int64)
    successor = np.empty_like(marked)
    enabled = np.empty((len(rules), 2), np.int64)
    while counts[_DONE] < counts[_FOUND]:
        here = counts[_DONE]
        is_full = counts[_FOUND] + len(rules) + 1 >= len(graph.starts)
        if (
            is_full
            or counts[_FIRINGS] + len(rules) >= len(graph.targets)
            or steps > _STEPS_PER_CALL
        ):
            return
        size = unpack(graph.markings, here, marked)
        count = _list_enabled(net, search, marked, size, tokens, enabled)
        steps += (1 + size) * (1 + count)
        rank, weights, rivals = 0, 0.0, 0
        for at in range(count):
            rule = rules[enabled[at, 0]]
            if rule.immediate:
                if not rivals or rule.rank > rank:
                    rank, weights, rivals = rule.rank, 0.0, 0
                if rule.rank == rank:
                    weights, rivals = weights + rule.weight, rivals + 1
        if rivals > 1 and net.fcfs:
            counts[_STATUS] = _BY_AGE
            return
        firing = counts[_FIRINGS]
        for at in range(count):
            each, degree = enabled[at, 0], enabled[at, 1]
            if not rivals or rules[each].rank == rank:
                length = _fire(net.effects.start, search, each, marked, size, successor)
                graph.targets[firing] = _number(graph.markings, search, successor, length)
                graph.transitions[firing] = each
                graph.factors[firing] = rules[each].weight / weights if rivals else degree
                firing += 1
        if counts[_STATUS] == _OVERFLOW or counts[_WIDTH] > graph.markings.shape[1]:
            return
        graph.vanishing[here] = rivals > 0
        graph.starts[here + 1] = counts[_FIRINGS] = firing
        counts[_DONE] += 1
    counts[_STATUS] = _FINISHED


@lean
def _list_enabled(
    net: Net, search: _Search, marked: Ints2D, size: int, tokens: Ints, enabled: Ints2D
) -> int:
    """List each enabled transition with its degree, and count them. `tokens` is left all 0."""
    for at in range(size):
        tokens[marked[at, 0]] = marked[at, 1]
    watchers = search.watchers
    count = 0
    for at in range(size + 1):
        place = marked[at, 0] if at < size else len(tokens)
        for entry in range(watchers.start[place], watchers.start[place + 1]):
            transition = watchers.items[entry, 0]
            degree = enabling_degree(net, tokens, transition)
            if degree and net.rules[transition].guard >= 0:
                degree *= guard_allows(net, tokens, transition, search.guard_search)
            if degree:
                enabled[count, 0], enabled[count, 1] = transition, degree
                count += 1
    for at in range(size):
        tokens[marked[at, 0]] = 0
    return count


@lean
def _fire(
    start: Ints, search: _Search, transition: int, marked: Ints2D, size: int, successor: Ints2D
) -> int:
    """List the places that are marked after a firing, with their tokens, and count them."""
    effects, effect, last = search.effects, start[transition], start[transition + 1]
    at, length = 0, 0
    while at < size or effect < last:
        if at < size and (effect == last or marked[at, 0] <= effects[effect, 0]):
            place, tokens = marked[at, 0], marked[at, 1]
            at += 1
        else:
            place, tokens = effects[effect, 0], 0
        if effect < last and effects[effect, 0] == place:
            tokens = max(tokens - effects[effect, 1], 0) + effects[effect, 2]
            effect += 1
            if tokens > _MOST_TOKENS:
                search.counts[_STATUS] = _OVERFLOW
        if tokens:
            successor[length, 0], successor[length, 1] = place, tokens
            length += 1
    return length


@lean
def _number(markings: Markings, search: _Search, marked: Ints2D, size: int) -> int:
    """The number of a marking, which is added if it is new; -1 if the rows are too narrow."""
    counts, new = search.counts, search.counts[_FOUND]
    counts[_WIDTH] = max(counts[_WIDTH], pack(marked, size, markings, new))
    if counts[_WIDTH] > markings.shape[1]:
        return -1
    total = 0
    for at in range(size):
        total += marked[at, 1] * search.keys[marked[at, 0]]
    search.hashes[new] = total
    number = find_or_insert(markings, search.hashes, search.slots, new)
    if number == new:
        counts[_FOUND] += 1
    return number
