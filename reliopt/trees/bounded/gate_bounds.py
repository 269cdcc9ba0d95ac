"""The textbook bounds on a tree, gate by gate, which need no diagram of the whole."""

import itertools
from typing import NamedTuple

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats, Ints
from reliopt._support.underflow import LEAST_CHANCE
from reliopt.models.structure.builder.construction import Budget, Remainder
from reliopt.models.structure.logic import Vote
from reliopt.trees.bounded.chances import (
    Chance,
    all_independent,
    enough_independent,
    higher,
    lower,
)
from reliopt.trees.bounded.cut_set_bounds import CutSetBounds
from reliopt.trees.bounded.listing import Listing

_MOST_PAIRS, _BYTES_PER_PAIR = 300_000, 400
_GRACE = 0.3  # seconds, to use the sets that were listed by the deadline


class _Support(NamedTuple):
    """What a gate depends on."""

    plain: int
    negated: int
    """The variables, as bits, that are under an even and under an odd number of negations."""
    independent: bool = True
    """Whether its inputs share no variable."""
    exact: bool = True
    """Whether that is so of every gate under it too."""


class GateBounds:
    """Bounds on the gates that have no diagram. They are closest for the given probabilities.

    Each gate is bounded from its inputs. The highest gates whose cut sets or path sets can be
    listed within the budget are bounded from those too.
    """

    def __init__(self, remainder: Remainder, holds: Floats, lacks: Floats, budget: Budget) -> None:
        self._remainder, self._gates = remainder, remainder.module.gates
        self._supports = _supports(remainder)
        self._above: dict[int, CutSetBounds] = {}
        self._below: dict[int, CutSetBounds] = {}
        """By literal, sets of which one holds if it does, and sets of which each implies it."""
        self._list_sets(self._variables(holds[:, None], lacks[:, None])[:, 0], budget)
        self.cells = remainder.cells + 4 * (remainder.module.root + 1)
        """About how many numbers it takes to evaluate one time."""
        self.cells += sum(each.cells for each in {*self._above.values(), *self._below.values()})
        self.cells += sum(g.k * len(g.inputs) // 8 for g in self._gates.values() if not g.needs_all)

    def at(self, holds: Floats, lacks: Floats) -> tuple[Chance, Chance]:
        """The lower and the upper bound of the top event, for each column of the events."""
        least = self._variables(holds, lacks)
        most = least.copy()
        for number, gate in self._gates.items():
            inputs = np.array(gate.inputs)
            lows = Chance(least[inputs], most[inputs ^ 1])
            highs = Chance(most[inputs], least[inputs ^ 1])
            low, high = _from_inputs(gate, self._supports[number], lows, highs)
            low, high = self._tightened(2 * number, low, high, least)
            high, low = self._tightened(2 * number + 1, high.negated, low.negated, least)
            most[2 * number + 1], least[2 * number] = low
            least[2 * number + 1], most[2 * number] = high
        top = self._remainder.top
        most = most[[top, top ^ 1]].clip(min=LEAST_CHANCE)
        return Chance(least[top], most[1]), Chance(most[0], least[top ^ 1])

    def _tightened(
        self, literal: int, low: Chance, high: Chance, values: Floats
    ) -> tuple[Chance, Chance]:
        """The bounds of a literal, with those from its cut sets if they were listed."""
        if sets := self._above.get(literal):
            high = lower(high, sets.upper(_logs(values, sets.literals)))
        if sets := self._below.get(literal):
            low = higher(low, sets.lower(_logs(values, sets.literals)))
        return low, high

    def _variables(self, holds: Floats, lacks: Floats) -> Floats:
        """A row for each literal, with the probabilities of the variables filled in."""
        values = np.zeros((2 * self._remainder.module.root + 2, holds.shape[1]))
        for number, chances in self._remainder.chances(holds, lacks).items():
            values[2 * number : 2 * number + 2] = chances
        return values.clip(max=1)

    def _list_sets(self, values: Floats, budget: Budget) -> None:
        """List cut sets and path sets.

        For upper bounds, the likelier sign of a variable that has both is dropped from the sets.
        Lower bounds then need a second list, which keeps it. The two share all other families.
        """
        module = self._remainder.module
        mixed = self._supports[module.root].plain & self._supports[module.root].negated
        dropped = {
            2 * number + int(values[2 * number] < 0.5)
            for number in module.variables()
            if self._supports[number].plain & mixed
        }
        listings = [Listing(self._gates, dropped)]
        if dropped:
            listings.append(Listing(self._gates, set()))
        steps = list(itertools.product([self._remainder.top, self._remainder.top ^ 1], listings))
        for done, (literal, listing) in enumerate(steps, 1):
            for each, family in listings[0].families.items():
                support = self._supports[each >> 1]
                if not (support.plain | support.negated) & mixed:
                    listing.families.setdefault(each, family)
            halfway = (clock.now() + budget.deadline) / 2
            memory = budget.memory - sum(each.memory for each in listings)
            deadline = budget.deadline if done == len(steps) else halfway
            listing.add(literal, Budget(deadline, memory / (2 if done == 1 else 3)))
        logs = _logs(values, np.arange(len(values))).tolist()
        memory = budget.memory - sum(each.memory for each in listings)
        pairs = int(min(_MOST_PAIRS, memory / _BYTES_PER_PAIR))
        self._above = self._below = self._highest(listings[-1], logs, pairs, budget.deadline)
        if dropped:
            self._above = self._highest(listings[0], logs, 0, budget.deadline)

    def _highest(
        self, listing: Listing, logs: list[float], pairs: int, deadline: float
    ) -> dict[int, CutSetBounds]:
        """The bounds of the highest literals that were listed. They share so many `pairs`."""
        top = self._remainder.top
        highest = {top, top ^ 1}
        for number in reversed(self._gates):
            for literal in (2 * number, 2 * number + 1):
                if literal in highest and literal not in listing.families:
                    highest.update(listing.condition(literal).inputs)
        listed = highest.intersection(listing.families)
        useful = sorted(each for each in listed if not self._supports[each >> 1].exact)
        found = {}
        for literal in reversed(useful):
            if family := list(filter(_can_hold, listing.families[literal])):
                found[literal] = CutSetBounds(family, logs, pairs)
                pairs -= found[literal].pairs
            if clock.now() > deadline + _GRACE:
                break
        return found


def _can_hold(members: frozenset[int]) -> bool:
    """Whether a set has no variable with both signs."""
    return members.isdisjoint(each ^ 1 for each in members)


def _logs(values: Floats, literals: Ints) -> Floats:
    """The logarithms of the probabilities of some literals, from a row for every literal."""
    return Chance(values[literals], values[literals ^ 1]).log


def _supports(remainder: Remainder) -> dict[int, _Support]:
    found = {n: _Support(1 << at, 0) for at, n in enumerate(remainder.module.variables())}
    for number, gate in remainder.module.gates.items():
        plain = negated = 0
        independent = exact = True
        for each in gate.inputs:
            own = found[each >> 1]
            independent &= not (own.plain | own.negated) & (plain | negated)
            exact &= own.exact
            plain |= own.negated if each & 1 else own.plain
            negated |= own.plain if each & 1 else own.negated
        found[number] = _Support(plain, negated, independent, exact and independent)
    return found


def _from_inputs(
    gate: Vote, support: _Support, lows: Chance, highs: Chance
) -> tuple[Chance, Chance]:
    """The lower and the upper bound of a gate, from those of its inputs in a row each."""
    k, count = gate.k, len(gate.inputs)
    if support.independent and gate.needs_all:
        return all_independent(lows), all_independent(highs)
    if support.independent:
        return enough_independent(k, lows), enough_independent(k, highs)
    if not gate.needs_all:
        return _by_markov(count - k + 1, lows.negated).negated, _by_markov(k, highs)
    high = Chance(highs.holds.min(axis=0), highs.lacks.max(axis=0))
    if support.plain & support.negated:
        return _by_markov(1, lows.negated).negated, high
    return all_independent(lows), high  # by Harris's inequality


def _by_markov(k: int, highs: Chance) -> Chance:
    """Markov's upper bound on the chance that `k` or more of some events hold."""
    holds = (highs.holds.sum(axis=0) / k).clip(max=1)
    return Chance(holds, (1 - 1e-15 * len(highs.holds) - holds).clip(min=0))
