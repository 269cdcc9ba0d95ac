"""Bounds a module that is too large, by one diagram that implies it and one that it implies.

Each and is worked out level by level, so that the probability of reaching each pair of operands is
known. A pair that matters less than a threshold is not followed: it becomes false in the lower
diagram, and the less likely of its operands in the upper one. A negation swaps the two.
"""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, NamedTuple

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats, Floats2D, as_int
from reliopt._support.tiers import Tiered, step
from reliopt.core.stops import TooLarge
from reliopt.models.structure.builder.conjunction import cofactor, decision, program_of
from reliopt.models.structure.builder.modules import Module
from reliopt.models.structure.builder.nodes import (
    COUNT,
    LEVEL,
    LOW,
    NEXT,
    POSITION,
    Arrays,
    Edges,
    NodeTable,
    hashed,
)
from reliopt.models.structure.builder.orders import candidate_orders
from reliopt.models.structure.builder.pieces import Piece
from reliopt.models.structure.logic import ALWAYS, NEVER

_ONE, _OTHER, _SAME_LEVEL, _SAME_HASH, _LOW, _HIGH, _RESULT, _BEFORE = range(8)
_NO_ROOM = -1
_FIRST_THRESHOLD, _TRIAL_THRESHOLD, _REFINEMENT = 1e-3, 1e-6, 10.0
_TURN = 1_000_000  # pairs
_SHARE_OF_MEMORY = 0.55  # for nodes; the pairs and the probabilities take the rest


class _Work(NamedTuple):
    """The arrays of the kernel besides the nodes."""

    variables: Floats2D
    """For each level, the probability that its variable is false, and that it is true."""
    chances: Floats
    """The probability of each edge."""
    pairs: Annotated[Edges, 2]
    """From row 1 on, the pairs of operands that the current and has reached."""
    weights: Floats
    """The probability of reaching each pair."""
    buckets: Edges
    waiting: Edges
    """For each level, the last pair that was put there."""


