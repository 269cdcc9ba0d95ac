"""One sweep for a batch of draws: each state carries a probability for every draw."""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Floats2D, Ints, as_int
from reliopt._support.kernels import inner, kernel, lean
from reliopt.network.engine.direct import good_plan
from reliopt.network.engine.graph import Graph, adjacency, merged, subgraph
from reliopt.network.engine.groups import Groups, among, members_of
from reliopt.network.engine.sweep.guards import with_groups
from reliopt.network.engine.sweep.partitions import FAILURE, SUCCESS
from reliopt.network.engine.sweep.program import BREAK, JOIN, Program, write_program
from reliopt.network.engine.sweep.states import FIRST, begin, compact, locate, make_room, spread

_MOST_WORK = 3e7  # states, for one draw
_MOST_CELLS = 1 << 24  # states times draws
_MOST_LANES = 256
_PLANNING = 1e6


class Chances(NamedTuple):
    """The probabilities of working and of failing of all elements, with a row for each draw.

    The elements are the links, then the nodes, then the groups.
    """

    up: Floats2D
    down: Floats2D


class BatchSweep:
    """The sweep of a graph's working links, for any probabilities of its elements."""

    def __init__(self, graph: Graph, pool: Flags, groups: Groups, fallible_nodes: Flags) -> None:
        links, nodes = len(graph.up), len(graph.terminal)
        usable = graph.up > 0
        kept = np.flatnonzero(usable)
        even = np.full(links, 0.5)  # so that every state that a draw can reach is reached
        graph = subgraph(graph._replace(up=even, down=even, node_down=fallible_nodes / 2), usable)
        plan = good_plan(adjacency(merged(graph)), _PLANNING)
        drawn = 2 - int(graph.terminal.sum()) if pool.any() else 0
        program = write_program(graph, adjacency(graph), plan.order, pool, drawn)
        if program.fits and len(groups.down):
            members = members_of(among(groups, usable))
            program = with_groups(program, members, np.full(len(members), 0.5), len(kept))
        self._program = program
        self.work = plan.work
        self.lanes = _MOST_LANES if program.fits and plan.work <= _MOST_WORK else 0
        """How many draws are swept at once; 0 if the graph is too wide."""
        if not self.lanes:
            return
        decided = np.concatenate([kept, links + nodes + np.arange(len(groups.down)), [-1]])
        self._elements: Ints = decided[program.actions[:, 3]]
        """The element that each step decides, or -1."""
        breaking = plan.order[fallible_nodes[plan.order]]
        self._elements[program.actions[:, 0] == BREAK] = links + breaking

    def outcomes(self, chances: Chances) -> Floats2D | None:
        """Each draw's probability of success and of failure. None if the sweep is too wide."""
        found = np.empty((len(chances.up), 2))
        done = 0
        while done < len(found) and self.lanes:
            rows = slice(done, done + self.lanes)
            up, down = (np.ascontiguousarray(each[rows].T) for each in chances)
            swept = sweep_draws(self._program, self._elements, up, down)
            if len(swept):
                found[rows] = swept[[SUCCESS, FAILURE]].T
                done += self.lanes
            else:
                self.lanes //= 4
        return found if self.lanes else None


@kernel
def sweep_draws(program: Program, elements: Ints, up: Floats2D, down: Floats2D) -> Floats2D:
    """The rows FAILURE and SUCCESS, with a column for each draw; no rows if memory is short."""
    states, at = begin()
    rows, lanes = at.rows, up.shape[1]
    mass, moving = np.zeros((64, lanes)), np.empty((64, lanes))
    move, stay = np.empty(lanes), np.empty(lanes)
    for lane in range(lanes):
        mass[FIRST, lane] = 1.0
    for index in range(len(program.actions)):
        located = rows
        new = locate(program, index, states, as_int(FIRST), rows)
        states, rows = make_room(program, index, states, rows, new)
        if rows * lanes > _MOST_CELLS:
            return mass[:0]
        if rows > len(mass):
            mass, moving = _enlarged(mass, 2 * rows), np.empty((2 * rows, lanes))
        element, joins = elements[index], program.actions[index, 0] == JOIN
        for lane in range(lanes):
            if element < 0:
                move[lane], stay[lane] = program.chances[index, 0], program.chances[index, 1]
            elif joins:
                move[lane], stay[lane] = up[element, lane], down[element, lane]
            else:
                move[lane], stay[lane] = down[element, lane], up[element, lane]
        for row in range(FIRST, located):
            for lane in range(lanes):
                moving[row, lane] = mass[row, lane] * move[lane]
                mass[row, lane] *= stay[lane]
        for row in range(FIRST, located):
            target = states.target[row]
            for lane in range(lanes):
                mass[target, lane] += moving[row, lane]
        spread(program, index, states, located)
        for row in range(FIRST, rows):  # only whether a state is reached counts, so none underflows
            states.mass[row] = 1.0 if states.mass[row] > 0 else 0.0
        if program.chances[index, 1] == 0:
            _pack(mass, states.mass, rows)
            states, rows = compact(states, rows, 0.0)
    for row in range(FIRST, rows):  # nothing was cut off from the last node
        for lane in range(lanes):
            mass[SUCCESS, lane] += mass[row, lane]
    return mass[:FIRST]


@inner
def _enlarged(mass: Floats2D, rows: int) -> Floats2D:
    larger = np.zeros((rows, mass.shape[1]))
    for row in range(len(mass)):
        for lane in range(mass.shape[1]):
            larger[row, lane] = mass[row, lane]
    return larger


@lean
def _pack(mass: Floats2D, reached: Floats, rows: int) -> None:
    """Move the rows that are reached to the front, as `compact` does, and clear the others."""
    kept = FIRST
    for row in range(FIRST, rows):
        if reached[row] > 0:
            for lane in range(mass.shape[1]):
                mass[kept, lane] = mass[row, lane]
            kept += 1
    for row in range(kept, rows):
        for lane in range(mass.shape[1]):
            mass[row, lane] = 0.0
