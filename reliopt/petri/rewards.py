"""Reads the rewards of a net, each a sum of amounts times what a run observes."""

import math
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from reliopt._support.arrays import Flags, Floats
from reliopt.core.errors import InputError, warn
from reliopt.core.schema import Number, Schema, Switch
from reliopt.files.reading.uncertain_uses import drawn_key
from reliopt.files.words import identifier
from reliopt.models.simulation.conditions import Condition
from reliopt.petri.condition_reading import check_certain, known_name, read_condition
from reliopt.petri.net import Terms, layout_of
from reliopt.petri.reading import Variables

_OBSERVED = {
    "when": "condition_times",
    "unless": "other_times",
    "first": "arrivals",
    "until": "arrivals",
    "ever": "reached",
}
_FROM_TIME_ZERO = ("arrivals", "reached")


class _Term(Schema):
    """One term of a reward, as the user writes it."""

    firings: dict[str, Number] = Field(default_factory=dict)
    tokens: dict[str, Number] = Field(default_factory=dict)
    variables: dict[str, Number] = Field(default_factory=dict)
    when: Any = None
    unless: Any = None
    first: Any = None
    until: Any = None
    ever: Any = None
    amount: Number = 1.0
    average: Switch = False


def _with_drawn_amounts(term: Any, key: str) -> Any:
    """A term whose uncertain amounts have the values of this build."""
    if not isinstance(term, Mapping):
        return term
    drawn = dict(term)
    for name, given in term.items():
        if name == "amount":
            drawn[name] = drawn_key(f"{key}.amount", given)
        elif name in ("firings", "tokens", "variables") and isinstance(given, Mapping):
            drawn[name] = {k: drawn_key(f"{key}.{name}.{k}", v) for k, v in given.items()}
    return drawn


class _Part(NamedTuple):
    """A reward gains `amount` times an observation of some kind, or times a variable."""

    reward: int
    kind: str
    which: Any
    """The number of the place, transition or condition, or the name of the variable."""
    amount: float


