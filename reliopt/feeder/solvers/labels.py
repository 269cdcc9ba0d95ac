"""Dynamic programming up the tree, over labels: the ways to equip a subtree that may be best.

One label beats another of the same state if it is no worse whatever the rest of the feeder holds.
`columns.py` says what a label holds, and `islands.py` what its state does.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Floats
from reliopt.feeder.indices import PROTECTS, RECLOSES
from reliopt.feeder.model import Feeders
from reliopt.feeder.solvers.columns import Columns, GroupColumns
from reliopt.feeder.solvers.islands import PLAIN, End, Exits, State, TieEnds, merged
from reliopt.feeder.solvers.pruning import Rule, TooMany, best_pairs
from reliopt.feeder.sums import Sums

__all__ = ["Labelling", "Labels", "Rule", "TooMany"]

_ROOMS = 4  # for the labels of all states together
_NO_EXITS: Exits = frozenset()


class Labels(NamedTuple):
    values: Floats
    designs: NDArray[np.int16]


ByState = dict[State, Labels]


class Labelling:
    """What all passes up the tree share."""

    def __init__(self, feeders: Feeders, sums: Sums) -> None:
        self.feeders = feeders
        self.columns = Columns(feeders, sums)
        self.traits = feeders.traits(feeders.devices)
        self.places = {each.node: at for at, each in enumerate(feeders.places) if not each.tie}
        self.options = [feeders.traits(each.options) for each in feeders.places]
        can_reclose = any(traits[:, RECLOSES].any() for traits in (self.traits, *self.options))
        self.cases = 2 if can_reclose and feeders.transients.any() else 1
        """A subtree's protection may reclose or not, if that matters."""
        self._find_contexts()

    def _find_contexts(self) -> None:
        """The most rates and weights in, out of and around each subtree, whatever is added."""
        parents, columns = self.feeders.parents.tolist(), self.columns
        inside = columns.own.max(axis=0)
        passed = np.zeros(inside.shape)
        for node in range(len(parents) - 1, 0, -1):
            passed[node] = columns.passed(inside[node : node + 1], self.traits[node])[0]
            inside[parents[node], :-1] += passed[node, :-1]
        self.outside = np.zeros(inside.shape)
        self.around = np.zeros(inside.shape)
        """The rates and weights that each node's subtree may meet, seen from below its device."""
        for node in range(1, len(parents)):
            parent = parents[node]
            self.outside[node] = (self.around[parent] + inside[parent] - passed[node]).clip(0)
            self.around[node] = self.outside[node]
            self.around[node, columns.weights] *= not self.traits[node, PROTECTS]
        self.from_children = inside - columns.own.max(axis=0)
        self.most_passed = passed

    def solve(
        self, rule: Rule, ends: TieEnds, check: Callable[[], None], most_pairs: float = math.inf
    ) -> tuple[Labels, float]:
        """The labels of the whole that the rule keeps, and how much its tolerance may have lost.

        It raises TooMany rather than join more than `most_pairs` pairs of states.
        """
        one_pass = _Pass(self, rule, ends, check, most_pairs)
        return one_pass.labels(), one_pass.lost


