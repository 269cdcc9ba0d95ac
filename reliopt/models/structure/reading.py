"""Reads which failures of its parts bring a system down."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from reliopt._support.numbers import some_of
from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.files.words import identifier
from reliopt.models.structure.blocks import BLOCK_KEYS, is_list, read_blocks, read_sets
from reliopt.models.structure.formats.tree import TREE_OPTIONS, FaultTree
from reliopt.models.structure.structure import Structure

_TREE_KEYS = ("tree", *TREE_OPTIONS)
_MOST_LISTED = 8
_FORMS = (
    '"series", { series = [...] }, { parallel = [...] }, { k = 2, of = [...] }, '
    '{ cut_sets = [[...], ...] }, { path_sets = [[...], ...] }, { tree = "model.xml" } or '
    "{ source = ..., sink = ... }"
)


def read_structure(
    given: Any,
    parts: Sequence[str],
    noun: str,
    ends_of: Callable[[], Sequence[tuple[str, str]]],
    time_unit: str = "",
) -> Structure:
    """Read the key `structure` over some named parts.

    `noun` is what messages call a part. `ends_of` reads the two nodes of each, if needed. The
    times of a tree are read in `time_unit`, if that is known.
    """
    if given is None or (isinstance(given, str) and given.casefold() == "series"):
        return Structure([[part] for part in range(len(parts))])
    form = dict(given) if isinstance(given, Mapping) else {}
    outside = _names_outside(form.pop("outside", []), parts, noun)
    if set(form) == {"cut_sets"}:
        structure = Structure(_cut_sets(form["cut_sets"], parts, noun))
    elif set(form) == {"source", "sink"}:
        structure = _graph(form["source"], form["sink"], ends_of(), noun, "structure")
    elif "tree" in form or set(form) in BLOCK_KEYS:
        structure = read_gates(form, parts, noun, "structure", time_unit)
    else:
        raise InputError(f"{quote(given)} is no structure; give {_FORMS}", key="structure")
    _check_all_placed(structure, parts, outside, noun)
    return structure


def _names_outside(given: object, parts: Sequence[str], noun: str) -> set[str]:
    """The parts whose failure is said not to count."""
    key = "structure.outside"
    if not isinstance(given, Iterable) or not is_list(given):
        raise InputError(f"{quote(given)} is no list; give a list of {noun}s", key=key)
    names = set(map(identifier, given))
    if unknown := sorted(names.difference(parts)):
        raise InputError(f"{quote(unknown[0])} is no {noun}; {suggest(unknown[0], parts)}", key=key)
    return names


def _check_all_placed(
    structure: Structure, parts: Sequence[str], outside: set[str], noun: str
) -> None:
    """Refuse a part that is neither in the structure nor said to be outside it, or is both."""
    idle = [parts[at] for at in _idle_parts(structure, len(parts))]
    if inside := sorted(outside.difference(idle)):
        cause = f"the {noun} {quote(inside[0])} is in the structure; leave it out of this list"
        raise InputError(cause, key="structure.outside")
    if not (forgotten := [name for name in idle if name not in outside]):
        return
    where = "on no path from the source to the sink" if structure.ends else "not in the structure"
    cause = f"the {noun} {quote(forgotten[0])} is {where}"
    if others := forgotten[1:]:
        cause += f" (nor {'are' if others[1:] else 'is'} {some_of(list(map(quote, others)))})"
    fix = "check the names of its nodes" if structure.ends else "add it"
    if (hint := suggest(forgotten[0], structure.other_events)).endswith("?"):
        fix = f"{hint} Then rename it"
    listed = json.dumps(idle, ensure_ascii=False) if len(idle) <= _MOST_LISTED else "[...]"
    fix += f", or if its failure does no harm, give outside = {listed} in the structure"
    raise InputError(f"{cause}; {fix}", key="structure")


def _idle_parts(structure: Structure, count: int) -> list[int]:
    """The numbers of the parts that have no place in a structure."""
    if tree := structure.tree:
        return [at for at, event in enumerate(structure.events) if event not in tree.events]
    if not structure.ends:
        return sorted(set(range(count)).difference(*structure.cut_sets))
    import networkx as nx

    # A link is on a path from node 0 to node 1 if it shares a cycle with a link between those two.
    blocks = nx.biconnected_components(nx.Graph([(0, 1), *structure.ends]))
    on_paths = next(block for block in blocks if {0, 1} <= block)
    return [at for at, ends in enumerate(structure.ends) if len(on_paths.intersection(ends)) < 2]


def read_gates(
    given: Mapping[str, Any], parts: Sequence[str], noun: str, key: str, time_unit: str = ""
) -> Structure:
    """Read blocks, path sets or a tree, in which some of the `parts` stand."""
    if "tree" not in given:
        return Structure(tree=read_blocks(given, parts, noun, key), events=parts)
    from reliopt.models.structure.formats.reader import read_tree

    for name in given:
        if name not in _TREE_KEYS:
            raise InputError(f"unknown key; {suggest(name, _TREE_KEYS)}", key=f"{key}.{name}")
    options = {name: given[name] for name in _TREE_KEYS[1:] if name in given}
    try:
        tree = read_tree(
            given["tree"], supplied=parts, time_unit=time_unit or None, time_given_in="", **options
        )
    except InputError as error:
        error.key = f"{key}.{error.key or 'tree'}"
        raise
    _check_is_static(tree)
    events = [_event_of(tree, part, noun) for part in parts]
    if lost := [name for name in given.get("overrides") or () if identifier(name) in events]:
        cause = f"{quote(lost[0])} is a {noun}, which stands in for the event; leave this out"
        raise InputError(cause, key=f"{key}.overrides.{lost[0]}")
    if not tree.events.keys() & events:
        cause = f"no {noun} is named as a basic event of the tree, such as "
        raise InputError(cause + quote(next(iter(tree.events), "")), key=f"{key}.tree")
    return Structure(tree=tree, events=events)


def _check_is_static(tree: FaultTree) -> None:
    """Only the analysis of a tree takes dynamic gates and fuzzy figures."""
    if tree.is_dynamic:
        gates = (name for name, gate in tree.gates.items() if gate.connective in ("pand", "spare"))
        name = next(gates, "") or (tree.dependencies + tree.sequences)[0][1]
        cause = f"{quote(name)} is, or is under, a dynamic gate, and a structure must be static"
        place = (tree.gates.get(name) or tree.events[name]).place
        raise InputError(
            f"{cause}; call reliopt.trees.analyse from your own objective", place=place
        )
    for name, event in tree.events.items():
        if event.fuzzy:
            cause = f"{quote(name)} has a fuzzy figure, which a structure cannot; give one value"
            raise InputError(cause, place=event.place)


def _event_of(tree: FaultTree, part: str, noun: str) -> str:
    """The basic event whose place a part takes. In a common-cause group, it is its own failure."""
    if not (gate := tree.gates.get(part)):
        return part
    if not gate.group:
        cause = f"{quote(part)} is a {noun}, but no basic event; rename one of the two"
        raise InputError(cause, place=gate.place)
    warn(
        f"the {noun} {quote(part)} stands only for its own failures; the common causes of the "
        f"group {quote(gate.group)} keep their figures"
    )
    return gate.inputs[0]


def _cut_sets(given: Any, parts: Sequence[str], noun: str) -> list[list[int]]:
    """The cut sets as sorted places among the parts."""
    key, place = "structure.cut_sets", {name: at for at, name in enumerate(parts)}
    cuts = read_sets(given, noun, key)
    for number, cut in enumerate(cuts, 1):
        for name in map(identifier, cut):
            if name not in place:
                cause = f"cut set {number} has {quote(name)}, which is no {noun}"
                raise InputError(f"{cause}; {suggest(name, parts)}", key=key)
    return [sorted({place[identifier(name)] for name in cut}) for cut in cuts]


def read_graph(
    source: Any, sink: Any, links: Sequence[tuple[str, str]], noun: str, key: str
) -> Structure:
    """Read a graph in which every link must lie on some path from the source to the sink."""
    structure = _graph(source, sink, links, noun, key)
    if idle := _idle_parts(structure, len(links)):
        one, other = map(quote, links[idle[0]])
        cause = f"the {noun} from {one} to {other} is on no path from the source to the sink"
        raise InputError(f"{cause}; check the names of its nodes, or leave it out", key=key)
    return structure


def _graph(
    source: Any, sink: Any, links: Sequence[tuple[str, str]], noun: str, key: str
) -> Structure:
    """The structure in which links, one for each part, must join a source to a sink."""
    import networkx as nx

    graph, source, sink = nx.Graph(links), identifier(source), identifier(sink)
    for end, name in (("source", source), ("sink", sink)):
        if name not in graph:
            cause = f"no {noun} ends at {quote(name)}; {suggest(name, graph)}"
            raise InputError(cause, key=f"{key}.{end}")
    if source == sink:
        raise InputError("the source and the sink are the same node", key=f"{key}.sink")
    if not nx.has_path(graph, source, sink):
        raise InputError(f"no {noun}s join {quote(source)} to {quote(sink)}", key=key)
    nodes = list(dict.fromkeys([source, sink, *graph]))
    number = {name: at for at, name in enumerate(nodes)}
    return Structure(ends=[(number[one], number[other]) for one, other in links], nodes=nodes)
