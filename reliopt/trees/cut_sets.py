"""The minimal cut sets of a diagram, as a zero-suppressed diagram (Rauzy, 1993).

A cut set is a set of events that brings the top event about while no other event holds. In the
zero-suppressed diagram, a node's high edge leads to the sets that have its variable, and its low
edge to those that do not. So the sets are counted, and the likeliest found, without listing them.
"""

import heapq
import itertools
import sys
from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from reliopt._support import clock
from reliopt._support.arrays import Floats, Floats2D, Ints, as_int
from reliopt._support.tiers import Tiered, step
from reliopt.core.stops import TooLarge
from reliopt.models.structure.builder.construction import Budget
from reliopt.models.structure.builder.nodes import (
    COUNT,
    DEPTH,
    HIGH,
    LEVEL,
    LOW,
    POSITION,
    Arrays,
    Edges,
    NodeTable,
    hashed,
    node_for,
)
from reliopt.models.structure.diagram import Diagram

_NO_SETS, _EMPTY_SET = 0, 2
_SETS, _SMALLER, _LOW_RESULT, _PHASE = range(4)
_TURN = 5_000_000  # steps
_IMPOSSIBLE = 1e6  # stands for minus the log of a probability of 0

Pending = tuple[int, "Pending"] | None
"""A linked list of numbers."""


