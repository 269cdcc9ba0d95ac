"""Builds the diagram of a module for one order of its variables, as a list of binary ands.

No low edge is negated, so a plain edge is false when all its variables are.
"""

import bisect
import functools
from array import array
from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import as_int
from reliopt._support.tiers import Tiered, step
from reliopt.core.stops import TooLarge
from reliopt.models.structure.builder.modules import Module
from reliopt.models.structure.builder.nodes import (
    COUNT,
    DEPTH,
    HIGH,
    LEVEL,
    LOW,
    NEXT,
    POSITION,
    Arrays,
    Edges,
    NodeTable,
    hashed,
    node_for,
)
from reliopt.models.structure.builder.pieces import Piece
from reliopt.models.structure.logic import ALWAYS, NEVER

FIRST, SECOND, LOW_RESULT = range(3)
UNKNOWN = -1
_SHORTEST_STRETCH = 5000  # steps between two notes of progress
_FEW_ANDS = 100_000


def program_of(
    module: Module,
    order: Sequence[int],
    roots: Mapping[int, int],
    most_nodes: float,
    deadline: float,
) -> tuple[Edges, int]:
    """The ands that make a module, and the literal of its result.

    A row has the literals of its two operands, and the last row that needs its result. Row 0 is
    false, and the next rows are the variables. `roots` has the root edge of each smaller module.
    The inputs of a gate are joined from the deepest up, so that each adds to the diagram's top.
    TooLarge if the votes need too many ands for the nodes or the deadline.
    """
    ands = sum(2 * k * (len(inputs) - k) for k, inputs in module.gates.values())
    is_long = ands > _FEW_ANDS
    if is_long and ands > most_nodes / 2:
        raise TooLarge
    operands = array("i", [0, 0] * (1 + len(order)))
    literals = {n: as_variable(roots.get(n, 2), 2 * at + 2) for at, n in enumerate(order)}
    levels = {number: level for level, number in enumerate(order)}

    def both(one: int, other: int) -> int:
        if one <= ALWAYS or other <= ALWAYS:
            return max(one, other) if min(one, other) else NEVER
        operands.extend((one, other))
        return len(operands) - 2

    for number, (k, given) in module.gates.items():
        inputs = sorted(given, key=lambda each: -levels[each >> 1])
        levels[number] = levels[inputs[-1] >> 1]
        inputs = [literals[each >> 1] ^ (each & 1) for each in inputs]
        if k == len(inputs):
            literals[number] = functools.reduce(both, inputs)
            continue
        enough = [ALWAYS] + [NEVER] * k  # whether so many of the inputs so far hold
        for done, operand in enumerate(inputs):
            if is_long and clock.now() > deadline:
                raise TooLarge
            for count in range(min(k, done + 1), max(0, k - len(inputs) + done), -1):
                enough[count] = both(enough[count] ^ 1, both(operand, enough[count - 1]) ^ 1) ^ 1
        literals[number] = enough[k]
    rows = len(operands) // 2
    program = np.zeros((rows, 3), np.int32)
    program[:, :2] = np.asarray(operands).reshape(rows, 2)
    program[np.asarray(operands) >> 1, 2] = np.arange(rows, dtype=np.int32).repeat(2)
    program[literals[module.root] >> 1, 2] = rows
    return program, literals[module.root]


def as_variable(root: int, plain: int) -> int:
    """The literal for a module with this root edge, given the `plain` one of its variable."""
    return root if root <= ALWAYS else plain | root & 1


