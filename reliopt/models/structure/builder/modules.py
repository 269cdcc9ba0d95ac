"""Simplifies gates, and splits them into modules: parts that share no event with the rest.

A module gets a diagram of its own, and is a single variable in the one above it.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from reliopt.models.structure.logic import Logic, Vote

_FACTORING_ROUNDS = 3

Rewrite = Callable[[int, Vote, Logic, Callable[[int], int]], int | None]
"""From a gate's number, the gate, the new logic and a way to translate literals, to the gate's
new literal; None for a gate that is no longer needed."""


class Module(NamedTuple):
    """The gates of one module, each after its inputs, so that the last is its `root`."""

    root: int
    gates: dict[int, Vote]

    def variables(self) -> list[int]:
        """The events and the smaller modules that its gates take."""
        inputs = (each >> 1 for gate in self.gates.values() for each in gate.inputs)
        return [number for number in dict.fromkeys(inputs) if number not in self.gates]


def simplified(logic: Logic) -> Logic:
    """Rewrite some logic to expose as many modules as quick rules can."""
    if len(logic.gates) <= 1:
        return logic
    logic = _coalesced(logic)
    for _ in range(_FACTORING_ROUNDS):
        factored = _factored(logic)
        if factored is logic:
            break
        logic = _coalesced(factored)
    return _split(_grouped(logic))


def modules_of(logic: Logic) -> list[Module]:
    """The modules, each after those within it. The last is the top, unless that is no gate."""
    visits = _Visits(logic)
    owners: dict[int, int] = {}
    members: dict[int, list[int]] = {}
    for number, gate in logic.in_use():
        owner = number if visits.is_module(number) else owners[number]
        members.setdefault(owner, []).append(number)
        owners.update((each >> 1, owner) for each in gate.inputs)
    return [
        Module(root, {number: logic.gates[number] for number in reversed(numbers)})
        for root, numbers in reversed(members.items())
    ]


def _rewritten(logic: Logic, rewrite: Rewrite) -> Logic:
    """A new logic, made gate by gate."""
    new = Logic(logic.events)
    literals: dict[int, int] = {}

    def translate(literal: int) -> int:
        return literals.get(literal >> 1, literal & -2) ^ (literal & 1)

    for number, gate in reversed(list(logic.in_use())):
        if (literal := rewrite(number, gate, new, translate)) is not None:
            literals[number] = literal
    new.top = translate(logic.top)
    return new


def _uses(logic: Logic) -> Counter[int]:
    """How many times each event and gate is an input."""
    return Counter(each >> 1 for _, gate in logic.in_use() for each in gate.inputs)


def _coalesced(logic: Logic) -> Logic:
    """Merge each and into the and that alone uses it, and likewise each or."""
    gates, uses = logic.gates, _uses(logic)
    merged = {
        each
        for _, gate in logic.in_use()
        if gate.needs_all
        for each in gate.inputs
        if not each & 1 and uses[each >> 1] == 1 and each >> 1 in gates
        if gates[each >> 1].needs_all
    }

    def rewrite(number: int, gate: Vote, new: Logic, translate: Callable[[int], int]) -> int | None:
        if 2 * number in merged:
            return None
        inputs, waiting = [], list(gate.inputs[::-1])
        while waiting:
            if (each := waiting.pop()) in merged:
                waiting += gates[each >> 1].inputs[::-1]
            else:
                inputs.append(translate(each))
        return new.at_least(len(inputs) if gate.needs_all else gate.k, inputs)

    return _rewritten(logic, rewrite)


def _factored(logic: Logic) -> Logic:
    """Take out what some inputs of a gate have in common: (a or b) and (a or c) is a or (b and c).

    Returns the logic itself if there is nothing to take out.
    """
    gates, uses = logic.gates, _uses(logic)
    families: dict[int, list[list[int]]] = {}
    for number, gate in logic.in_use():
        if gate.needs_all:
            own = [e for e in gate.inputs if e & 1 and uses[e >> 1] == 1 and e >> 1 in gates]
            terms = {each: gates[each >> 1].inputs for each in own if gates[each >> 1].needs_all}
            if len(terms) > 1 and (found := _families(terms)):
                families[number] = found
    if not families:
        return logic

    def rewrite(number: int, gate: Vote, new: Logic, translate: Callable[[int], int]) -> int:
        if number not in families:
            return new.at_least(gate.k, list(map(translate, gate.inputs)))
        inputs = {each: translate(each) for each in gate.inputs}
        for family in families[number]:
            terms = [gates[each >> 1].inputs for each in family]
            common = set(terms[0]).intersection(*terms)
            rests = [new.all_of(translate(e) for e in term if e not in common) for term in terms]
            shared = [translate(each) for each in terms[0] if each in common]
            inputs[family[0]] = new.all_of([*shared, new.any_of(rests)]) ^ 1
            for each in family[1:]:
                del inputs[each]
        return new.all_of(inputs.values())

    return _rewritten(logic, rewrite)


def _families(terms: Mapping[int, Sequence[int]]) -> list[list[int]]:
    """Separate sets of terms, each of which has an input in common. Large sets are tried first."""
    holders = defaultdict(list)
    for term, inputs in terms.items():
        for each in inputs:
            holders[each].append(term)
    families, taken = [], set[int]()
    for sharing in sorted((h for h in holders.values() if len(h) > 1), key=len, reverse=True):
        if len(family := [term for term in sharing if term not in taken]) > 1:
            families.append(family)
            taken.update(family)
    return families


def _grouped(logic: Logic) -> Logic:
    """Give a gate of their own to inputs that always appear together, in several ands."""
    users = defaultdict(list)
    for number, gate in logic.in_use():
        for each in gate.inputs:
            users[each].append(number if gate.needs_all else -each)
    groups = defaultdict(list)
    for literal, own in users.items():
        if len(own) > 1 and literal ^ 1 not in users:
            groups[tuple(own)].append(literal)
    return _bundled(logic, [group for group in groups.values() if len(group) > 1])


def _split(logic: Logic) -> Logic:
    """Give a gate of their own to inputs of an and that together form a module."""
    visits, uses, bundles = _Visits(logic), _uses(logic), []
    for number, gate in logic.in_use():
        if not gate.needs_all:
            continue
        lone = [e for e in gate.inputs if uses[e >> 1] == 1 and visits.is_module(e >> 1)]
        clusters = visits.clusters(number, set(gate.inputs).difference(lone))
        bundles += [group for group in (lone, *clusters) if 1 < len(group) < len(gate.inputs)]
    return _bundled(logic, bundles)


def _bundled(logic: Logic, bundles: Sequence[Sequence[int]]) -> Logic:
    """Replace each bundle of literals by its and, in every and that has all of them."""
    if not bundles:
        return logic
    bundle_of = {each: at for at, bundle in enumerate(bundles) for each in bundle}

    def rewrite(_: int, gate: Vote, new: Logic, translate: Callable[[int], int]) -> int:
        if not gate.needs_all:
            return new.at_least(gate.k, list(map(translate, gate.inputs)))
        parts = defaultdict(list)
        for each in gate.inputs:
            parts[bundle_of.get(each, -each)].append(translate(each))
        return new.all_of([new.all_of(p) if len(p) > 1 else p[0] for p in parts.values()])

    return _rewritten(logic, rewrite)


class _Visits:
    """The dates of a depth-first walk, which show the modules (Dutuit and Rauzy, 1996).

    A gate is a module if all that lies under it is visited only between entering and leaving it.
    """

    def __init__(self, logic: Logic) -> None:
        gates = logic.gates
        self.entered: dict[int, int] = {}
        self.left: dict[int, int] = {}
        last: dict[int, int] = {}
        waiting, date = [logic.top >> 1], 0
        while waiting:
            number, date = waiting.pop(), date + 1
            if number < 0:
                self.left[-number] = last[-number] = date
                continue
            last[number] = date
            if self.entered.setdefault(number, date) == date and number in gates:
                waiting.append(-number)
                waiting += [each >> 1 for each in gates[number].inputs]
        self.spans = {number: (self.entered[number], end) for number, end in last.items()}
        """The first and the last visit to each event or gate, or to anything under it."""
        self._shared: set[int] = set()
        for number in self.left:
            starts, ends = zip(*(self.spans[e >> 1] for e in gates[number].inputs), strict=True)
            start, end = min(starts), max(ends)
            if start < self.entered[number] or end > self.left[number]:
                self._shared.add(number)
                self.spans[number] = min(start, self.entered[number]), max(end, last[number])

    def is_module(self, number: int) -> bool:
        return number not in self._shared

    def clusters(self, number: int, inputs: set[int]) -> list[list[int]]:
        """The sets of a gate's inputs that share nothing with any other input or gate."""
        found: list[tuple[int, int, list[int]]] = []
        for (start, end), each in sorted((self.spans[each >> 1], each) for each in inputs):
            if found and start <= found[-1][1]:
                start, reach, cluster = found.pop()
                cluster.append(each)
                found.append((start, max(end, reach), cluster))
            else:
                found.append((start, end, [each]))
        entered, left = self.entered[number], self.left[number]
        return [cluster for start, end, cluster in found if entered < start and end < left]
