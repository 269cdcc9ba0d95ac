"""Splits a dynamic tree into independent dynamic modules and the static tree above them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

from reliopt.core.errors import InputError, quote
from reliopt.models.structure.formats.dynamic import under
from reliopt.models.structure.formats.tree import BasicEvent, FaultTree, Gate
from reliopt.trees.basic_events import why_no_life
from reliopt.trees.dynamic.independence import independent_nodes

_DYNAMIC = ("pand", "spare")


def ties(tree: FaultTree) -> Iterator[tuple[str, str]]:
    """Pairs of an event and one that is not its input, but has a say in when it can fail."""
    for name, gate in tree.gates.items():
        if gate.connective == "spare":
            yield from ((each, name) for each in sorted(under(tree, gate.inputs)))
    for earlier, later in tree.sequences:
        yield later, earlier
        yield from ((each, later) for each in sorted(under(tree, [later]) - {later}))


class Split:
    """`static` is a tree in which each of the `modules` is a basic event without a model.

    The modules are independent once it is known when the basic event `given` fails, if one is.
    """

    def __init__(self, tree: FaultTree, given: str | None = None) -> None:
        self._given = given
        self.tree = replace(tree, gates=dict(tree.gates))
        self._triggers, self._tied = defaultdict(list), defaultdict(list)
        for trigger, dependent in tree.dependencies:
            self._triggers[dependent].append(trigger)
        self._earlier = defaultdict(list)
        for earlier, later in tree.sequences:
            self._earlier[later].append(earlier)
        for name, other in ties(tree):
            self._tied[name].append(other)
        self._independent = independent_nodes(tree.top, self._unknown_needs)
        self.modules: list[str] = []
        self._gates: dict[str, Gate] = {}
        self._events: dict[str, BasicEvent] = {}
        self._names: dict[str, str] = {}
        """What stands for each event in the static tree."""
        pending = [tree.top]
        while pending:
            pending += self._take(pending.pop())
        self.static = self._static_tree()

    def _needs(self, name: str) -> list[str]:
        inputs = gate.inputs if (gate := self.tree.gates.get(name)) else ()
        return [*inputs, *self._triggers.get(name, ()), *self._tied.get(name, ())]

    def _unknown_needs(self, name: str) -> list[str]:
        return [each for each in self._needs(name) if each != self._given]

    def closure(self, roots: Iterable[str]) -> set[str]:
        """Some events, and all that their failures depend on."""
        found, pending = set(), list(roots)
        while pending:
            if (name := pending.pop()) not in found:
                found.add(name)
                pending += self._needs(name)
        return found

    def part(self, module: str) -> FaultTree:
        """A module as a tree of its own, in time that does not depend on the rest."""
        own = sorted(self.closure([module]), key=self._order.__getitem__)
        gates = {name: self.tree.gates[name] for name in own if name in self.tree.gates}
        events = {name: self.tree.events[name] for name in own if name not in gates}
        dependencies = [(each, name) for name in own for each in self._triggers.get(name, ())]
        sequences = [(each, name) for name in own for each in self._earlier.get(name, ())]
        return FaultTree(module, gates, events, dependencies=dependencies, sequences=sequences)

    @cached_property
    def _order(self) -> dict[str, int]:
        return {name: at for at, name in enumerate([*self.tree.events, *self.tree.gates])}

    def _is_dynamic(self, name: str) -> bool:
        """Whether a static gate cannot say when it fails, not even one over its triggers."""
        gate = self.tree.gates.get(name)
        if name in self._tied or (gate and gate.connective in _DYNAMIC):
            return True
        return name in self._triggers and name in self.closure(self._triggers[name])

    def _take(self, module: str) -> list[str]:
        """Add a module to the static tree, as gates or as one event. Return the modules below."""
        own, below, pending = set(), set(), [module]
        while pending:
            if (name := pending.pop()) in own or name in below:
                continue
            if not self._is_dynamic(name) and (name == module or not self._stands_alone(name)):
                own.add(name)
                pending += self._needs(name)
            elif name != module and name in self._independent:
                below.add(name)
            elif self._parted(module):
                return [module]
            else:
                self.modules.append(module)
                given = self.tree.gates.get(module) or self.tree.events[module]
                self._events[module] = BasicEvent(None, given.place, given.label)
                return []
        for name in own:
            self._add_static(name)
        return sorted(below)

    def _stands_alone(self, name: str) -> bool:
        return name in self.tree.gates and name in self._independent

    def _parted(self, name: str) -> bool:
        """Put those inputs of an `and` or an `or` that share events under gates of their own."""
        gate = self.tree.gates.get(name)
        if not gate or gate.connective not in ("and", "or") or self._needs(name) != [*gate.inputs]:
            return False
        parts = self._sharing(gate.inputs)
        if len(parts) in (1, len(gate.inputs)):
            return False
        names = []
        for inputs in parts:
            names.append(
                self._new_name(f" {gate.connective} ".join(inputs)) if inputs[1:] else inputs[0]
            )
            if inputs[1:]:
                self.tree.gates[names[-1]] = replace(gate, inputs=tuple(inputs), label="")
                self._independent.add(names[-1])
        self.tree.gates[name] = replace(gate, inputs=tuple(names))
        return True

    def _sharing(self, inputs: Iterable[str]) -> list[list[str]]:
        """The inputs in groups that depend on no common event, by union-find."""
        leaders = {each: each for each in inputs}

        def leader_of(name: str) -> str:
            while leaders[name] != name:
                leaders[name] = leaders[leaders[name]]
                name = leaders[name]
            return name

        first_users: dict[str, str] = {}
        for each in leaders:
            pending = [each]
            while pending:
                if (name := pending.pop()) in first_users:
                    leaders[leader_of(each)] = leader_of(first_users[name])
                elif name != self._given:
                    first_users[name] = each
                    pending += self._needs(name)
        groups = defaultdict(list)
        for each in leaders:
            groups[leader_of(each)].append(each)
        return list(groups.values())

    def _new_name(self, name: str) -> str:
        while name in self.tree.gates or name in self.tree.events or name in self._gates:
            name += "'"
        return name

    def _add_static(self, name: str) -> None:
        """Add an event as it is. One that has triggers goes under an `or` with them."""
        given = self.tree.gates.get(name) or self.tree.events[name]
        if isinstance(given, Gate):
            self._gates[name] = given
        else:
            self._events[name] = given
        if name in self._triggers:
            self._names[name] = either = self._new_name(f"{name} or its trigger")
            self._gates[either] = Gate(
                "or", (name, *self._triggers[name]), given.place, named=False
            )

    def _static_tree(self) -> FaultTree:
        for name, gate in self._gates.items():
            inputs = (new if (new := self._names.get(e, e)) != name else e for e in gate.inputs)
            self._gates[name] = replace(gate, inputs=tuple(inputs))
        top, events = self._names.get(self.tree.top, self.tree.top), self._events
        order = {name: at for at, name in enumerate(self.tree.events)}
        events = dict(sorted(events.items(), key=lambda item: (order.get(item[0], -1), item[0])))
        gates = {name: self._gates[name] for name in children_first(self._gates, [top])}
        return FaultTree(top, gates, events, self.tree.files, self.tree.time_unit)


def check_triggers(split: Split) -> None:
    """Refuse a trigger that can cease to hold, as its dependents may or may not come back."""
    tree = split.tree
    relevant = split.closure([tree.top])
    pairs = {trigger: each for trigger, each in tree.dependencies if each in relevant}
    for trigger, dependent in pairs.items():
        for name in sorted(under(tree, [trigger])):
            if why := _why_it_may_cease(split, name):
                subject = "it" if name == trigger else quote(name)
                cause = f"{quote(trigger)} makes {quote(dependent)} fail by an fdep, but {subject}"
                fix = (
                    f"if {quote(dependent)} comes back with it, put the two under an or gate "
                    "instead; if it stays failed, give the trigger no repair, test or negation"
                )
                place = (tree.gates.get(name) or tree.events[name]).place
                raise InputError(f"{cause} {why}; {fix}", place=place)


def _why_it_may_cease(split: Split, name: str) -> str:
    """The end of a sentence on an event that may hold and then cease to; empty if it cannot."""
    tree = split.tree
    if gate := tree.gates.get(name):
        if gate.connective not in ("not", "xor"):
            return ""
        models = (tree.events[each].model for each in split.closure(gate.inputs) & {*tree.events})
        return "is a negation" if any(each and each.depends_on_time for each in models) else ""
    model = tree.events[name].model
    return why_no_life(model) if model and model.depends_on_time and not model.is_life else ""


def children_first(gates: dict[str, Gate], roots: Iterable[str]) -> list[str]:
    """The gates from some roots down, from left to right, each after its inputs."""
    done: dict[str, None] = {}
    path = [("", iter(roots))]
    while path:
        name = next((each for each in path[-1][1] if each in gates and each not in done), None)
        if name is not None:
            path.append((name, iter(gates[name].inputs)))
        elif (last := path.pop()[0]) and path:
            done[last] = None
    return list(done)