class Attempt:
    """The building of one module in one order, which can be paused."""

    def __init__(
        self,
        module: Module,
        order: Sequence[int],
        roots: Mapping[int, int],
        most_nodes: float,
        deadline: float,
    ) -> None:
        self.order = order
        self.program, self._result = program_of(module, order, roots, most_nodes, deadline)
        self.table = NodeTable(len(self.program), len(order), most_nodes, 4 * len(self.program))
        self._spent, self._positions = [0], [0]
        """The steps taken and the row reached, at each pause."""

    @property
    def progress(self) -> float:
        """The share of the program that is done."""
        return float(self.table.arrays.counters[POSITION] / len(self.program))

    def advance(self, steps: int) -> bool:
        """Work for at most so many steps, and say whether the diagram is complete."""
        while steps > 0 and self.progress < 1:
            if self.table.is_full:
                self.table.make_room()
            stretch = min(steps, max(_SHORTEST_STRETCH, self._spent[-1] // 8))
            left = _run.taking(steps)(self.table.arrays, self.program, len(self.order), stretch)
            steps -= stretch - left
            self._spent.append(self._spent[-1] + stretch - left)
            self._positions.append(int(self.table.arrays.counters[POSITION]))
        return self.progress == 1

    def is_ahead_of(self, other: "Attempt") -> bool:
        """Whether it was further on after as many steps, or reached the same row sooner."""
        steps = min(self._spent[-1], other._spent[-1])
        return self._standing(steps) > other._standing(steps)

    def _standing(self, steps: int) -> tuple[int, int]:
        position = self._positions[bisect.bisect_right(self._spent, steps) - 1]
        return position, -self._spent[bisect.bisect_left(self._positions, position)]

    def finished(self) -> Piece:
        """The complete diagram."""
        nodes, (root,) = self.table.only([self._result >> 1])
        return Piece(self.order, nodes[2:, :NEXT].copy(), root ^ self._result & 1)


@step
def cofactor(nodes: Edges, edge: int, level: int, side: int) -> int:
    """What an edge leads to when the variable at a level takes the LOW or the HIGH side."""
    if nodes[edge >> 1, LEVEL] != level:
        return edge
    return as_int(nodes[edge >> 1, side] ^ (edge & 1))


@step
def decision(arrays: Arrays, level: int, low: int, high: int) -> int:
    """The edge for: if the variable at this level then `high`, else `low`."""
    if low == high:
        return low
    return node_for(arrays, level, low & -2, high ^ (low & 1)) ^ (low & 1)


@Tiered
def _run(arrays: Arrays, program: Annotated[Edges, 2], variables: int, steps: int) -> int:
    """Carry on with a program until it ends, or the steps or the room do. Return the steps left."""
    results, stack, counters = arrays.results, arrays.stack, arrays.counters
    for row in range(counters[POSITION], len(program)):
        first, second = program[row, FIRST], program[row, SECOND]
        if row > variables:
            if not counters[DEPTH]:
                stack[0, FIRST] = results[first >> 1] ^ (first & 1)
                stack[0, SECOND] = results[second >> 1] ^ (second & 1)
                counters[DEPTH] = 1
            results[row], steps = _conjoin(arrays, steps)
            if counters[DEPTH]:
                return steps
            for operand in (first >> 1, second >> 1):
                if program[operand, 2] == row:
                    results[operand] = 0
        elif row:
            results[row] = node_for(arrays, row - 1, as_int(NEVER), as_int(ALWAYS))
        counters[POSITION] = row + 1
    return steps


@step
def _conjoin(arrays: Arrays, steps: int) -> tuple[int, int]:
    """Carry on with the and that is on the stack. Return its edge, and the steps left.

    If it has to pause, the stack holds where it was.
    """
    nodes, cache, stack, counters = arrays.nodes, arrays.cache, arrays.stack, arrays.counters
    depth, room = counters[DEPTH] - 1, len(nodes) - len(stack)
    one, other = as_int(stack[depth, FIRST]), as_int(stack[depth, SECOND])
    while True:
        one, other = min(one, other), max(one, other)
        if one in (NEVER, other ^ 1):
            result = as_int(NEVER)
        elif one in (ALWAYS, other):
            result = other
        else:
            slot = hashed(one, other, 0, len(cache))
            if cache[slot, 0] == one and cache[slot, 1] == other:
                result = as_int(cache[slot, 2])
            else:
                stack[depth, FIRST], stack[depth, SECOND] = one, other
                stack[depth, LOW_RESULT] = UNKNOWN
                depth += 1
                if steps <= 0 or counters[COUNT] >= room:
                    counters[DEPTH] = depth
                    return 0, steps
                steps -= 1
                level = min(nodes[one >> 1, LEVEL], nodes[other >> 1, LEVEL])
                one, other = cofactor(nodes, one, level, LOW), cofactor(nodes, other, level, LOW)
                continue
        while depth:
            one, other = as_int(stack[depth - 1, FIRST]), as_int(stack[depth - 1, SECOND])
            level = min(nodes[one >> 1, LEVEL], nodes[other >> 1, LEVEL])
            if stack[depth - 1, LOW_RESULT] == UNKNOWN:
                stack[depth - 1, LOW_RESULT] = result
                one, other = cofactor(nodes, one, level, HIGH), cofactor(nodes, other, level, HIGH)
                break
            depth -= 1
            result = decision(arrays, as_int(level), as_int(stack[depth, LOW_RESULT]), result)
            one, other = min(one, other), max(one, other)
            slot = hashed(one, other, 0, len(cache))
            cache[slot, 0], cache[slot, 1], cache[slot, 2] = one, other, result
        else:
            counters[DEPTH] = 0
            return result, steps
