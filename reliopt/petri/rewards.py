"""Reads the rewards of a net, each a sum of amounts times what a run observes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import Field

from reliopt.core.arrays import Floats
from reliopt.core.errors import InputError, quote, suggest
from reliopt.core.schema import Number, Schema, Switch
from reliopt.files.structure import Structure, read_graph
from reliopt.files.table import identifier
from reliopt.petri.conditions import Condition
from reliopt.petri.net import ALL, Terms, observations
from reliopt.petri.reading import Variables, extremes

_CONDITIONS = (
    'a place, { place = tokens }, { cut_sets = [["a", "b"], ...] } or '
    "{ source = ..., sink = ..., links = { place = [node, node] } }"
)


class _Term(Schema):
    firings: dict[str, Number] = Field(default_factory=dict)
    tokens: dict[str, Number] = Field(default_factory=dict)
    variables: dict[str, Number] = Field(default_factory=dict)
    when: Any = None
    unless: Any = None
    first: Any = None
    ever: Any = None
    amount: Number = 1.0
    average: Switch = False


class Rewards:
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
        self.timed_to: dict[int, str] = {}
        """The conditions whose first arrival is timed, and the reward of each."""
        self._places, self._transitions, self._variables = places, transitions, variables
        self._duration = duration
        self._observed: list[tuple[int, str, int, float]] = []
        self._fixed: list[tuple[int, str | None, float]] = []
        if not given:
            raise InputError("there is nothing to measure; give a reward", key="rewards")
        for reward, (name, terms) in enumerate(given.items()):
            for term in terms if isinstance(terms, list) and terms else [terms]:
                self._add(reward, _Term.check(term, under=f"rewards.{name}"), f"rewards.{name}")
        self.at = observations(len(places), len(transitions), len(self.conditions))
        self.sampled = {self.names[reward] for reward, *_ in self._observed}
        self.terms = Terms(
            np.array([reward for reward, *_ in self._observed], np.int64),
            np.array([getattr(self.at, k) + at for _, k, at, _ in self._observed], np.int64),
            np.array([amount for *_, amount in self._observed], float),
            all(kind in ("arrivals", "reached") for _, kind, _, _ in self._observed),
        )

    @property
    def priced(self) -> list[str]:
        """The variables that a reward counts."""
        return [name for _, name, _ in self._fixed if name]

    def fixed_parts(self, values: Mapping[str, float]) -> Floats:
        parts = np.zeros(len(self.names))
        for reward, name, amount in self._fixed:
            parts[reward] += amount * (1.0 if name is None else values[name])
        return parts

    def describe(self) -> object:
        return self.names, self._observed, self._fixed, self.conditions

    def _add(self, reward: int, term: _Term, key: str) -> None:
        if not term.model_fields_set - {"amount", "average"}:
            raise InputError(
                "give firings, tokens, variables, when, unless, first or ever", key=key
            )
        scale = term.amount / (self._duration if term.average else 1.0)
        signs = [scale, *term.firings.values(), *term.tokens.values(), *term.variables.values()]
        for kind, part, known, noun in (
            ("firings", "firings", self._transitions, "transition"),
            ("token_times", "tokens", self._places, "place"),
        ):
            for name, amount in getattr(term, part).items():
                at = known[_known(name, known, noun, f"{key}.{part}")]
                self._observed.append((reward, kind, at, scale * amount))
        for name, amount in term.variables.items():
            signs += extremes(self._variables[_known(name, self._variables, "variable", key)])
            self._fixed.append((reward, name, scale * amount))
        kinds = {"when": "condition_times", "unless": "condition_times"}
        for part, kind in (kinds | {"first": "arrivals", "ever": "reached"}).items():
            if (given := getattr(term, part)) is not None:
                sign, at = -1 if part == "unless" else 1, len(self.conditions)
                self.conditions.append(_condition(given, self._places, f"{key}.{part}"))
                self._observed.append((reward, kind, at, sign * scale))
                if part == "unless":
                    self._fixed.append((reward, None, scale * self._duration))
                elif part == "first":
                    self.timed_to[at] = self.names[reward]
        if min(signs) < 0:
            self.may_be_negative.add(self.names[reward])


def _known(name: str, known: Mapping[str, object], noun: str, key: str) -> str:
    if name not in known:
        fix = f"; {suggest(name, known)}" if known else ""
        raise InputError(f"{quote(name)} is no {noun}{fix}", key=key)
    return name


def _condition(given: Any, places: Mapping[str, int], key: str) -> Condition:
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
    cut_sets = [
        list(range(start, start + len(g))) for start, g in zip(starts, groups, strict=False)
    ]
    return Condition(Structure(cut_sets), [part for group in groups for part in group])


def _parts(given: Any, places: Mapping[str, int], key: str) -> Sequence[tuple[int, int]]:
    """Places that must all be marked: a name, a list of names, or names with their least tokens."""
    listed = given if isinstance(given, list | tuple) else [given]
    pairs = list(given.items()) if isinstance(given, Mapping) else [(name, 1) for name in listed]
    if not pairs or not all(type(least) is int and 1 <= least < ALL for _, least in pairs):
        raise InputError(f"{quote(given)} is no condition; give {_CONDITIONS}", key=key)
    return [(places[_known(identifier(name), places, "place", key)], n) for name, n in pairs]
