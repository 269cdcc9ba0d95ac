"""Dynamic gates, as the readers find them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from reliopt.core.errors import InputError, quote, warn
from reliopt.structure.models.tree import BasicEvent, Connective, FaultTree, Gate

DYNAMIC_GATES: dict[str, Connective] = {
    **{"pand": "pand", "fdep": "fdep", "seq": "seq"},
    **dict.fromkeys(("spare", "wsp", "csp", "hsp"), "spare"),
}
UNSUPPORTED_GATES = ("por", "pdep", "mutex")
RULES = ("fdep", "seq")
"""These have no output. Where one is listed as an input, that only ties it into the drawing."""
USUAL_DORMANCIES = {"csp": 0.0, "hsp": 1.0}


def unsupported_gate(name: str, kind: str, place: str) -> InputError:
    cause = f"{quote(name)} is a dynamic gate of the kind {kind}, which is not supported"
    return InputError(f"{cause}; use pand, spare, fdep or seq", place=place)


def with_rules(tree: FaultTree, spare_words: Mapping[str, str]) -> FaultTree:
    """The tree with its fdep and seq gates as pairs, and a dormancy for each spare.

    `spare_words` has the word by which each spare gate was given.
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
    _check_causes(tree)
    return replace(tree, events=_with_dormancies(tree, spare_words))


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


def _check_causes(tree: FaultTree) -> None:
    """Refuse a gate under a seq that could itself force the failure that it must wait for."""
    for earlier, later in (pair for pair in tree.sequences if pair[1] in tree.gates):
        causes, forced, size = under(tree, [later]), set[str](), -1
        while size < (size := len(forced)):
            forced |= {e for t, e in tree.dependencies if under(tree, [t]) & (causes | forced)}
        if forced & under(tree, [earlier]):
            cause = (
                f"{quote(later)} must wait for {quote(earlier)}, but can make it fail by an fdep"
            )
            raise InputError(f"{cause}; there is no model for that", place=tree.gates[later].place)


def _with_dormancies(tree: FaultTree, words: Mapping[str, str]) -> dict[str, BasicEvent]:
    events, doubts, setters = dict(tree.events), dict[str, None](), dict[str, str]()
    at_work = under(tree, [tree.top], past_spares=False)
    for gate in (name for name in words if name in tree.gates):
        usual, (first, *spares) = USUAL_DORMANCIES.get(words[gate]), tree.gates[gate].inputs
        for name in sorted((under(tree, spares) & events.keys()) - under(tree, [first], False)):
            event, doubt = tree.events[name], ""
            if event.dormancy is None:
                events[name] = replace(event, dormancy=usual or 0.0)
            if not (event.model and event.model.depends_on_time):
                continue
            if name in at_work:
                if events[name].dormancy != 1:
                    doubt = f"the spare {quote(name)} also serves elsewhere, so it is hot"
            elif event.dormancy is None:
                other = setters.setdefault(name, gate)
                if (words[other] == "hsp") != (words[gate] == "hsp"):
                    cause = f"{quote(name)} is hot under one of {quote(other)} and {quote(gate)}"
                    cause += ", and cold under the other; give it a dormancy"
                    raise InputError(cause, place=event.place)
                doubt = f"the spare {quote(name)} has no dormancy, so it is cold" * (usual is None)
            elif usual not in (None, event.dormancy):
                doubt = f"{quote(name)} is under a {words[gate]}, but its own dormancy counts"
                doubt += f", which is {event.dormancy:g}"
            if doubt:
                doubts[f"{event.place}: {doubt}"] = None
    for sentence in list(doubts)[:3]:
        warn(sentence)
    return events
