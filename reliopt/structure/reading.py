"""Reads which failures of its parts bring a system down."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.files.tables.table import identifier

_FORMS = '"series", { cut_sets = [["1", "2"], ...] } or { source = ..., sink = ... }'


class Structure(NamedTuple):
    """Which failures of its parts bring a system down, as cut sets or as a graph.

    The system is down when all the parts of a cut set are. Or else, each part is a link between two
    `nodes`, and the system is down when no working links join node 0 to node 1.
    """

    cut_sets: Sequence[Sequence[int]] = ()
    ends: Sequence[tuple[int, int]] = ()
    nodes: Sequence[str] = ()

    @property
    def is_series(self) -> bool:
        return not self.ends and all(len(cut) == 1 for cut in self.cut_sets)

    def describe(self, parts: Sequence[str]) -> dict[str, Any]:
        """The structure as plain data, with the names of its parts and nodes."""
        if not self.ends:
            return {"cut_sets": [[parts[part] for part in cut] for cut in self.cut_sets]}
        links = {p: [self.nodes[n] for n in ends] for p, ends in zip(parts, self.ends, strict=True)}
        return {"source": self.nodes[0], "sink": self.nodes[1], "links": links}


def read_structure(
    given: Any, parts: Sequence[str], noun: str, ends_of: Callable[[], Sequence[tuple[str, str]]]
) -> Structure:
    """Read the key `structure` over some named parts.

    `noun` is what messages call a part. `ends_of` reads the two nodes of each, if needed.
    """
    keys = set(given) if isinstance(given, Mapping) else set()
    if given is None or (isinstance(given, str) and given.casefold() == "series"):
        return Structure([[part] for part in range(len(parts))])
    if keys == {"cut_sets"}:
        return Structure(_cut_sets(given["cut_sets"], parts, noun))
    if keys == {"source", "sink"}:
        return read_graph(given["source"], given["sink"], ends_of(), noun, "structure")
    raise InputError(f"{quote(given)} is no structure; give {_FORMS}", key="structure")


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping)


def _cut_sets(given: Any, parts: Sequence[str], noun: str) -> list[list[int]]:
    """The cut sets as sorted places among the parts. A part in none of them gets a warning."""
    key, place = "structure.cut_sets", {name: at for at, name in enumerate(parts)}
    cuts = list(given) if _is_list(given) else []
    if not cuts or not all(_is_list(cut) and cut for cut in cuts):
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
