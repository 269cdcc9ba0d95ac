"""Boolean gates over numbered events, which every form of structure but a graph becomes.

Number 0 stands for what never holds, the next numbers for the events, and the rest for the gates.
A literal is twice a number, plus 1 for its negation.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

NEVER, ALWAYS = 0, 1
HARMS, HELPS = 1, 2
"""Flags for an event whose holding can bring the top event about, and can prevent it."""


class Vote(NamedTuple):
    """A gate that holds when at least `k` of its inputs do. An or is a negated and."""

    k: int
    inputs: tuple[int, ...]

    @property
    def needs_all(self) -> bool:
        return self.k == len(self.inputs)


def event_literal(event: int) -> int:
    """The literal of an event, where events count from 0."""
    return 2 * event + 2


class Logic:
    """Gates over `events` events. A gate is numbered after its inputs, and like gates are one."""

    def __init__(self, events: int) -> None:
        self.events = events
        self.gates: dict[int, Vote] = {}
        self.top = NEVER
        self._literals: dict[tuple[int, ...], int] = {}

    def all_of(self, literals: Iterable[int]) -> int:
        """The literal that holds when all of these do."""
        inputs = dict.fromkeys(literals)
        inputs.pop(ALWAYS, None)
        if NEVER in inputs or any(each ^ 1 in inputs for each in inputs):
            return NEVER
        if len(inputs) < 2:
            return next(iter(inputs), ALWAYS)
        return self._gate(len(inputs), tuple(inputs))

    def any_of(self, literals: Iterable[int]) -> int:
        """The literal that holds when one or more of these do."""
        return self.all_of(each ^ 1 for each in literals) ^ 1

    def at_least(self, k: int, literals: Sequence[int]) -> int:
        """The literal that holds when `k` or more of these do. A repeated one counts each time."""
        if k == len(literals):
            return self.all_of(literals)
        k -= literals.count(ALWAYS)
        inputs = tuple(each for each in literals if each > ALWAYS)
        if not 0 < k <= len(inputs):
            return ALWAYS if k <= 0 else NEVER
        if k == len(inputs):
            return self.all_of(inputs)
        return self.any_of(inputs) if k == 1 else self._gate(k, inputs)

    def odd_of(self, literals: Iterable[int]) -> int:
        """The literal that holds when an odd number of these do."""
        odd = NEVER
        for each in literals:
            odd = self.any_of([self.all_of([odd, each ^ 1]), self.all_of([odd ^ 1, each])])
        return odd

    def in_use(self) -> Iterator[tuple[int, Vote]]:
        """The gates under the top, each before its inputs."""
        wanted = {self.top >> 1}
        for number, gate in reversed(self.gates.items()):
            if number in wanted:
                wanted.update(each >> 1 for each in gate.inputs)
                yield number, gate

    def effects(self) -> dict[int, int]:
        """For each event and gate under the top, HARMS, HELPS or both, by the negations above."""
        effects = {self.top >> 1: HELPS if self.top & 1 else HARMS}
        for number, gate in self.in_use():
            own = effects[number]
            for each in gate.inputs:
                effects[each >> 1] = effects.get(each >> 1, 0) | negated(own, each)
        return effects

    def _gate(self, k: int, inputs: tuple[int, ...]) -> int:
        key = (k, *sorted(inputs))
        if key not in self._literals:
            number = 1 + self.events + len(self.gates)
            self.gates[number], self._literals[key] = Vote(k, inputs), 2 * number
        return self._literals[key]


def negated(effect: int, literal: int) -> int:
    """The effect of a number, given that of one of its literals."""
    return (effect >> 1 | effect << 1) & (HARMS | HELPS) if literal & 1 else effect
