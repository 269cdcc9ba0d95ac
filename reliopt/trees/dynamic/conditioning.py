"""Solves a module whose parts are independent once it is known when one trigger fails.

Given that time, each part is a small chain that jumps at it, and the gates above are a decision
diagram. The law of total probability then leaves one integral, over the trigger's life.
"""

import math
from collections import Counter
from collections.abc import Container, Iterator

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats, Ints
from reliopt._support.underflow import kept_possible
from reliopt.core.stops import TooLarge
from reliopt.models.markov.absorption import Absorption, absorption_in
from reliopt.models.markov.chain import Chain, TooHard
from reliopt.models.quadrature.rules import gauss_rule
from reliopt.models.structure.builder.construction import Budget, Construction
from reliopt.models.structure.formats.events import rate_of
from reliopt.models.structure.formats.tree import FaultTree
from reliopt.models.structure.structure import logic_of
from reliopt.trees.dynamic.exploration import DOWN, Exploration
from reliopt.trees.dynamic.layout import layout_of
from reliopt.trees.dynamic.lives import (
    NOTHING,
    ModuleLife,
    event_parameters,
    time_scales_between,
    too_late,
)
from reliopt.trees.dynamic.modules import Split, ties
from reliopt.trees.over_time import LeftOut

_MOST_TRIGGERS = 3  # that are tried
_MOST_PART_MEMORY = 2e6  # bytes
_RULE = gauss_rule(16)
_TOLERANCE = 1e-8  # of the last Legendre coefficients, which far exceed the error of the rule
_SLIGHT = 1e-12  # a probability of survival whose digits need not settle
_MOST_HALVINGS = 30
_CELLS_PER_BATCH = 2_000_000


def by_conditioning(
    module: FaultTree, awake: Container[str], content: str, time: float, budget: Budget
) -> "ConditionedLife | None":
    """The exact life of a Markovian module; None if no trigger parts it within the budget."""
    for trigger in _free_triggers(module):
        split = Split(module, given=trigger)
        if module.top in split.modules:
            continue
        try:
            return ConditionedLife(split, trigger, awake, content, time, budget)
        except (TooHard, TooLarge, LeftOut):
            continue
    return None


def _free_triggers(module: FaultTree) -> list[str]:
    """The basic events with the most dependents, of those whose lives nothing else affects."""
    affected = {name for name, _ in ties(module)} | {name for _, name in module.dependencies}
    counts = Counter(
        trigger
        for trigger, _ in module.dependencies
        if trigger in module.events and trigger not in affected and _rate(module, trigger) > 0
    )
    return [name for name, _ in counts.most_common(_MOST_TRIGGERS)]


def _rate(tree: FaultTree, name: str) -> float:
    model = tree.events[name].model
    return rate_of(model) if model else math.nan


class _Part:
    """A chain without the trigger's own transitions, and the state to which each of those leads."""

    def __init__(
        self, part: FaultTree, trigger: str, awake: Container[str], deadline: float
    ) -> None:
        rates, at_once = event_parameters(part)
        marker = 2 * rates.max() + 1  # a rate that tells the trigger's transitions from all others
        rates[[name == trigger for name in part.events]] = marker
        search = Exploration(layout_of(part, awake), rates, at_once, 1.0)
        is_whole = search.extend(0.0, deadline, _MOST_PART_MEMORY)
        automaton = search.automaton()
        if not is_whole or len(automaton.choices.states) or clock.now() > deadline:
            raise TooHard("a part has too many states, or depends on an order")
        is_jump = automaton.rates == marker
        chain = automaton._replace(rates=automaton.rates * ~is_jump).chain()
        landings = np.arange(len(chain))
        landings[automaton.sources[is_jump]] = automaton.targets[is_jump]
        is_reached = chain.reachable()
        reached, sets = np.unique(landings[is_reached], return_inverse=True)
        by_landing = np.zeros(len(chain), np.int64)
        by_landing[is_reached] = sets
        self.size = len(chain)
        self.unstruck = _down_and_up(chain)
        self._before = absorption_in(chain, by_landing, len(reached), precise=range(len(reached)))
        self._after = [
            _down_and_up(chain.starting_from(1.0 * (np.arange(len(chain)) == state)))
            for state in reached
        ]

    def struck(self, before: Floats, after: Floats) -> Floats:
        """Rows of down and up, where the trigger fails at `before`, and `after` more has passed."""
        found = np.zeros((2, len(before)))
        for chances, onward in zip(self._before.at(before), self._after, strict=True):
            found += chances * onward.at(after)
        return found


def _down_and_up(chain: Chain) -> Absorption:
    sets = (np.arange(len(chain)) != DOWN).astype(np.int64)
    return absorption_in(chain, sets, 2, precise=[0] if chain.reachable()[DOWN] else [])