class CutSets:
    """The minimal cut sets of a diagram. TooLarge if they do not fit in the budget."""

    def __init__(self, diagram: Diagram, budget: Budget) -> None:
        layers, turn = diagram.layers, min(_TURN, 10 * diagram.size + 1)
        sizes = [1 + diagram.events, *((stop - start) // 2 for _, start, stop in layers)]
        levels = np.arange(len(layers), -1, -1, dtype=np.int32).repeat(sizes)
        table = NodeTable(len(levels), 2 * len(layers), budget.nodes, diagram.size + 2)
        table.arrays.counters[POSITION] = 1 + diagram.events
        while table.arrays.counters[POSITION] < len(levels):
            if clock.now() > budget.deadline:
                raise TooLarge
            if table.is_full:
                table.make_room()
            _minimise.taking(turn)(table.arrays, diagram.low, diagram.high, levels, turn)
            turn = min(2 * turn, _TURN)
        results = table.arrays.results
        self._nodes, _ = table.only([module[-1].start >> 1 for module in diagram.modules])
        slots = np.array([layer.variable >> 1 for layer in layers[::-1]], np.int64)
        self._events = np.where(slots <= diagram.events, slots - 1, -1)
        self._inner = results[slots].astype(np.int64) >> 1
        """For each level, its event, or else -1 and the root of its module."""
        self._root = 1 if diagram.root & 1 else int(results[diagram.root >> 1]) >> 1

    def count(self) -> int:
        """How many minimal cut sets there are."""
        counts: NDArray[Any] = np.zeros(len(self._nodes))
        with np.errstate(over="ignore", invalid="ignore"):
            _count.taking(len(counts))(self._nodes, self._events, self._inner, counts)
        if not counts[self._root] < 2**53:
            counts = np.zeros(len(self._nodes), object)
            _count.plain(self._nodes, self._events, self._inner, counts)
        return int(counts[self._root])

    def likeliest(self, probabilities: Floats, most: int = sys.maxsize) -> Iterator[list[int]]:
        """The events of up to `most` minimal cut sets, the likeliest first.

        A cost is minus the log of a probability. Each entry of the heap is completed at its least
        cost, and every other way that it could have gone becomes an entry.
        """
        with np.errstate(divide="ignore"):
            own = np.minimum(-np.log(np.append(probabilities, 1.0)), _IMPOSSIBLE) + 1e-12
        least = np.empty((len(self._nodes), 2))
        _cheapest.taking(len(least))(self._nodes, self._events, self._inner, own, least)
        ticket = itertools.count()
        heap: list[tuple[float, int, Pending, Pending]] = [(0.0, 0, (self._root, None), None)]
        for left in range(most, 0, -1):
            if not (heap and self._root):
                return
            if len(heap) > 2 * left:
                heap = heapq.nsmallest(left, heap)
            cost, _, pending, chosen = heapq.heappop(heap)
            while pending:
                node, pending = pending
                if node == 1:
                    continue
                level, low, high = self._nodes[node, : HIGH + 1].tolist()
                event, onward = int(self._events[level]), (high >> 1, pending)
                taken: tuple[Pending, Pending] = (
                    (onward, (event, chosen))
                    if event >= 0
                    else ((int(self._inner[level]), onward), chosen)
                )
                ways, (passing, taking) = [((low >> 1, pending), chosen), taken], least[node]
                if low != _NO_SETS:
                    entry = cost + abs(passing - taking), next(ticket), *ways[int(taking > passing)]
                    heapq.heappush(heap, entry)
                pending, chosen = ways[int(taking <= passing)]
            events = []
            while chosen:
                event, chosen = chosen
                events.append(event)
            yield sorted(events)


@Tiered
def _count(nodes: Annotated[Edges, 2], events: Ints, inner: Ints, counts: Floats) -> None:
    """Fill in the number of sets under each node."""
    counts[1] = 1
    for node in range(2, len(nodes)):
        level, with_it = nodes[node, LEVEL], counts[nodes[node, HIGH] >> 1]
        if events[level] < 0:
            with_it *= counts[inner[level]]
        counts[node] = counts[nodes[node, LOW] >> 1] + with_it


@Tiered
def _cheapest(
    nodes: Annotated[Edges, 2], events: Ints, inner: Ints, own: Floats, least: Floats2D
) -> None:
    """Fill in the least cost of a set under each node: without its variable, and with it."""
    least[0, 0] = least[0, 1] = np.inf
    least[1, 0] = least[1, 1] = 0.0
    for node in range(2, len(nodes)):
        level, low, high = nodes[node, LEVEL], nodes[node, LOW] >> 1, nodes[node, HIGH] >> 1
        module = inner[level]
        cost = own[events[level]] if events[level] >= 0 else min(least[module, 0], least[module, 1])
        least[node, 0] = min(least[low, 0], least[low, 1])
        least[node, 1] = min(least[high, 0], least[high, 1]) + cost


@Tiered
def _minimise(arrays: Arrays, low: Edges, high: Edges, levels: Edges, steps: int) -> None:
    """Carry on finding the minimal sets of each node, until the steps or the room run out.

    They are those of its low edge, and its variable with each set of its high edge that holds
    none of those. A negated literal is true when no event holds, so it has only the empty set.
    """
    results, stack, counters = arrays.results, arrays.stack, arrays.counters
    for slot in range(counters[POSITION], len(results)):
        if counters[COUNT] >= len(arrays.nodes) - len(stack):
            return
        without, edge = as_int(results[low[2 * slot] >> 1]), high[2 * slot]
        if not counters[DEPTH]:
            stack[0, _SETS] = _EMPTY_SET if edge & 1 else results[edge >> 1]
            stack[0, _SMALLER], counters[DEPTH] = without, 1
        with_it, steps = _without_supersets(arrays, steps)
        if counters[DEPTH]:
            return
        results[slot] = _family(arrays, as_int(levels[slot]), without, with_it)
        counters[POSITION] = slot + 1


@step
def _family(arrays: Arrays, level: int, without: int, with_it: int) -> int:
    return without if with_it == _NO_SETS else node_for(arrays, level, without, with_it)


@step
def _without_supersets(arrays: Arrays, steps: int) -> tuple[int, int]:
    """Of the sets on the stack, those that hold none of its smaller sets; and the steps left.

    If it has to pause, the stack holds where it was. In phase 0 a frame waits for its low result;
    in phase 1, for its high sets less those that the smaller high sets remove; then for the rest.
    """
    nodes, cache, stack, counters = arrays.nodes, arrays.cache, arrays.stack, arrays.counters
    depth, room = counters[DEPTH] - 1, len(nodes) - len(stack)
    sets, smaller = as_int(stack[depth, _SETS]), as_int(stack[depth, _SMALLER])
    while True:
        while nodes[smaller >> 1, LEVEL] < nodes[sets >> 1, LEVEL] and sets > _EMPTY_SET:
            smaller = as_int(nodes[smaller >> 1, LOW])
        if smaller in (_EMPTY_SET, sets):
            result = as_int(_NO_SETS)
        elif sets <= _EMPTY_SET or smaller == _NO_SETS:
            result = sets
        else:
            slot = hashed(sets, smaller, 0, len(cache))
            if cache[slot, 0] == sets and cache[slot, 1] == smaller:
                result = as_int(cache[slot, 2])
            else:
                stack[depth, _SETS], stack[depth, _SMALLER] = sets, smaller
                stack[depth, _LOW_RESULT] = stack[depth, _PHASE] = 0
                depth += 1
                if steps <= 0 or counters[COUNT] >= room:
                    counters[DEPTH] = depth
                    return 0, steps
                steps, sets = steps - 1, as_int(nodes[sets >> 1, LOW])
                continue
        while depth:
            top = depth - 1
            sets, smaller = as_int(stack[top, _SETS]), as_int(stack[top, _SMALLER])
            level, phase = as_int(nodes[sets >> 1, LEVEL]), stack[top, _PHASE]
            if phase == 0:
                shared = nodes[smaller >> 1, LEVEL] == level
                stack[top, _LOW_RESULT], stack[top, _PHASE] = result, 1 if shared else 2
                sets = as_int(nodes[sets >> 1, HIGH])
                smaller = as_int(nodes[smaller >> 1, HIGH]) if shared else smaller
                break
            if phase == 1:
                stack[top, _PHASE], sets, smaller = 2, result, as_int(nodes[smaller >> 1, LOW])
                break
            depth, result = top, _family(arrays, level, as_int(stack[top, _LOW_RESULT]), result)
            slot = hashed(sets, smaller, 0, len(cache))
            cache[slot, 0], cache[slot, 1], cache[slot, 2] = sets, smaller, result
        else:
            counters[DEPTH] = 0
            return result, steps
