"""Finds the dependent events of fdep gates whose order of failure may change the outcome.

A trigger fails first, and then its dependents, one at a time and in no stated order. Most of them
commute, so only the others need to be tried in every order: a partial order reduction.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from reliopt.models.structure.formats.dynamic import under
from reliopt.models.structure.formats.tree import FaultTree


def conflicting_dependents(tree: FaultTree, simultaneous: Iterable[str]) -> set[str]:
    """The dependents in a module that one failure can force together with a rival.

    The basic events that are `simultaneous` may fail by themselves at one instant.
    """
    forces: dict[str, set[str]] = defaultdict(set)
    for trigger, dependent in tree.dependencies:
        for cause in under(tree, [trigger]):
            forces[cause].add(dependent)
    if not forces:
        return set()
    first_forced = {frozenset(each) for each in forces.values()}
    first_forced.add(frozenset(each for name in simultaneous for each in forces.get(name, ())))
    cascades = [_cascade(each, forces) for each in first_forced]
    found: set[str] = set()
    for sides in _rivalries(tree):
        for cascade in cascades:
            involved = [side & cascade for side in sides if not side.isdisjoint(cascade)]
            rivals = set[str]().union(*involved)
            if len(involved) > 1 and len(rivals) > 1:
                found |= rivals
    return found


def _cascade(first: Iterable[str], forces: Mapping[str, set[str]]) -> set[str]:
    """Some dependents, and all that their failures may force in turn."""
    found = set(first)
    pending = list(found)
    while pending:
        new = forces.get(pending.pop(), set()) - found
        found |= new
        pending += new
    return found


def _rivalries(tree: FaultTree) -> Iterator[list[set[str]]]:
    """For each gate that heeds order, sets of events. Order counts between two different sets.

    A pand has a set for each input. A spare gate heeds order only if what it takes or wakes also
    matters elsewhere, and then among all the events of the gates with which it shares any.
    """
    gates = tree.gates
    below_spares = {
        name: under(tree, gate.inputs) for name, gate in gates.items() if gate.connective == "spare"
    }
    watched = under(tree, (first for first, _ in (*tree.dependencies, *tree.sequences)))
    for name, gate in gates.items():
        if gate.connective not in ("pand", "spare"):
            continue
        sides = [under(tree, [each]) for each in gate.inputs]
        if gate.connective == "pand":
            yield sides
            continue
        own = below_spares[name]
        sharing = [other for other in below_spares.values() if not own.isdisjoint(other)]
        inputs_overlap = sum(map(len, sides)) > len(own)
        if len(sharing) > 1 or inputs_overlap or not own.isdisjoint(watched):
            contested = own.union(*sharing)
            yield [contested, contested]
