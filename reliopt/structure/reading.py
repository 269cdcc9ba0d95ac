"""Reads which failures of its parts bring a system down."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.files.tables.table import identifier
from reliopt.structure.blocks import BLOCK_KEYS, is_list, read_blocks
from reliopt.structure.models.tree import TREE_OPTIONS, FaultTree
from reliopt.structure.structure import Structure

_TREE_KEYS = ("tree", *TREE_OPTIONS)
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
    keys = set(given) if isinstance(given, Mapping) else set()
    if given is None or (isinstance(given, str) and given.casefold() == "series"):
        return Structure([[part] for part in range(len(parts))])
    if keys == {"cut_sets"}:
        return Structure(_cut_sets(given["cut_sets"], parts, noun))
    if keys == {"source", "sink"}:
        return read_graph(given["source"], given["sink"], ends_of(), noun, "structure")
    if "tree" not in keys and keys not in BLOCK_KEYS:
        raise InputError(f"{quote(given)} is no structure; give {_FORMS}", key="structure")
    structure = read_gates(given, parts, noun, "structure", time_unit)
    assert structure.tree
    events = structure.tree.events
    if idle := [p for p, event in zip(parts, structure.events, strict=True) if event not in events]:
        hint = suggest(idle[0], structure.other_events)
        cause = f"the {noun} {quote(idle[0])} is not in the structure, so its failure does no harm"
        cause += f" (nor are {len(idle) - 1:,} more)" * (len(idle) > 1)
        warn(f"{cause}; {hint}" if hint.endswith("?") else cause)
    return structure


def read_gates(
    given: Mapping[str, Any], parts: Sequence[str], noun: str, key: str, time_unit: str = ""
) -> Structure:
    """Read blocks, path sets or a tree, in which some of the `parts` stand."""
    if "tree" not in given:
        return Structure(tree=read_blocks(given, parts, noun, key), events=parts)
    from reliopt.structure.models.reader import read_tree

    for name in given:
        if name not in _TREE_KEYS:
            raise InputError(f"unknown key; {suggest(name, _TREE_KEYS)}", key=f"{key}.{name}")
    options = {name: given[name] for name in _TREE_KEYS[1:] if name in given}
    try:
        tree = read_tree(given["tree"], supplied=parts, time_unit=time_unit or None, **options)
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
    """The cut sets as sorted places among the parts. A part in none of them gets a warning."""
    key, place = "structure.cut_sets", {name: at for at, name in enumerate(parts)}
    cuts = list(given) if is_list(given) else []
    if not cuts or not all(is_list(cut) and cut for cut in cuts):
        cause = f'give a list of lists of {noun}s, none of them empty: [["1", "2"], ["3"]]'
        raise InputError(cause, key=key)
    for number, cut in enumerate(cuts, 1):
        for name in map(identifier, cut):
            if name not in place:
                cause = f"cut set {number} has {quote(name)}, which is no {noun}"
                raise InputError(f"{cause}; {suggest(name, parts)}", key=key)
    found = [sorted({place[identifier(name)] for name in cut}) for cut in cuts]
    if idle := sorted(set(range(len(parts))).difference(*found)):
        warn(f"the {noun} {quote(parts[idle[0]])} is in no cut set, so its failure does no harm")
    return found


def read_graph(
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
    for node, count in Counter(node for ends in links for node in ends).items():
        if count == 1 and node not in (source, sink):
            warn(f"the node {quote(node)} of the structure is a dead end; is it misspelt?")
    nodes = list(dict.fromkeys([source, sink, *graph]))
    number = {name: at for at, name in enumerate(nodes)}
    return Structure(ends=[(number[one], number[other]) for one, other in links], nodes=nodes)
