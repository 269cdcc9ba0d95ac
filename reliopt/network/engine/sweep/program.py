"""Turns a graph and an order of its nodes into the steps of a sweep.

Each node on the frontier holds one of 16 slots. A step changes a state in one way with
probability `move`, and leaves it as it is with probability `stay`:

    JOIN     a link works, and joins the blocks of two slots
    RELEASE  a slot's node leaves its block. If its last link leads to a new node, that node
             inherits the slot, and the block too if the link works: this saves a slot.
    MARK     a slot's node is a terminal
    BREAK    a slot's node has failed, so its links do nothing
    STRIKE   a shared-risk group fails, which sets a bit of the state; see `guards.py`
    FORGET   that bit is cleared, as the group has no link left

A terminal may also be drawn at random from a pool, one node after another. The probability that
such terminals are connected is the mean reliability over the pairs, or over the nodes to reach.
"""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats2D, Ints, Ints2D, as_int
from reliopt._support.kernels import kernel, lean
from reliopt.network.engine.graph import Adjacency, Graph, count_true, filled

JOIN, RELEASE, MARK, BREAK, STRIKE, FORGET = range(6)
SLOTS = 16
GROUP_BITS = range(48, 63)
MOST_MARKS = (1 << 16) - 1
ANY = -1


class Step(NamedTuple):
    action: int
    slot: int
    other: int
    """For JOIN, the other slot. For MARK, how many terminals a state must have so far, or ANY."""
    link: int
    """The link that the step decides, or -1."""
    guard: int
    """Bits of groups. The move needs them all clear or, if this is negative, one of them set."""
    move: float
    stay: float


class Program(NamedTuple):
    actions: Ints2D
    chances: Floats2D
    terminals: int
    """How many terminals get marked; 0 where every node is a terminal that cannot fail."""
    fits: bool
    """Whether the slots were enough. If not, the steps are of no use."""
    has_tags: bool
    """Whether some step sets a state's tags: for a terminal, a failed node or a failed group."""


@lean
def step_at(program: Program, index: int) -> Step:
    actions, chances = program.actions, program.chances
    return Step(
        actions[index, 0],
        actions[index, 1],
        actions[index, 2],
        actions[index, 3],
        actions[index, 4],
        chances[index, 0],
        chances[index, 1],
    )


@kernel
def write_program(graph: Graph, links: Adjacency, order: Ints, pool: Flags, draws: int) -> Program:
    """The steps that decide whether the terminals, and `draws` more from `pool`, are connected."""
    size, terminals, left_in_pool = len(order), count_true(graph.terminal), count_true(pool)
    all_needed = terminals == size
    for down in graph.node_down:
        all_needed &= down == 0
    terminals = 0 if all_needed else terminals + draws
    most = len(graph.up) + (1 if terminals == 0 else 3 + draws) * size
    has_tags = terminals + draws > 0 or not all_needed
    program = Program(np.zeros((most, 5), np.int64), np.empty((most, 2)), terminals, True, has_tags)
    slot_of, links_left = filled(size, -1), np.empty(size, np.int64)
    for node in range(size):
        links_left[node] = links.start[node + 1] - links.start[node]
    count = marked = taken = as_int(0)  # `taken` has a bit for each slot in use

    def add(action: int, slot: int, other: int, link: int, move: float, stay: float) -> None:
        nonlocal count
        program.actions[count, 0], program.actions[count, 1] = action, slot
        program.actions[count, 2], program.actions[count, 3] = other, link
        program.chances[count, 0], program.chances[count, 1] = move, stay
        count += 1

    for node in order:
        handover = _handover(graph, links, node, slot_of, links_left)
        if handover >= 0:
            giver, link = links.node[handover], links.link[handover]
            slot, slot_of[giver] = slot_of[giver], -1
            links_left[node] -= 1
            add(RELEASE, slot, ANY, link, graph.down[link], graph.up[link])
        else:
            slot = 0
            while taken >> slot & 1:
                slot += 1
            if slot == SLOTS or terminals > MOST_MARKS:
                return Program(program.actions[:0], program.chances[:0], terminals, False, has_tags)
            taken |= 1 << slot
        slot_of[node] = slot
        if graph.node_down[node] > 0:
            add(BREAK, slot, ANY, -1, graph.node_down[node], 1.0 - graph.node_down[node])
        if terminals > 0 and graph.terminal[node]:
            add(MARK, slot, ANY, -1, 1.0, 0.0)
            marked += 1
        elif draws > 0 and pool[node]:
            for wanted in range(1, min(draws, left_in_pool) + 1):
                drawn, passed = wanted / left_in_pool, (left_in_pool - wanted) / left_in_pool
                add(MARK, slot, marked + draws - wanted, -1, drawn, passed)
            left_in_pool -= 1
        for last_links in (True, False):  # those go first, as each frees a slot
            for at in range(links.start[node], links.start[node + 1]):
                other, link = links.node[at], links.link[at]
                if slot_of[other] >= 0 and (links_left[other] == 1 or not last_links):
                    add(JOIN, slot, slot_of[other], link, graph.up[link], graph.down[link])
                    links_left[node] -= 1
                    links_left[other] -= 1
                    if links_left[other] == 0:
                        add(RELEASE, slot_of[other], ANY, -1, 1.0, 0.0)
                        taken, slot_of[other] = taken ^ 1 << slot_of[other], -1
        if links_left[node] == 0 and node != order[-1]:
            add(RELEASE, slot, ANY, -1, 1.0, 0.0)
            taken, slot_of[node] = taken ^ 1 << slot, -1
    return Program(program.actions[:count], program.chances[:count], terminals, True, has_tags)


@lean
def _handover(graph: Graph, links: Adjacency, node: int, slot_of: Ints, links_left: Ints) -> int:
    """Where `node` has the last link of a frontier node, if neither can fail; else -1."""
    for at in range(links.start[node], links.start[node + 1]):
        other = links.node[at]
        last = slot_of[other] >= 0 and links_left[other] == 1
        if last and graph.node_down[node] == graph.node_down[other] == 0:
            return at
    return -1
