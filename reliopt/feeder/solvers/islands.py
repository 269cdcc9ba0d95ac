"""What a subtree's label must remember of the ties that leave it.

An island below an open device is fed while one of its ties leads out of the part that is cut off,
or to another island that is fed. Going up the tree, that is not known until the tie's fork is
reached. So the islands that are tied together form a group, which has the exits of them all. An
exit closes when the two ends of its tie have met, and a group with none left waits for the repair.

Each tracked tie is an exit of its own. To keep the states few, a loose tie is given the benefit of
the doubt: its exit is the highest node from which any chain of ties could feed it, and each of its
ends may be bought alone, for half the cost. That is a relaxation, so it gives a bound.
"""

from collections import defaultdict
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from reliopt.feeder.model import Feeders, Tie

SUPPLY = 0
"""The exit that never closes. Other exits are nodes, or below 0 for tracked ties."""
FED, WAITS = -1, -2
"""What may become of a group's weight, if it goes to no other group."""
BOTH_ENDS = 3
"""A label's design has a bit for each end of a tie that it buys."""

Exits = frozenset[int]


class Group(NamedTuple):
    column: int
    """The column of weights, for one band of time, in which these islands would wait."""
    exits: Exits


class State(NamedTuple):
    """Labels are compared only with those of the same state."""

    exits: Exits = frozenset()
    """The exits of all the ties that leave the subtree."""
    promised: Exits = frozenset()
    """The tracked ties of which one end is bought, so that the other must be too."""
    groups: tuple[Group, ...] = ()


PLAIN = State()


class End(NamedTuple):
    """One end of a tie, as the labels of its node see it."""

    is_supply: bool
    state: State
    place: int
    cost: float
    bits: int


class TieEnds:
    """The ends of ties at each node, when the ties with some numbers are tracked."""

    def __init__(self, feeders: Feeders, tracked: Collection[int]) -> None:
        self.tracked = frozenset(tracked)
        self.at: dict[int, list[End]] = defaultdict(list)
        self.closing: dict[int, Exits] = defaultdict(frozenset)
        """The tracked ties whose ends meet when each node is joined to its parent."""
        self.loose: list[int] = []
        """The numbers of the ties of which the labels may think too well."""
        self._feeders = feeders
        self._parents: list[int] = feeders.parents.tolist()
        self._enclosing = self._enclosing_nodes()
        for number, tie in enumerate(feeders.ties):
            self._add(number, tie)

    def _enclosing_nodes(self) -> list[int]:
        """For each node, the nearest at or above it whose subtree no tie can leave."""
        parents = self._parents
        reach = list(range(len(parents)))
        for tie in self._feeders.ties:
            for node in tie.nodes:
                reach[node] = min(reach[node], tie.fork)
        for node in range(len(parents) - 1, 0, -1):
            reach[parents[node]] = min(reach[parents[node]], reach[node])
        enclosing = [0] * len(parents)
        for node in range(1, len(parents)):
            enclosing[node] = node if reach[node] == node else enclosing[parents[node]]
        return enclosing

    def _add(self, number: int, tie: Tie) -> None:
        nodes = [node for node in tie.nodes if node != tie.fork]  # the fork itself is never fed
        is_shared = tie.place >= 0 and len(nodes) == 2
        way_out = self._enclosing[tie.fork]
        promised: Exits = frozenset()
        if number in self.tracked:
            own = -1 - number
            self.closing[min(self._branch(node, tie.fork) for node in nodes)] |= {own}
            if is_shared:
                promised = frozenset([own])
            if way_out != tie.fork:
                way_out = own
        elif is_shared or way_out != tie.fork:
            self.loose.append(number)
        state = State(frozenset([way_out]) - {SUPPLY}, promised)
        cost = self._feeders.places[tie.place].options[0].cost if tie.place >= 0 else 0.0
        for at, node in enumerate(nodes):
            bits = 1 << at if is_shared else BOTH_ENDS
            self.at[node].append(End(way_out == SUPPLY, state, tie.place, cost / len(nodes), bits))

    def _branch(self, node: int, fork: int) -> int:
        """The child of a fork on the way to a node."""
        while self._parents[node] != fork:
            node = self._parents[node]
        return node


@lru_cache(maxsize=20_000)
def merged(one: State, other: State, closing: Exits) -> tuple[State, tuple[int, ...]]:
    """The state of two subtrees together, as some exits close.

    With it comes the fate of each of their groups: the number of its new group, FED or WAITS.
    """
    old = (*one.groups, *other.groups)
    linked: list[Group] = []
    for group in old:
        touching = [each for each in linked if _are_tied(each, group)]
        linked = [each for each in linked if each not in touching]
        linked.append(Group(group.column, group.exits.union(*(each.exits for each in touching))))
    left = {each: Group(each.column, each.exits - closing) for each in linked}
    groups = _in_order([each for each in left.values() if each.exits - {SUPPLY}])
    fates = []
    for group in old:
        new = next(left[each] for each in linked if _are_tied(each, group))
        if SUPPLY in new.exits:
            fates.append(FED)
        else:
            fates.append(groups.index(new) if new.exits else WAITS)
    exits = (one.exits | other.exits) - closing
    return State(exits, one.promised ^ other.promised, groups), tuple(fates)


def opened(state: State, columns: Collection[int], has_supply: bool) -> State:
    """The state above a device that makes the whole subtree one island, in some columns."""
    exits = state.exits | {SUPPLY} if has_supply else state.exits
    kept = [each for each in state.groups if each.column not in columns]
    return state._replace(groups=_in_order([*kept, *(Group(each, exits) for each in columns)]))


def _are_tied(one: Group, other: Group) -> bool:
    return one.column == other.column and not one.exits.isdisjoint(other.exits)


def _in_order(groups: list[Group]) -> tuple[Group, ...]:
    return tuple(sorted(groups, key=lambda each: (each.column, sorted(each.exits))))
