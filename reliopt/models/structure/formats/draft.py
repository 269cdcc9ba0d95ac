"""All that a model defines, whatever its format, and the checks that make a fault tree of it."""

import functools
import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path

import numpy as np

from reliopt._support.numbers import counted, some_of
from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.files.words import identifier, yes_or_no
from reliopt.models.structure.formats.deviates import read_override
from reliopt.models.structure.formats.dynamic import DYNAMIC_GATES, RULES, under, with_rules
from reliopt.models.structure.formats.events import Constant
from reliopt.models.structure.formats.tree import (
    CERTAIN,
    BasicEvent,
    Connective,
    FaultTree,
    Gate,
    Uncertainty,
    Values,
)

_LONGEST_CYCLE_SHOWN = 12


def cycle_error(noun: str, path: Sequence[str], place: str) -> InputError:
    """The error for a gate or a parameter, the first of `path`, to which the last leads back."""
    shown = [*path, path[0]]
    if len(shown) > _LONGEST_CYCLE_SHOWN:
        shown[6:-4] = [f"({len(shown) - 10:,} more)"]
    cause = f"the {noun} {quote(path[0])} depends on itself, in the cycle {' -> '.join(shown)}"
    return InputError(f"{cause}; remove one of these uses", place=place)


def number_set(name: str, value: object) -> float:
    """The number that an override gives."""
    try:
        number = float(value) if isinstance(value, Real | str) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number) or isinstance(value, bool):
        cause = f"{quote(value)} is not a number; give one such as 0.01"
        raise InputError(cause, key=f"overrides.{name}")
    return number


def _with_probability(event: BasicEvent, name: str, value: object) -> BasicEvent:
    """An event with the probability that an override gives."""
    mean, deviate = read_override(name, value, is_probability=True)
    if not 0 <= (probability := number_set(name, mean)) <= 1:
        cause = f"{quote(value)} is not a probability; give one from 0 to 1"
        raise InputError(cause, key=f"overrides.{name}")
    uncertainty = CERTAIN
    if deviate:
        uncertainty = Uncertainty(frozenset([deviate]), functools.partial(_constant, deviate.key))
    return replace(event, model=Constant(probability), fuzzy=None, uncertainty=uncertainty)


def _constant(key: str, values: Values) -> Constant:
    return Constant(values[key])