def bounding_pieces(
    module: Module,
    roots: Mapping[int, int],
    chances: Mapping[int, tuple[float, float]],
    deadline: float,
    most_nodes: float,
) -> Iterator[tuple[Piece, list[int]]]:
    """Ever closer bounds, each as a piece and its lower and upper root.

    `chances` has the probability that each variable holds, and that it does not.
    """
    nodes = _SHARE_OF_MEMORY * most_nodes
    threshold = _FIRST_THRESHOLD
    with contextlib.suppress(TooLarge):
        orders = candidate_orders(module, deadline)
        entrants = (_Truncation(module, each, roots, chances, nodes, deadline) for each in orders)
        rivals = [next(entrants)]
        yield rivals[0].within(2.0)
        rivals += entrants
        while rivals[0].gap > 0 and threshold > 0:
            for rival in rivals:
                yield rival.within(threshold)
            if threshold < _TRIAL_THRESHOLD:
                rivals = sorted(rivals, key=lambda each: each.gap * each.work)
                rivals = rivals[: max(1, len(rivals) // 2)]
            threshold /= _REFINEMENT


class _Truncation:
    """The bounds on a module for one order of its variables."""

    def __init__(
        self,
        module: Module,
        order: Sequence[int],
        roots: Mapping[int, int],
        chances: Mapping[int, tuple[float, float]],
        most_nodes: float,
        deadline: float,
    ) -> None:
        self.order, self.most_nodes, self.deadline = order, most_nodes, deadline
        self.program, self.result = program_of(module, order, roots, most_nodes, deadline)
        self.variables = np.array([chances.get(number, (0.0, 1.0))[::-1] for number in order])
        self.gap, self.work = 1.0, 0
        """How far apart the last bounds were, and the pairs that they took."""

    def within(self, threshold: float) -> tuple[Piece, list[int]]:
        """The bounds at one threshold. TooLarge if the time or the memory runs out."""
        rows, levels = len(self.program), len(self.order)
        table = NodeTable(2 * rows, levels, self.most_nodes, 4 * rows)
        work, stuck_at, self.work = self._fresh(table, np.array([0.0, 1.0] * 2)), -1, 0
        while (position := table.arrays.counters[POSITION]) < 2 * rows:
            if clock.now() > self.deadline:
                raise TooLarge
            turn = min(_TURN, 2 * self.work + 5000)
            done = _run.taking(turn)(table.arrays, work, self.program, threshold, turn)
            self.work += max(done, 0)
            if done == _NO_ROOM:
                chances, position = work.chances, table.arrays.counters[POSITION]
                del work
                kept = table.make_room(growing=position == stuck_at)
                work, stuck_at = self._fresh(table, chances.reshape(-1, 2)[kept].ravel()), position
        ends = [self.result, self.result ^ 1]
        lower, upper = (table.arrays.results[ends] ^ self.result & 1).tolist()
        sure, possible = work.chances[[lower, upper]], work.chances[[lower ^ 1, upper ^ 1]]
        self.gap = min(np.ptp(sure), np.ptp(possible)) if lower != upper else 0.0
        nodes, edges = table.only(ends)
        roots = [edge ^ self.result & 1 for edge in edges]
        return Piece(self.order, nodes[2:, :NEXT].copy(), roots[1]), roots

    def _fresh(self, table: NodeTable, chances: Floats) -> _Work:
        """Working arrays to suit the size of the table, given the chances of the edges so far."""
        size = len(table.arrays.nodes)
        work = _Work(
            self.variables,
            np.empty(2 * size),
            np.empty((size // 2, 8), np.int32),
            np.empty(size // 2),
            np.zeros(len(table.arrays.buckets) // 2, np.int32),
            np.zeros(len(self.order), np.int32),
        )
        work.chances[: len(chances)] = chances
        return work


@Tiered
def _run(
    arrays: Arrays, work: _Work, program: Annotated[Edges, 2], threshold: float, most: int
) -> int:
    """Carry on for about `most` pairs, and return how many they were, or _NO_ROOM.

    The result at a row's plain literal is its lower diagram, and the next is its upper one.
    """
    results, counters, done = arrays.results, arrays.counters, 0
    while counters[POSITION] < len(results) and done < most:
        row, upper = counters[POSITION] >> 1, counters[POSITION] & 1
        first, second = program[row, 0], program[row, 1]
        if row > len(work.waiting):
            one = as_int(results[first ^ upper] ^ (first & 1))
            other = as_int(results[second ^ upper] ^ (second & 1))
            edge, pairs = _conjoin(arrays, work, one, other, threshold, upper)
            if pairs == _NO_ROOM:
                return _NO_ROOM
            results[2 * row + upper], done = edge, done + pairs
            for operand in (first >> 1, second >> 1):
                if upper and program[operand, 2] == row:
                    results[2 * operand] = results[2 * operand + 1] = 0
        elif row:
            results[2 * row + upper] = _made(arrays, work, row - 1, as_int(NEVER), as_int(ALWAYS))
        counters[POSITION] += 1
    return done


@step
def _conjoin(
    arrays: Arrays, work: _Work, one: int, other: int, threshold: float, upper: int
) -> tuple[int, int]:
    """A bound on the and of two edges, and the number of pairs that it took, or _NO_ROOM."""
    nodes, pairs, chances = arrays.nodes, work.pairs, work.chances
    room = min(len(pairs), len(nodes) - arrays.counters[COUNT]) - 3
    root, count = _reach(nodes, work, one, other, 1.0, as_int(0))
    if root >= 0:
        return root, 0
    level, last, done = min(nodes[one >> 1, LEVEL], nodes[other >> 1, LEVEL]), 0, 0
    while done < count:
        pair = work.waiting[level]
        if not pair:
            level += 1
            continue
        if count >= room:
            return 0, _NO_ROOM
        work.waiting[level], done = pairs[pair, _SAME_LEVEL], done + 1
        one, other, weight = pairs[pair, _ONE], pairs[pair, _OTHER], work.weights[pair]
        if weight * min(chances[one], chances[other]) < threshold:
            pairs[pair, _RESULT] = (one if chances[one] < chances[other] else other) * upper
            continue
        for side in range(2):
            pairs[pair, _LOW + side], count = _reach(
                nodes,
                work,
                as_int(cofactor(nodes, one, level, LOW + side)),
                as_int(cofactor(nodes, other, level, LOW + side)),
                weight * work.variables[level, side],
                count,
            )
        pairs[pair, _SAME_LEVEL], pairs[pair, _BEFORE], last = level, last, pair
    while last:
        low, high = as_int(pairs[last, _LOW]), as_int(pairs[last, _HIGH])
        low = low if low >= 0 else as_int(pairs[-low, _RESULT])
        high = high if high >= 0 else as_int(pairs[-high, _RESULT])
        pairs[last, _RESULT] = _made(arrays, work, as_int(pairs[last, _SAME_LEVEL]), low, high)
        last = pairs[last, _BEFORE]
    for pair in range(1, count + 1):
        work.buckets[hashed(pairs[pair, _ONE], pairs[pair, _OTHER], 0, len(work.buckets))] = 0
    return as_int(pairs[1, _RESULT]), count


@step
def _reach(
    nodes: Edges, work: _Work, one: int, other: int, weight: float, count: int
) -> tuple[int, int]:
    """The and of two edges if it is plain, or else minus the row of their pair; and the count."""
    one, other, pairs = min(one, other), max(one, other), work.pairs
    if one in (NEVER, other ^ 1):
        return as_int(NEVER), count
    if one in (ALWAYS, other):
        return other, count
    bucket = hashed(one, other, 0, len(work.buckets))
    pair = as_int(work.buckets[bucket])
    while pair and (pairs[pair, _ONE] != one or pairs[pair, _OTHER] != other):
        pair = as_int(pairs[pair, _SAME_HASH])
    if not pair:
        pair = count = count + 1
        level = min(nodes[one >> 1, LEVEL], nodes[other >> 1, LEVEL])
        pairs[pair, _ONE], pairs[pair, _OTHER], work.weights[pair] = one, other, 0.0
        pairs[pair, _SAME_HASH], work.buckets[bucket] = work.buckets[bucket], pair
        pairs[pair, _SAME_LEVEL], work.waiting[level] = work.waiting[level], pair
    work.weights[pair] += weight
    return -pair, count


@step
def _made(arrays: Arrays, work: _Work, level: int, low: int, high: int) -> int:
    """The edge of a decision, whose probability is noted."""
    edge, chances = decision(arrays, level, low, high), work.chances
    if low != high:
        false, true = work.variables[level, 0], work.variables[level, 1]
        for flip in range(2):
            chances[edge ^ flip] = false * chances[low ^ flip] + true * chances[high ^ flip]
    return edge