class Rewards:
    """The rewards of a net, as the `terms` that the simulator adds up, and their `conditions`."""

    def __init__(
        self,
        given: Mapping[str, Any],
        places: Mapping[str, int],
        transitions: Mapping[str, int],
        variables: Variables,
        period: tuple[float, float],
    ) -> None:
        self.names = list(given)
        self.conditions: list[Condition] = []
        self.first_passages: dict[int, str] = {}
        """The conditions whose first arrival is timed however late, and the reward of each."""
        self._places, self._transitions, self._variables = places, transitions, variables
        warm_up, horizon = period
        self._is_long_run = math.isinf(horizon)
        self._duration = 1.0 if self._is_long_run else horizon - warm_up
        self._parts: list[_Part] = []
        self._trees: list[tuple[object, Condition]] = []
        self.uses_warm_up = False
        if not given:
            raise InputError("there is nothing to measure; give a reward", key="rewards")
        for reward, (name, terms) in enumerate(given.items()):
            key = f"rewards.{name}"
            listed = terms if isinstance(terms, list) and terms else [terms]
            for number, term in enumerate(listed, 1):
                drawn = _with_drawn_amounts(term, f"{key}.{number}" if len(listed) > 1 else key)
                self._add(reward, _Term.check(drawn, under=key), key)
        self.layout = layout_of(len(places), len(transitions), len(self.conditions))
        observed = [part for part in self._parts if part.kind != "variables"]
        self.terms = Terms(
            np.array([part.reward for part in observed], np.int64),
            np.array([getattr(self.layout, part.kind) + part.which for part in observed], np.int64),
            np.array([part.amount for part in observed], float),
            all(part.kind in _FROM_TIME_ZERO for part in observed),
        )
        self.uses_warm_up |= not self.terms.only_arrivals
        self._variable_parts = [part for part in self._parts if part.kind == "variables"]
        self.weighted: Flags = np.zeros(self.layout.size, bool)
        """The observations of time that accrue at a probability, which may be neither 0 nor 1."""
        uncertain = [bool(each.uncertain_events) for each in self.conditions]
        self.weighted[self.layout.condition_times : self.layout.arrivals] = 2 * uncertain

    @cached_property
    def amounts(self) -> Floats:
        """What a unit of each observation adds to each reward, in a row for each reward."""
        amounts = np.zeros((len(self.names), self.layout.size))
        np.add.at(amounts, (self.terms.rewards, self.terms.observed), self.terms.amounts)
        return amounts

    @property
    def files(self) -> list[Path]:
        """The files of the fault trees among the conditions."""
        return list(dict.fromkeys(f for each in self.conditions for f in each.structure.files))

    @property
    def variables_read(self) -> list[str]:
        """The variables that a reward counts."""
        return [part.which for part in self._variable_parts]

    @property
    def places_read(self) -> set[int]:
        """The places whose tokens a reward or a condition looks at."""
        counted = {part.which for part in self._parts if part.kind == "token_times"}
        return counted | {place for each in self.conditions for place, _ in each.parts}

    @property
    def places_timed(self) -> set[int]:
        """The places for which a reward counts how long they hold tokens."""
        places = {part.which for part in self._parts if part.kind == "token_times"}
        for part in self._parts:
            if part.kind in ("condition_times", "other_times"):
                places.update(place for place, _ in self.conditions[part.which].parts)
        return places

    @property
    def seen_at_any_instant(self) -> list[list[int]]:
        """The places of each condition that counts even if it holds for no time at all."""
        conditions = (self.conditions[p.which] for p in self._parts if p.kind in _FROM_TIME_ZERO)
        return [[place for place, _ in each.parts] for each in conditions]

    def fixed_parts(self, values: Mapping[str, float]) -> Floats:
        """The part of each reward that the variables give, with no simulation."""
        parts = np.zeros(len(self.names))
        for reward, _, name, amount in self._variable_parts:
            parts[reward] += amount * values[name]
        return parts

    def ranges(self, values: Mapping[str, float]) -> Floats:
        """Two rows: the least and the most that each reward can be, whatever the net does."""
        return np.asarray(self.fixed_parts(values) + self._ranges_of_terms)

    @cached_property
    def _ranges_of_terms(self) -> Floats:
        """No observation is negative. Only a condition's time and its ever holding have a most."""
        layout, terms = self.layout, self.terms
        most = np.full(layout.size, math.inf)
        most[layout.condition_times : layout.arrivals] = self._duration
        most[layout.reached :] = 1.0
        ends = np.zeros((2, len(self.names)))
        for end, own in zip(ends, (terms.amounts < 0, terms.amounts > 0), strict=True):
            np.add.at(end, terms.rewards[own], terms.amounts[own] * most[terms.observed[own]])
        return ends

    def no_mean_time(
        self, condition: int, cause: str = "may never hold, so its mean time has no end"
    ) -> InputError:
        """The error for a `first` whose mean time cannot be given."""
        fix = "write until in place of first, to count up to the horizon, or ever"
        if self._is_long_run:
            fix = f"give a horizon, and {fix}"
        name = self.first_passages[condition]
        return InputError(f"the condition of {name} {cause}; {fix} for its probability")

    def _add(self, reward: int, term: _Term, key: str) -> None:
        """Add one term to the reward with this number."""
        if not term.model_fields_set - {"amount", "average"}:
            raise InputError(
                "give firings, tokens, variables, when, unless, first, until or ever", key=key
            )
        self.uses_warm_up |= term.average
        count, scale = len(self._parts), term.amount / (self._duration if term.average else 1.0)
        for kind, part, known, noun in (
            ("firings", "firings", self._transitions, "transition"),
            ("token_times", "tokens", self._places, "place"),
        ):
            for name, amount in getattr(term, part).items():
                at = known[known_name(identifier(name), known, noun, f"{key}.{part}")]
                self._parts.append(_Part(reward, kind, at, scale * amount))
        for name, amount in term.variables.items():
            known_name(name, self._variables, "variable", key)
            self._parts.append(_Part(reward, "variables", name, scale * amount))
        for part, kind in _OBSERVED.items():
            if (given := getattr(term, part)) is not None:
                at = len(self.conditions)
                self.conditions.append(self._condition(given, f"{key}.{part}"))
                if kind in _FROM_TIME_ZERO:
                    check_certain(self.conditions[at], f"{key}.{part}")
                self._parts.append(_Part(reward, kind, at, scale))
                if part == "first" or (part == "until" and self._is_long_run):
                    self.first_passages[at] = self.names[reward]
        if len(self._parts) == count:
            warn(f"a term of the reward {self.names[reward]} names nothing, so it adds 0")

    def _condition(self, given: object, key: str) -> Condition:
        """Read a condition. Terms that are given the very same tree share its diagram."""
        for earlier, condition in self._trees:
            if earlier is given:
                return condition
        condition = read_condition(given, self._places, key)
        if condition.structure.tree:
            self._trees.append((given, condition))
        return condition