class _Pass:
    """One pass from the leaves to the supplies."""

    def __init__(
        self,
        shared: Labelling,
        rule: Rule,
        ends: TieEnds,
        check: Callable[[], None],
        most_pairs: float,
    ) -> None:
        self.lost = 0.0
        self._shared = shared
        self._columns = shared.columns
        self._rule = rule
        self._ends = ends
        self._check = check
        self._no_design = np.zeros((1, len(shared.feeders.places)), np.int16)
        self._nothing = Labels(self._columns.nothing(PLAIN), self._no_design)
        self._pairs_left = most_pairs

    def labels(self) -> Labels:
        shared, parents = self._shared, self._shared.feeders.parents.tolist()
        found: dict[int, list[ByState]] = {}
        to_come = shared.from_children.copy()
        for node in range(len(parents) - 1, 0, -1):
            self._check()
            parent = parents[node]
            below = found.pop(node, None) or self._alone(node)
            above = found.get(parent) or self._alone(parent)
            to_come[parent] -= shared.most_passed[node]
            around = shared.around[parent] + to_come[parent]
            closing = self._ends.closing.get(node, _NO_EXITS)
            for case, labels in enumerate(above):
                own = self._equipped(node, below, case)
                above[case] = self._joined(labels, own, around, closing, parent)
            found[parent] = above
        none = Labels(self._nothing.values[:0], self._no_design[:0])
        return found[0][0].get(PLAIN, none)

    def _alone(self, node: int) -> list[ByState]:
        """The labels of a node without its children, for each case of its protection."""
        shared = self._shared
        own = self._columns.own[: shared.cases if node else 1, node, None]
        cases = [{PLAIN: Labels(values, self._no_design)} for values in own]
        for end in self._ends.at.get(node, ()):
            around = shared.around[node] + shared.from_children[node]
            cases = [self._joined(each, self._choices(end), around) for each in cases]
        return cases

    def _choices(self, end: End) -> ByState:
        """The labels of one end of a tie: with it and, unless it is there already, without."""
        values, designs = self._nothing.values.copy(), self._no_design.copy()
        values[0, -1] = not end.is_supply
        if end.place < 0:
            return {end.state: Labels(values, designs)}
        values[0, : self._columns.count] = self._columns.spending * end.cost
        designs[0, end.place] = end.bits
        if end.state == PLAIN:
            return {PLAIN: _stacked([self._nothing, Labels(values, designs)])}
        return {PLAIN: self._nothing, end.state: Labels(values, designs)}

    def _equipped(self, node: int, below: list[ByState], case: int) -> ByState:
        """The labels of a subtree with each option for its first section."""
        shared, columns = self._shared, self._columns
        place = shared.places.get(node)
        options = [shared.traits[node], *([] if place is None else shared.options[place])]
        parts: dict[State, list[Labels]] = defaultdict(list)
        for choice, traits in enumerate(options):
            own = below[min(traits[RECLOSES], len(below) - 1) if traits[PROTECTS] else case]
            for state, (values, designs) in own.items():
                values = columns.passed(values, traits)
                if choice and place is not None:
                    cost = shared.feeders.places[place].options[choice - 1].cost
                    values[:, : columns.count] += columns.spending * cost
                    designs = designs.copy()
                    designs[:, place] = choice
                if state.exits:
                    for new, islands, rows in columns.as_islands(state, values, traits):
                        parts[new].append(Labels(islands, designs[rows]))
                else:
                    parts[state].append(Labels(values, designs))
        around = shared.outside[node]
        pruned = [self._pruned(state, each, around) for state, each in parts.items()]
        self.lost += max((loss for _, loss in pruned), default=0.0)
        return {state: labels for state, (labels, _) in zip(parts, pruned, strict=True)}

    def _joined(
        self,
        ones: ByState,
        others: ByState,
        around: Floats,
        closing: Exits = _NO_EXITS,
        fork: int = 0,
    ) -> ByState:
        """The labels of two parts together. The exits `closing` close, as does that at a `fork`."""
        if len(ones) == len(others) == 1 and PLAIN in ones and PLAIN in others:
            labels, loss = self._best_pairs(PLAIN, ones[PLAIN], others[PLAIN], around)
            self.lost += loss
            return {PLAIN: labels}
        self._check()
        parts: dict[State, list[Labels]] = defaultdict(list)
        most_lost = 0.0
        for one, other in self._agreeing(ones, others, closing):
            closed = closing | {fork} if fork and fork in one.exits | other.exits else closing
            state, fates = merged(one, other, closed)
            first = self._regrouped(ones[one], one, fates[: len(one.groups)], state)
            second = self._regrouped(others[other], other, fates[len(one.groups) :], state)
            labels, loss = self._best_pairs(state, first, second, around)
            most_lost = max(most_lost, loss)
            if len(labels.values):
                parts[state].append(labels)
        found, losses = {}, [0.0]
        for state, each in parts.items():
            found[state], loss = self._pruned(state, each, around) if each[1:] else (each[0], 0.0)
            losses.append(loss)
        self.lost += most_lost + max(losses)
        if sum(len(each.values) for each in found.values()) > _ROOMS * (
            self._rule.room + len(found)
        ):
            raise TooMany
        return found

    def _agreeing(
        self, ones: ByState, others: ByState, closing: Exits
    ) -> list[tuple[State, State]]:
        """The pairs of states that buy both ends of each closing tie, or neither."""
        by_promise: dict[Exits, tuple[list[State], list[State]]] = defaultdict(lambda: ([], []))
        for side, states in enumerate((ones, others)):
            for state in states:
                by_promise[state.promised & closing][side].append(state)
        self._pairs_left -= sum(len(one) * len(other) for one, other in by_promise.values())
        if self._pairs_left < 0:
            raise TooMany
        return [pair for sides in by_promise.values() for pair in itertools.product(*sides)]

    def _regrouped(self, labels: Labels, old: State, fates: tuple[int, ...], new: State) -> Labels:
        if not (old.groups or new.groups):
            return labels
        return Labels(
            self._columns.regrouped(labels.values, old.groups, fates, new), labels.designs
        )

    def _pruned(self, state: State, parts: list[Labels], around: Floats) -> tuple[Labels, float]:
        """The labels of one state that no other beats, and the most that the tolerance lost."""
        labels = _stacked(parts)
        if len(labels.values) < 2:
            return labels, 0.0
        nothing = self._nothing
        if state.groups:
            nothing = Labels(self._columns.nothing(state), self._no_design)
        return self._best_pairs(state, labels, nothing, around)

    def _best_pairs(
        self, state: State, one: Labels, other: Labels, around: Floats
    ) -> tuple[Labels, float]:
        """The joined labels that no other beats, and the most that the tolerance lost."""
        columns = self._columns
        if len(one.values) * len(other.values) > 1:
            slopes = columns.slopes(around.clip(0))
        else:
            slopes = np.zeros((columns.count, len(around)))
        if state.groups:
            wide = GroupColumns(columns, state.groups)
            lists = wide.widened(one.values), wide.widened(other.values)
            values, firsts, seconds, loss = best_pairs(
                *lists, wide.terms, wide.factors, wide.slopes(slopes), self._rule, self._check
            )
            values = wide.narrowed(values)
        else:
            lists = one.values, other.values
            values, firsts, seconds, loss = best_pairs(
                *lists, columns.terms, columns.factors, slopes, self._rule, self._check
            )
        return Labels(values, one.designs[firsts] + other.designs[seconds]), loss


def _stacked(parts: list[Labels]) -> Labels:
    return Labels(*map(np.vstack, zip(*parts, strict=True))) if parts[1:] else parts[0]
