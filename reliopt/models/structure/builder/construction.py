"""Builds the diagram of some gates, module by module, racing several orders of the variables."""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt._support.garbage import gc_paused
from reliopt.core.stops import TooLarge
from reliopt.models.structure.builder.conjunction import Attempt, as_variable
from reliopt.models.structure.builder.modules import Module, modules_of, simplified
from reliopt.models.structure.builder.nodes import BYTES_PER_NODE
from reliopt.models.structure.builder.orders import candidate_orders
from reliopt.models.structure.builder.pieces import Piece, PlainNodes, joined, without_gates
from reliopt.models.structure.diagram import Diagram
from reliopt.models.structure.logic import ALWAYS, NEVER, Logic

_HEAD_START = 20_000  # steps
_LONGEST_TURN = 1_500_000
_LEADER_SHARE = 8  # the leader's steps, for each step of a rival
_FEW_NODES = 200
_BYTES_PER_JOINED_NODE = 112  # at the peak of joining the pieces, or of finding the importance
_ALWAYS_JOINED = 2**14  # nodes of a piece


class Budget(NamedTuple):
    """The moment on the clock at which building must end, and the bytes that it may take."""

    deadline: float = math.inf
    memory: float = 2e9
    steps: float = math.inf
    """For each module. Unlike a deadline, it gives the same outcome on any machine."""

    @property
    def nodes(self) -> float:
        return self.memory / BYTES_PER_NODE

    def beside(self, nodes: int) -> "Budget":
        """The budget that is left while a diagram of so many nodes is kept."""
        return self._replace(memory=self.memory - BYTES_PER_NODE * nodes)


class Remainder(NamedTuple):
    """The gates that have no diagram, over the events and the modules that have one."""

    module: Module
    top: int
    """The literal of the top event."""
    solved: dict[int, Diagram]
    """The diagram of each module that is a variable. They share all but their roots."""

    @property
    def cells(self) -> int:
        """How many numbers it takes to evaluate the modules at one time."""
        return max((each.cells for each in self.solved.values()), default=0)

    def chances(self, holds: Floats, lacks: Floats) -> dict[int, tuple[Any, Any]]:
        """By number, the probability that each event or solved module holds, and that not."""
        found = dict(enumerate(zip(holds, lacks, strict=True), 1))
        if self.solved:
            values = next(iter(self.solved.values())).values(holds, lacks)
            found |= {n: (values[d.root], values[d.root ^ 1]) for n, d in self.solved.items()}
        return found


class Construction:
    """The diagram of some gates, or failing that, pairs of diagrams that bound it."""

    @gc_paused()
    def __init__(self, logic: Logic) -> None:
        self.logic = simplified(logic)
        self.modules = modules_of(self.logic)
        self.pieces: dict[int, Piece] = {}
        self.roots: dict[int, int] = {}
        self._nodes = 0

    def exact(self, budget: Budget, smallest: bool = False) -> Diagram:
        """The diagram; TooLarge if the budget does not allow it.

        With `smallest`, for a diagram that will be used often, rival orders may finish too.
        """
        for module in sorted(self.modules, key=lambda each: each.root):
            waiting = (n > self.logic.events and n not in self.roots for n in module.variables())
            if module.root not in self.pieces and not any(waiting):
                with contextlib.suppress(TooLarge):
                    piece = self._piece(module, self.rest_of(budget), smallest)
                    if self._can_join(piece, budget):
                        self._add(module, piece)
        top = self.logic.top
        if top >> 1 > self.logic.events and top >> 1 not in self.pieces:
            raise TooLarge
        if top >> 1 <= self.logic.events:
            return without_gates(self.logic.events, top, self.logic.effects())
        tops = [(top >> 1, self.roots[top >> 1] ^ top & 1)]
        return joined(self.logic.events, self.pieces, tops, self.logic.effects())[0]

    def rest_of(self, budget: Budget) -> Budget:
        """The budget, less the memory that the modules which are solved take when joined."""
        return budget.beside(self._nodes)

    @functools.cached_property
    def remainder(self) -> Remainder:
        """After `exact` has failed: the gates that it left."""
        top = self.logic.top
        unsolved = (each.gates for each in self.modules if each.root not in self.pieces)
        rest = Module(top >> 1, dict(sorted(item for gates in unsolved for item in gates.items())))
        tops = [(n, self.roots[n]) for n in rest.variables() if n in self.roots]
        parts = joined(self.logic.events, self.pieces, tops, self.logic.effects()) if tops else []
        return Remainder(rest, top, {n: part for (n, _), part in zip(tops, parts, strict=True)})

    def bounds(self, holds: Floats, lacks: Floats, budget: Budget) -> Iterator[list[Diagram]]:
        """After `exact` has failed: ever closer pairs of diagrams, within the budget.

        The first of a pair implies the top event, which implies the second. They are closest for
        the given probabilities of the events, and are bounds for any.
        """
        from reliopt.models.structure.builder.truncation import bounding_pieces

        events, top, effects = self.logic.events, self.logic.top, self.logic.effects()
        rest, chances = self.remainder.module, self.remainder.chances(holds, lacks)
        for number in self.remainder.solved:
            if self.roots[number] & 1:  # its variable stands for its negation
                chances[number] = chances[number][::-1]
        for piece, ends in bounding_pieces(
            rest, self.roots, chances, budget.deadline, self.rest_of(budget).nodes
        ):
            if not self._can_join(piece, budget):
                return
            ends = [end ^ 1 for end in ends[::-1]] if top & 1 else ends
            tops = [(rest.root, end) for end in ends]
            yield joined(events, self.pieces | {rest.root: piece}, tops, effects)

    def _can_join(self, piece: Piece, budget: Budget) -> bool:
        """Whether the budget has room to join a piece to those so far, and to evaluate them."""
        needed = _BYTES_PER_JOINED_NODE * (self._nodes + len(piece.nodes))
        return needed <= budget.memory or len(piece.nodes) <= _ALWAYS_JOINED

    def _add(self, module: Module, piece: Piece) -> None:
        self.pieces[module.root], self.roots[module.root] = piece, piece.root
        self._nodes += len(piece.nodes)

    def _piece(self, module: Module, budget: Budget, smallest: bool) -> Piece:
        gate = module.gates[module.root]
        if len(module.gates) == 1 and gate.needs_all:
            return _chain(gate.inputs, self.roots)
        return _race(module, self.roots, budget, smallest)


