"""Builds the diagram of some gates, module by module, racing several orders of the variables."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt.models.structure.builder.conjunction import Attempt, as_variable
from reliopt.models.structure.builder.modules import Module, modules_of, simplified
from reliopt.models.structure.builder.nodes import BYTES_PER_NODE, TooLarge
from reliopt.models.structure.builder.orders import candidate_orders
from reliopt.models.structure.builder.pieces import Piece, PlainNodes, joined
from reliopt.models.structure.diagram import Diagram
from reliopt.models.structure.logic import ALWAYS, NEVER, Logic

_HEAD_START = 20_000  # steps
_LONGEST_TURN = 3_000_000
_LEADER_SHARE = 8  # the leader's steps, for each step of a rival
_HOME_STRAIGHT = 0.9  # beyond this share of the gates, the few that are left take most of the work
_FEW_NODES = 200


class Budget(NamedTuple):
    """The moment on the clock at which building must end, and the bytes that it may take."""

    deadline: float = math.inf
    memory: float = 2e9
    steps: float = math.inf
    """For each module. Unlike a deadline, it gives the same outcome on any machine."""

    @property
    def nodes(self) -> float:
        return self.memory / BYTES_PER_NODE


class Construction:
    """The diagram of some gates, or failing that, pairs of diagrams that bound it."""

    def __init__(self, logic: Logic) -> None:
        self.logic = simplified(logic)
        self.modules = modules_of(self.logic)
        self.pieces: dict[int, Piece] = {}
        self.roots: dict[int, int] = {}

    def exact(self, budget: Budget, smallest: bool = False) -> Diagram:
        """The diagram; TooLarge if the budget does not allow it.

        With `smallest`, for a diagram that will be used often, rival orders may finish too.
        """
        for module in sorted(self.modules, key=lambda each: each.root):
            waiting = (n > self.logic.events and n not in self.roots for n in module.variables())
            if module.root not in self.pieces and not any(waiting):
                with contextlib.suppress(TooLarge):
                    self._add(module, self._piece(module, budget, smallest))
        top = self.logic.top
        if top >> 1 > self.logic.events and top >> 1 not in self.pieces:
            raise TooLarge
        if top >> 1 <= self.logic.events:  # a constant, or one event
            nodes = PlainNodes()
            root = nodes.decision(0, NEVER, ALWAYS) if top > ALWAYS else NEVER
            number = 1 + self.logic.events + len(self.logic.gates)
            effects = self.logic.effects()
            effects[number] = effects[top >> 1]
            pieces, tops = {number: nodes.piece([top >> 1], root)}, [(number, root ^ top & 1)]
            return joined(self.logic.events, pieces, tops, effects)[0]
        tops = [(top >> 1, self.roots[top >> 1] ^ top & 1)]
        return joined(self.logic.events, self.pieces, tops, self.logic.effects())[0]

    def bounds(self, holds: Floats, lacks: Floats, budget: Budget) -> Iterator[list[Diagram]]:
        """After `exact` has failed: ever closer pairs of diagrams, within the budget.

        The first of a pair implies the top event, which implies the second. They are closest for
        the given probabilities of the events, and are bounds for any.
        """
        from reliopt.models.structure.builder.truncation import bounding_pieces

        events, top, effects = self.logic.events, self.logic.top, self.logic.effects()
        unsolved = (each.gates for each in self.modules if each.root not in self.pieces)
        rest = Module(top >> 1, dict(sorted(item for gates in unsolved for item in gates.items())))
        chances = {
            number: (holds[number - 1], lacks[number - 1]) for number in range(1, events + 1)
        }
        if solved := [n for n in rest.variables() if self.roots.get(n, NEVER) > ALWAYS]:
            tops = [(number, self.roots[number] & -2) for number in solved]
            parts = joined(events, self.pieces, tops, effects)
            values = parts[0].values(holds, lacks)
            for number, part in zip(solved, parts, strict=True):
                chances[number] = values[part.root], values[part.root ^ 1]
        for piece, ends in bounding_pieces(
            rest, self.roots, chances, budget.deadline, budget.nodes
        ):
            ends = [end ^ 1 for end in ends[::-1]] if top & 1 else ends
            tops = [(rest.root, end) for end in ends]
            yield joined(events, self.pieces | {rest.root: piece}, tops, effects)

    def _add(self, module: Module, piece: Piece) -> None:
        self.pieces[module.root], self.roots[module.root] = piece, piece.root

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
    """Give each order a turn of ever more steps, and the longest to the one that is furthest."""
    orders = candidate_orders(module)
    leader = Attempt(module, next(orders), roots, budget.nodes)
    turn = spent = _HEAD_START
    if leader.advance(turn):
        found = [leader.finished()]
        if not smallest or len(found[0].nodes) <= _FEW_NODES:
            return found[0]
        return _smallest(found, [Attempt(module, o, roots, budget.nodes) for o in orders], turn)
    attempts = [leader, *(Attempt(module, order, roots, budget.nodes) for order in orders)]
    while attempts and spent < budget.steps:
        for attempt in list(attempts):
            if clock.now() > budget.deadline:
                raise TooLarge
            steps = turn if attempt is leader else max(turn // _LEADER_SHARE, _HEAD_START)
            others = sum(len(each.table.arrays.nodes) for each in attempts if each is not attempt)
            attempt.table.most, spent = budget.nodes - others, spent + steps
            try:
                done = attempt.advance(steps)
            except TooLarge:
                attempts.remove(attempt)
                continue
            if done:
                attempts.remove(attempt)
                return _smallest([attempt.finished()], attempts if smallest else [], spent)
        leader = max(attempts, key=lambda each: min(each.progress, _HOME_STRAIGHT), default=leader)
        turn = min(2 * turn, _LONGEST_TURN)
    raise TooLarge


def _smallest(found: list[Piece], rivals: list[Attempt], steps: int) -> Piece:
    """The smallest of the pieces found, and of those that rivals can finish in so many steps."""
    for rival in rivals:
        with contextlib.suppress(TooLarge):
            if rival.advance(min(steps, _LONGEST_TURN)):
                found.append(rival.finished())
    return min(found, key=lambda piece: len(piece.nodes))