class ConditionedLife(ModuleLife):
    """The life of a module that is `split` into parts, given its trigger.

    The probability at `time` is worked out at once, and kept.
    """

    def __init__(
        self,
        split: Split,
        trigger: str,
        awake: Container[str],
        content: str,
        time: float,
        budget: Budget,
    ) -> None:
        super().__init__(content)
        self._deadline = budget.deadline
        self._trigger = trigger
        self._rate = _rate(split.tree, trigger)
        self._events = split.static.events
        self._parts = {
            name: _Part(split.part(name), trigger, awake, budget.deadline) for name in split.modules
        }
        logic, self._names = logic_of(split.static)
        self._diagram = Construction(logic).exact(budget)
        chains = [part.unstruck for part in self._parts.values() if part.unstruck.transient.any()]
        plain = [_rate(split.static, name) for name in self._events if name != trigger]
        rates = [self._rate, *(rate for rate in plain if rate > 0)]
        self._fastest = sum(rates) + sum(each.fastest for each in chains)
        self._slowest = min(rates + [each.slowest for each in chains])
        most_jumps = max((part.size for part in self._parts.values()), default=1)
        self._at_rest = (100 + 3 * most_jumps) / self._slowest
        self._can_end = bool(self._total(np.array([1 / self._slowest]))[0, 0])
        self._time = time
        self._at_time = self._total(np.array([min(time, self._at_rest)]))

    def work_until(self, deadline: float) -> None:
        self._deadline = deadline

    def time_scales(self) -> Floats:
        return time_scales_between(self._fastest, self._slowest)

    def probabilities(self, times: Floats) -> tuple[Floats, Floats]:
        distinct, places = np.unique(np.minimum(times, self._at_rest), return_inverse=True)
        try:
            found = self._at_time if (times == self._time).all() else self._total(distinct)
        except TooHard as cause:
            raise too_late(cause) from None
        down, up = np.minimum(found, 1)[:, places.reshape(times.shape)]
        return kept_possible(down, (times > 0) & self._can_end), up * (up > NOTHING)

    def _total(self, times: Floats) -> Floats:
        """Rows of down and up, by adaptive Gauss-Legendre quadrature for all times at once.

        The variable is the trigger's distance from the nearer end of the span, so that panels
        can start short at both ends.
        """
        total = np.exp(-self._rate * times) * self._given(times, None)
        owners, low, high = self._first_panels(times / 2)
        for _ in range(_MOST_HALVINGS):
            if not len(owners):
                return total
            near = (low + (high - low) * _RULE.shares[:, None]).ravel()
            far = np.tile(times[owners], len(_RULE.shares)) - near
            values = self._density(near, far) + self._density(far, near)
            series = _RULE.to_coefficients @ values.reshape(2, -1, len(owners)) * (high - low)
            estimate = total + _sums(series[:, 0], owners, len(times))
            allowed = _TOLERANCE * np.maximum(estimate, [[1e-280], [_SLIGHT]])[:, owners]
            is_rough = (np.abs(series[:, -2:]).sum(axis=1) > allowed).any(axis=0)
            total += _sums(series[:, 0] * ~is_rough, owners, len(times))
            owners, low, high = owners[is_rough], low[is_rough], high[is_rough]
            middle = (low + high) / 2
            owners, low, high = np.tile(owners, 2), np.append(low, middle), np.append(middle, high)
        raise LeftOut("the integral over the life of a trigger does not settle")

    def _first_panels(self, spans: Floats) -> tuple[Ints, Floats, Floats]:
        """Panels that cover each span, and grow fourfold from 0: their spans, starts and ends."""
        count = math.ceil(math.log(max(spans.max() * self._fastest, 4), 4))
        edges = np.append(0, 4.0 ** np.arange(1, count + 2) / self._fastest)
        owners, panels = np.nonzero(edges[:-1] < spans[:, None])
        return owners, edges[panels], np.minimum(edges[panels + 1], spans[owners])

    def _density(self, before: Floats, after: Floats) -> Floats:
        """The integrand, where the trigger fails at `before`, and `after` more has passed."""
        found = np.empty((2, len(before)))
        for batch in self._batches(len(before)):
            found[:, batch] = self._given(before[batch], after[batch])
        return self._rate * np.exp(-self._rate * before) * found

    def _batches(self, count: int) -> Iterator[slice]:
        size = max(_CELLS_PER_BATCH // len(self._names), 1)
        return (slice(at, at + size) for at in range(0, count, size))

    def _given(self, before: Floats, after: Floats | None) -> Floats:
        """Rows of down and up, given the trigger's failure; with None, that it is yet to fail."""
        chances = np.empty((2, len(self._names), len(before)))
        times = before if after is None else before + after
        for row, name in enumerate(self._names):
            if clock.now() > self._deadline:
                raise LeftOut("it needs more time than the limit allows; raise the time limit")
            if name == self._trigger:
                chances[0, row] = after is not None
                chances[1, row] = after is None
            elif model := self._events[name].model:
                chances[:, row] = model.probabilities(times)
            elif after is None:
                chances[:, row] = self._parts[name].unstruck.at(times)
            else:
                chances[:, row] = self._parts[name].struck(before, after)
        return self._diagram.at_root(chances[0], chances[1])


def _sums(rows: Floats, owners: Ints, count: int) -> Floats:
    """For each row, the sum of the values that belong to each of `count` owners."""
    return np.array([np.bincount(owners, row, count) for row in rows])
