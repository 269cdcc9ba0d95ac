"""Dynamic gates, as the readers find them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from reliopt.core.errors import InputError, quote, warn
from reliopt.models.structure.formats.tree import BasicEvent, Connective, FaultTree, Gate

DYNAMIC_GATES: dict[str, Connective] = {
    **{"pand": "pand", "fdep": "fdep", "seq": "seq"},
    **dict.fromkeys(("spare", "wsp", "csp", "hsp"), "spare"),
}
UNSUPPORTED_GATES = ("por", "pdep", "mutex")
RULES = ("fdep", "seq")
"""These have no output. Where one is listed as an input, that only ties it into the drawing."""
IMPLIED_DORMANCIES = {"csp": 0.0, "hsp": 1.0}


def unsupported_gate(name: str, kind: str, place: str) -> InputError:
    cause = f"{quote(name)} is a dynamic gate of the kind {kind}, which is not supported"
    return InputError(f"{cause}; use pand, spare, fdep or seq", place=place)


def with_rules(
    tree: FaultTree, spare_words: Mapping[str, str], default_dormancy: float | None
) -> FaultTree:
    """The tree with its fdep and seq gates as pairs, and a dormancy for each spare.

    `spare_words` has the word by which each spare gate was given. A spare has the
    `default_dormancy` if neither it nor that word states one.
    """
    rules = {name: gate for name, gate in tree.gates.items() if gate.connective in RULES}
    if tree.top in rules:
        cause = f"{quote(tree.top)} is a gate of the kind {rules[tree.top].connective}"
        raise InputError(
            f"{cause}, which never fails; give another top", place=rules[tree.top].place
        )
    gates = {n: _without(n, gate, rules) for n, gate in tree.gates.items()}
    tree = replace(tree, gates={name: gate for name, gate in gates.items() if name not in rules})
    for name in rules:
        first, *others = gates[name].inputs
        if gates[name].connective == "fdep":
            tree.dependencies += [(first, each) for each in others]
        else:
            tree.sequences += zip([first, *others], others, strict=False)
    _check_forced(tree)
    return replace(tree, events=_with_dormancies(tree, spare_words, default_dormancy))


def _without(name: str, gate: Gate, rules: Mapping[str, Gate]) -> Gate:
    inputs = tuple(each for each in gate.inputs if each not in rules)
    if inputs != gate.inputs and (gate.connective not in ("and", "or") or not inputs):
        rule = next(each for each in gate.inputs if each in rules)
        cause = f"{quote(rule)} never fails, so it cannot be an input of {quote(name)}"
        raise InputError(f"{cause}; leave it out there", place=gate.place)
    return replace(gate, inputs=inputs)


def under(tree: FaultTree, roots: Iterable[str], past_spares: bool = True) -> set[str]:
    """Some events, and all that lie below them; or only down to the first spare gates."""
    found, pending = set(), list(roots)
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            if (gate := tree.gates.get(name)) and (past_spares or gate.connective != "spare"):
                pending += gate.inputs
    return found


def _check_forced(tree: FaultTree) -> None:
    """Refuse failures that are forced on what may not fail, or on a gate that is dynamic."""
    held = under(tree, (later for _, later in tree.sequences))
    forced = dict.fromkeys((each for _, each in tree.dependencies), "an fdep makes it fail")
    for name, event in tree.events.items():
        if event.model and not event.model.depends_on_time:
            forced[name] = "it has a fixed probability"
    for name, why in forced.items():
        given = tree.gates.get(name) or tree.events[name]
        if name in held:
            cause = f"{quote(name)} must wait its turn in a seq, but {why}"
            raise InputError(f"{cause}; there is no model for that", place=given.place)
        if isinstance(given, Gate) and given.connective in ("pand", "spare"):
            cause = f"an fdep cannot make the dynamic gate {quote(name)} fail"
            raise InputError(f"{cause}; name basic events instead", place=given.place)


def _with_dormancies(
    tree: FaultTree, words: Mapping[str, str], default: float | None
) -> dict[str, BasicEvent]:
    """The events, with a dormancy for each one that waits as a spare."""
    events = dict(tree.events)
    at_work = under(tree, [tree.top], past_spares=False)
    common_causes = {each for gate in tree.gates.values() if gate.group for each in gate.inputs[1:]}
    first_gates: dict[str, str] = {}
    hot: dict[str, None] = {}
    for gate in (name for name in words if name in tree.gates):
        first, *spares = tree.gates[gate].inputs
        implied = IMPLIED_DORMANCIES.get(words[gate])
        for name in sorted((under(tree, spares) & events.keys()) - under(tree, [first], False)):
            event = tree.events[name]
            if not (event.model and event.model.depends_on_time):
                continue
            dormancy = next((e for e in (event.dormancy, implied, default) if e is not None), None)
            if name in at_work:
                if dormancy != 1:
                    hot[name] = None
                continue
            if dormancy is None:
                cause = f"{quote(name)} waits as a spare of {quote(gate)}, but has no dormancy"
                fix = "give the share of its rate at which it fails meanwhile, from 0 (cold) to 1"
                raise InputError(f"{cause}; {fix} (hot)", place=event.place)
            if implied not in (None, dormancy) and name not in common_causes:
                cause = f"{quote(name)} has the dormancy {dormancy:g}, but its gate {quote(gate)}"
                cause += f" is a {words[gate]}, which means {implied:g}"
                raise InputError(f"{cause}; make it a wsp, or leave this out", place=event.place)
            other = first_gates.setdefault(name, gate)
            if other != gate and events[name].dormancy != dormancy:
                cause = f"{quote(name)} has one dormancy under {quote(other)}, and another under"
                fix = "make both gates wsp, and give it a dormancy"
                raise InputError(f"{cause} {quote(gate)}; {fix}", place=event.place)
            events[name] = replace(event, dormancy=dormancy)
    for name in list(hot)[:3]:
        warn(f"{events[name].place}: the spare {quote(name)} also serves elsewhere, so it is hot")
    return events