@dataclass
class Draft:
    """The gates and events of a model, in any order, before a top is chosen."""

    source: str
    """What an error calls the model as a whole."""
    files: list[Path]
    how_to_mend: str
    """How this format gives a figure to a basic event."""
    gates: dict[str, Gate] = field(default_factory=dict)
    events: dict[str, BasicEvent] = field(default_factory=dict)
    houses: set[str] = field(default_factory=set)
    """The gates that stand for house events."""
    paths: dict[str, str] = field(default_factory=dict)
    """The name of the event at each dotted path."""
    parameters: Collection[str] = ()
    top: str | None = None
    """The top that the model itself declares."""
    time_unit: str = ""
    has_times: bool = False
    """Whether any figure is a time, such as an mtbf, and not a rate or a probability."""
    spare_words: dict[str, str] = field(default_factory=dict)
    """The word by which each spare gate was given, such as csp."""
    may_have_idle_events: bool = True
    """Whether the format lets a basic event stand in no gate, as in a library of data."""
    default_dormancy: float | None = None
    """The dormancy of a warm spare which states none. Without it, such a spare is refused."""
    _repeats: list[str] = field(default_factory=list)

    def below(self, roots: Iterable[str]) -> set[str]:
        """Some events, and all that lie below them."""
        return under(FaultTree("", self.gates, self.events, self.files), roots)

    def define(self, name: str, item: Gate | BasicEvent) -> None:
        """Add a gate or a basic event, under a name that must be new."""
        if name in self.gates or name in self.events:
            cause = f"{quote(name)} is defined twice, first at {self._place(name)}"
            raise InputError(f"{cause}; rename or remove one", place=item.place)
        if isinstance(item, Gate):
            self.gates[name] = item
        else:
            self.events[name] = item

    def checked_inputs(
        self, name: str, kind: str, inputs: Sequence[str], place: str, k: int = 0
    ) -> tuple[str, ...]:
        """The inputs of a gate, if they suit its kind, without repeats that change nothing."""
        count, exact = len(inputs), {"not": 1, "iff": 2, "imply": 2}.get(kind)
        if not count:
            raise InputError(f"the gate {quote(name)} has no inputs; give it some", place=place)
        if exact and count != exact:
            cause = f"{quote(kind)} takes {counted(exact, 'input')}, but has {count} in the gate"
            raise InputError(f"{cause} {quote(name)}; join them with another gate", place=place)
        if kind == "atleast" and not 1 <= k <= count:
            cause = f"the gate {quote(name)} asks for at least {k} of {counted(count, 'input')}"
            raise InputError(f"{cause}; give a number from 1 to {count}", place=place)
        if len(set(inputs)) < count:
            repeated = Counter(inputs).most_common(1)[0][0]
            idle = kind in ("and", "or", "nand", "nor")
            effect = "counts once" if idle else "counts each time"
            self._repeats.append(f"{quote(repeated)} in {quote(name)} ({place}; it {effect})")
            return tuple(dict.fromkeys(inputs) if idle else inputs)
        return tuple(inputs)

    def add_gate(
        self, name: str, kind: Connective, inputs: Sequence[str], place: str, k: int, label: str
    ) -> None:
        """Check a gate as a user wrote it, and add it."""
        checked = self.checked_inputs(name, kind, inputs, place, k)
        self.define(name, Gate(kind, checked, place, k, label))

    def add_dynamic(
        self, name: str, word: str, inputs: Sequence[str], place: str, label: str
    ) -> None:
        """Check a dynamic gate as a user wrote it, and add it."""
        kind = DYNAMIC_GATES[word]
        if twice := [each for each, count in Counter(inputs).items() if count > 1]:
            cause = f"the {word} gate {quote(name)} names {quote(twice[0])} twice"
            raise InputError(f"{cause}; name it once", place=place)
        if len(inputs) < 1 + (kind in RULES):
            cause = f"the {word} gate {quote(name)} has too few inputs"
            raise InputError(
                f"{cause}; give {'two' if kind in RULES else 'one'} or more", place=place
            )
        self.define(name, Gate(kind, tuple(inputs), place, label=label))
        if kind == "spare":
            self.spare_words[name] = word

    def undefined(self, name: str, user: str, place: str, known: Iterable[str]) -> InputError:
        """The error for an input of the gate `user` that nothing defines."""
        fix = suggest(name, known)
        cause = f"the gate {quote(user)} uses {quote(name)}, which is not defined"
        return InputError(f"{cause}; {fix if fix[-1] == '?' else 'define it'}", place=place)

    def find(self, name: str) -> str | None:
        """The event with this name or path, or else the only one whose path ends so."""
        for spelling in (name, identifier(name)):
            if spelling in self.gates or spelling in self.events:
                return spelling
        return at_path(name, self.paths)

    def tree(
        self, top: str | None, overrides: Mapping[str, object], supplied: Collection[str]
    ) -> FaultTree:
        """The tree under the top. Cycles and undefined events are errors wherever they are."""
        used = self._used(supplied)
        changed = [self._override(name, value) for name, value in overrides.items()]
        roots = [name for name in self.gates if name not in used]
        tops = [name for name in roots if name not in self.houses and not self.gates[name].group]
        tops = [name for name in tops if self.gates[name].connective not in RULES]
        chosen = self._top(top, tops)
        gates: dict[str, Gate] = {}
        is_dynamic = any(gate.connective in DYNAMIC_GATES for gate in self.gates.values())
        self._sort([chosen, *(self.gates if is_dynamic else ())], gates)
        if len(gates) < len(self.gates):
            self._sort(self.gates, dict(gates))
        under = {chosen}.union(*(gate.inputs for gate in gates.values()))
        events = {name: event for name, event in self.events.items() if name in under}
        if bare := [n for n, event in events.items() if event.model is None and n not in supplied]:
            others = f", nor for {some_of(list(map(quote, bare[1:])))}" if bare[1:] else ""
            cause = f"no probability is given for the basic event {quote(bare[0])}{others}"
            raise InputError(f"{cause}; {self.how_to_mend}", place=events[bare[0]].place)
        if self._repeats:
            warn(f"an input is repeated: {some_of(self._repeats)}")
        members = [name for name in roots if self.gates[name].group]
        idle = [n for n in (*self.events, *members) if n not in used and n != chosen]
        forgotten = [name for name in idle if name not in supplied]
        if forgotten and top is None and not self.may_have_idle_events:
            names = some_of(list(map(quote, forgotten)))
            fix = f"add it to a gate's inputs, or give top as {quote(chosen)} to leave it out"
            raise InputError(f"no gate uses {names}; {fix}", place=self._place(forgotten[0]))
        self._warn_of("no gate uses the basic event", idle)
        if top is None and self.top is not None:
            self._warn_of("the top does not depend on the gate", [n for n in tops if n != chosen])
        if idle := [quote(name) for name in changed if name not in under]:
            warn(f"setting {some_of(idle)} changes nothing under the top {quote(chosen)}")
        tree = FaultTree(chosen, gates, events, self.files, self.time_unit)
        return with_rules(tree, self.spare_words, self.default_dormancy) if is_dynamic else tree

    def _place(self, name: str) -> str:
        return (self.gates.get(name) or self.events[name]).place

    def _names(self) -> list[str]:
        return [*(name for name, gate in self.gates.items() if gate.named), *self.events]

    def _placed(self, names: Iterable[str]) -> str:
        """Some events in words, each with its place in the model."""
        places = ((name, self._place(name).removeprefix(f"{self.source}, ")) for name in names)
        return some_of([f"{quote(name)} ({place})" for name, place in places])

    def _warn_of(self, opening: str, names: Sequence[str]) -> None:
        if names:
            warn(f"{self.source}: {opening}{'s' * (len(names) > 1)} {self._placed(names)}")

    def _used(self, supplied: Collection[str]) -> set[str]:
        """The inputs of all gates. Those that the caller supplies are defined if they were not."""
        used: set[str] = set().union(*(gate.inputs for gate in self.gates.values()))
        if missing := used.difference(self.gates, self.events):
            for user, gate in self.gates.items():
                for name in (each for each in gate.inputs if each in missing):
                    if name not in supplied:
                        raise self.undefined(name, user, gate.place, self._names())
                    self.events.setdefault(name, BasicEvent(None, gate.place))
        return used

    def _override(self, given: str, value: object) -> str:
        """Set a house event or the probability of a basic event, and return its name."""
        name, key = self.find(given), f"overrides.{given}"
        if name is None:
            fix = suggest(given, [*sorted(self.houses), *self.parameters, *self.events])
            raise InputError(f"the model has nothing named {quote(given)}; {fix}", key=key)
        if name in self.houses:
            plain = isinstance(value, Real | str | np.bool_)
            if (holds := yes_or_no(identifier(value)) if plain else None) is None:
                cause = f"{quote(name)} is a house event; give true or false, not {quote(value)}"
                raise InputError(cause, key=key)
            self.gates[name] = replace(self.gates[name], connective="and" if holds else "or")
        elif gate := self.gates.get(name):
            cause = "is a gate, whose probability follows from its inputs; set one of those"
            if gate.group:
                causes = some_of(list(map(quote, gate.inputs)))
                cause = (
                    f"is in the common-cause group {quote(gate.group)}; set its causes, {causes}"
                )
            raise InputError(f"{quote(name)} {cause}", key=key)
        else:
            self.events[name] = _with_probability(self.events[name], given, value)
        return name

    def _top(self, given: str | None, candidates: Sequence[str]) -> str:
        if given is not None:
            if (found := self.find(str(given))) is None:
                cause = f"the model has no event {quote(given)}; {suggest(given, self._names())}"
                raise InputError(cause, key="top")
            return found
        if self.top is not None:
            return self.top
        if len(candidates) == 1:
            return candidates[0]
        self._sort(self.gates, {})
        if not candidates and self.gates:
            cause = "every gate is an input of another, such as a seq or an fdep; give top"
            raise InputError(cause, place=self.source)
        if not candidates:
            raise InputError("the model has no gate; add one, or give top", place=self.source)
        cause = f"{len(candidates):,} gates could be the top, as no other gate uses them"
        raise InputError(f"{cause}: {self._placed(candidates)}; give top", place=self.source)

    def _sort(self, roots: Iterable[str], done: dict[str, Gate]) -> None:
        """Add to `done` the gates from `roots` down, each after those that it uses."""
        gates = self.gates
        path: dict[str, None] = {}
        stack = [iter(roots)]
        while stack:
            for name in stack[-1]:
                if name in gates and name not in done:
                    if name in path:
                        cycle = [n for n in [*path][[*path].index(name) :] if gates[n].named]
                        raise cycle_error("gate", cycle, gates[cycle[0]].place)
                    path[name] = None
                    stack.append(iter(gates[name].inputs))
                    break
            else:
                stack.pop()
                if path:
                    name = path.popitem()[0]
                    done[name] = gates[name]


def at_path(path: str, names: Mapping[str, str]) -> str | None:
    """The name at a dotted path, or else at the only path that ends so."""
    if path in names:
        return names[path]
    found = [name for full, name in names.items() if full.endswith(f".{path}")]
    return found[0] if len(found) == 1 else None