def _chain(inputs: tuple[int, ...], roots: Mapping[int, int]) -> Piece:
    """The and of inputs that share nothing."""
    nodes, edge = PlainNodes(), ALWAYS
    literals = [as_variable(roots.get(each >> 1, 2), 2) ^ each & 1 for each in inputs]
    if NEVER in literals:
        return nodes.piece([], NEVER)
    for level, literal in reversed(list(enumerate(literals))):
        if literal != ALWAYS:
            edge = nodes.decision(level, *((edge, NEVER) if literal & 1 else (NEVER, edge)))
    return nodes.piece([each >> 1 for each in inputs], edge)


def _race(module: Module, roots: Mapping[int, int], budget: Budget, smallest: bool) -> Piece:
    """Give the orders turns of ever more steps, and the longest to the one that is ahead.

    A new order enters in each round, so an easy module does not pay for them all.
    """
    orders = candidate_orders(module, budget.deadline)
    rivals = (Attempt(module, order, roots, budget.nodes, budget.deadline) for order in orders)
    leader = next(rivals)
    turn = spent = _HEAD_START
    if leader.advance(turn):
        found = [leader.finished()]
        if not smallest or len(found[0].nodes) <= _FEW_NODES:
            return found[0]
        return _smallest(found, list(rivals), turn)
    attempts = [leader]

    def take_turn(attempt: Attempt, steps: int) -> bool:
        """Whether it finishes. One that has no room leaves the race."""
        nonlocal spent
        if clock.now() > budget.deadline:
            raise TooLarge
        others = sum(len(each.table.arrays.nodes) for each in attempts if each is not attempt)
        attempt.table.most, spent = budget.nodes - others, spent + steps
        try:
            return attempt.advance(steps)
        except TooLarge:
            attempts.remove(attempt)
            del attempt.table  # the others need its memory at once
            return False

    def result_of(winner: Attempt) -> Piece:
        attempts.remove(winner)
        return _smallest([winner.finished()], [*attempts, *rivals] if smallest else [], spent)

    while spent < budget.steps:
        attempts.extend(itertools.islice(rivals, 1))
        for rival in [each for each in reversed(attempts) if each is not leader]:
            if take_turn(rival, max(turn // _LEADER_SHARE, _HEAD_START)):
                return result_of(rival)
        if not attempts:
            break
        leader = functools.reduce(lambda a, b: b if b.is_ahead_of(a) else a, attempts)
        turn = min(2 * turn, _LONGEST_TURN)
        if take_turn(leader, turn):
            return result_of(leader)
    raise TooLarge


def _smallest(found: list[Piece], rivals: list[Attempt], steps: int) -> Piece:
    """The smallest of the pieces found, and of those that rivals can finish in so many steps."""
    for rival in rivals:
        with contextlib.suppress(TooLarge):
            if rival.advance(min(steps, _LONGEST_TURN)):
                found.append(rival.finished())
    return min(found, key=lambda piece: len(piece.nodes))
