"""Evaluates one literal of a decision diagram for very many cases, in blocks that fit the cache."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Floats, Floats2D
from reliopt._support.kernels import kernel
from reliopt.models.structure.diagram import Diagram

_WIDTH = 32  # cases in a block

Program = Annotated[NDArray[np.uint32], 2]


class Batch:
    """The nodes that a literal needs, as a straight-line program whose registers are reused."""

    def __init__(self, diagram: Diagram, literal: int) -> None:
        self._inputs = 2 * diagram.events + 2
        self._program, self._registers, self._result = _compile(
            diagram.low, diagram.high, diagram.variables, self._inputs, literal
        )

    def probabilities(self, holds: Floats2D, lacks: Floats2D) -> Floats:
        """The probability of the literal for each column of the events. It may underflow."""
        holds, lacks = np.ascontiguousarray(holds), np.ascontiguousarray(lacks)
        return _run(self._program, self._registers, self._result, holds, lacks)


@kernel
def _compile(
    low: NDArray[np.int32],
    high: NDArray[np.int32],
    variables: NDArray[np.int32],
    inputs: int,
    root: int,
) -> tuple[Program, int, int]:
    """The program, its number of registers, and the register of the root.

    A row has the registers of a variable, its negation, the two branches and the result. Going
    back from the root, a literal takes a register at its last use, and frees it where it is made.
    """
    register = np.full(len(low), -1, np.int64)
    for literal in range(inputs):
        register[literal] = literal
    count = inputs
    if root >= inputs:
        register[root] = count
        count += 1
    free = np.empty(len(low), np.int64)
    free_count = 0
    program = np.empty((len(low), 5), np.uint32)
    row = len(low)
    for literal in range(len(low) - 1, inputs - 1, -1):
        if register[literal] < 0:
            continue
        row -= 1
        variable = np.int64(variables[literal >> 1])
        operands = (variable, variable + 1, np.int64(high[literal]), np.int64(low[literal]))
        for at in range(4):
            operand = operands[at]
            if register[operand] < 0 and free_count:
                free_count -= 1
                register[operand] = free[free_count]
            elif register[operand] < 0:
                register[operand] = count
                count += 1
            program[row, at] = register[operand]
        program[row, 4] = register[literal]
        free[free_count] = register[literal]
        free_count += 1
    return program[row:], count, register[root]


@kernel
def _run(program: Program, registers: int, result: int, holds: Floats2D, lacks: Floats2D) -> Floats:
    events, cases = holds.shape
    found = np.empty(cases)
    values = np.zeros((registers, _WIDTH))
    for at in range(_WIDTH):
        values[1, at] = 1.0
    for start in range(0, cases, _WIDTH):
        width = min(_WIDTH, cases - start)
        for event in range(events):
            for at in range(width):
                values[2 * event + 2, at] = holds[event, start + at]
                values[2 * event + 3, at] = lacks[event, start + at]
        for row in range(len(program)):
            true, false = program[row, 0], program[row, 1]
            high, low = program[row, 2], program[row, 3]
            own = program[row, 4]
            for at in range(width):
                through_high = values[true, at] * values[high, at]
                values[own, at] = through_high + values[false, at] * values[low, at]
        for at in range(width):
            found[start + at] = values[result, at]
    return found
