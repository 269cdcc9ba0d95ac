"""Reads the rewards of a net, each a sum of amounts times what a run observes."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.core.schema import Number, Schema, Switch
from reliopt.files.words import identifier
from reliopt.petri.conditions import Condition
from reliopt.petri.net import ALL, Terms, layout_of
from reliopt.petri.reading import Variables, extreme_values
from reliopt.structure.reading import Structure, read_graph

_CONDITIONS = (
    'a place, { place = tokens }, { cut_sets = [["a", "b"], ...] } or '
    "{ source = ..., sink = ..., links = { place = [node, node] } }"
)
_OBSERVED = {
    "when": "condition_times",
    "unless": "other_times",
    "first": "arrivals",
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
    ever: Any = None
    amount: Number = 1.0
    average: Switch = False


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
        duration: float,
    ) -> None:
        self.names = list(given)
        self.conditions: list[Condition] = []
        self.may_be_negative: set[str] = set()
        self.first_passages: dict[int, str] = {}
        """The conditions whose first arrival is timed, and the reward of each."""
        self._places, self._transitions, self._variables = places, transitions, variables
        self._duration = duration
        self._parts: list[_Part] = []
        self.uses_warm_up = False
        if not given:
            raise InputError("there is nothing to measure; give a reward", key="rewards")
        for reward, (name, terms) in enumerate(given.items()):
            for term in terms if isinstance(terms, list) and terms else [terms]:
                self._add(reward, _Term.check(term, under=f"rewards.{name}"), f"rewards.{name}")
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

    def describe(self) -> object:
        """What enters the digest. There, `unless` is the period less the time of `when`."""
        observed: list[tuple[int, str, int, float]] = []
        fixed: list[tuple[int, str | None, float]] = []
        for reward, kind, which, amount in self._parts:
            if kind == "variables":
                fixed.append((reward, which, amount))
            elif kind == "other_times":
                observed.append((reward, "condition_times", which, -amount))
                fixed.append((reward, None, amount * self._duration))
            else:
                observed.append((reward, kind, which, amount))
        return self.names, observed, fixed, self.conditions

    def _add(self, reward: int, term: _Term, key: str) -> None:
        """Add one term to the reward with this number."""
        if not term.model_fields_set - {"amount", "average"}:
            raise InputError(
                "give firings, tokens, variables, when, unless, first or ever", key=key
            )
        self.uses_warm_up |= term.average
        count, scale = len(self._parts), term.amount / (self._duration if term.average else 1.0)
        signs = [scale, *term.firings.values(), *term.tokens.values(), *term.variables.values()]
        for kind, part, known, noun in (
            ("firings", "firings", self._transitions, "transition"),
            ("token_times", "tokens", self._places, "place"),
        ):
            for name, amount in getattr(term, part).items():
                at = known[_known(identifier(name), known, noun, f"{key}.{part}")]
                self._parts.append(_Part(reward, kind, at, scale * amount))
        for name, amount in term.variables.items():
            signs += extreme_values(self._variables[_known(name, self._variables, "variable", key)])
            self._parts.append(_Part(reward, "variables", name, scale * amount))
        for part, kind in _OBSERVED.items():
            if (given := getattr(term, part)) is not None:
                at = len(self.conditions)
                self.conditions.append(_condition(given, self._places, f"{key}.{part}"))
                self._parts.append(_Part(reward, kind, at, scale))
                if part == "first":
                    self.first_passages[at] = self.names[reward]
        if len(self._parts) == count:
            warn(f"a term of the reward {self.names[reward]} names nothing, so it adds 0")
        if min(signs) < 0:
            self.may_be_negative.add(self.names[reward])


def _known(name: str, known: Mapping[str, object], noun: str, key: str) -> str:
    """The name, if it is among the `known` ones; any other is an error."""
    if name not in known:
        fix = f"; {suggest(name, known)}" if known else ""
        raise InputError(f"{quote(name)} is no {noun}{fix}", key=key)
    return name


def _condition(given: Any, places: Mapping[str, int], key: str) -> Condition:
    """Read a condition: some places, several cut sets of them, or a graph."""
    keys = set(given) if isinstance(given, Mapping) else None
    if keys == {"source", "sink", "links"} and isinstance(given["links"], Mapping):
        ends = list(given["links"].values())
        if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in ends):
            raise InputError("give each place the two nodes that it lies between", key=key)
        links = [(identifier(one), identifier(other)) for one, other in ends]
        graph = read_graph(given["source"], given["sink"], links, "link", key)
        return Condition(graph, _parts(list(given["links"]), places, key))
    cuts = given["cut_sets"] if keys == {"cut_sets"} else [given]
    if not isinstance(cuts, list | tuple) or not cuts:
        raise InputError(f"{quote(given)} is no condition; give {_CONDITIONS}", key=key)
    groups = [_parts(cut, places, key) for cut in cuts]
    starts = np.cumsum([0, *map(len, groups)]).tolist()
    cut_sets = [list(range(start, stop)) for start, stop in itertools.pairwise(starts)]
    return Condition(Structure(cut_sets), [part for group in groups for part in group])


def _parts(given: Any, places: Mapping[str, int], key: str) -> Sequence[tuple[int, int]]:
    """Each place of a cut set and its least tokens, from a name, a list or a mapping."""
    listed = given if isinstance(given, list | tuple) else [given]
    pairs = list(given.items()) if isinstance(given, Mapping) else [(name, 1) for name in listed]
    if not pairs or not all(type(least) is int and 1 <= least < ALL for _, least in pairs):
        raise InputError(f"{quote(given)} is no condition; give {_CONDITIONS}", key=key)
    return [(places[_known(identifier(name), places, "place", key)], n) for name, n in pairs]
