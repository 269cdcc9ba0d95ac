"""How much a structure can carry: capacities add in parallel, and the least counts in series."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, quote
from reliopt.models.structure.formats.tree import FaultTree
from reliopt.models.structure.structure import Structure

_MOST_CUTS = 2_000
_SOURCE, _SINK = 0, 1


class Block(NamedTuple):
    """Parts, by their numbers, and inner blocks that carry a flow together.

    A series is in the order of the flow. A parallel block carries nothing unless `required` of its
    members carry something. A mesh carries the least that any of its `cuts` does.
    """

    form: Literal["series", "parallel", "mesh"]
    members: tuple["Block | int", ...]
    required: int = 1
    cuts: tuple[tuple[int, ...], ...] = ()
    """Of a mesh: its minimal cut sets, as places among the members."""
    ends: tuple[tuple[int, int], ...] = ()
    """Of a mesh that is a graph: the nodes of each member. The flow goes from node 0 to node 1."""


Link = tuple[int, int, Block | int]
"""Two nodes, and what lies between them, in order from the first to the second."""


def flow_of(structure: Structure) -> Block:
    """The blocks of a structure, as one series. Raises InputError if it has no capacities."""
    if structure.tree:
        return _in_series([_of_tree(structure.tree, structure.events)])
    if structure.ends:
        return _in_series([_of_graph(structure.ends)])
    if all(len(cut) == 1 for cut in structure.cut_sets):
        return _in_series(list(dict.fromkeys(cut[0] for cut in structure.cut_sets)))
    parts = sorted(set().union(*structure.cut_sets))
    place = {part: at for at, part in enumerate(parts)}
    cuts = tuple(tuple(place[part] for part in cut) for cut in structure.cut_sets)
    return _in_series([Block("mesh", tuple(parts), cuts=cuts)])


def parts_of(block: Block | int) -> list[int]:
    """The parts in a block, at any depth."""
    if isinstance(block, int):
        return [block]
    return [part for member in block.members for part in parts_of(member)]


def throughput(block: Block | int, capacities: Floats) -> Floats:
    """What a block can carry. The last axis of `capacities` has an entry for each part."""
    if isinstance(block, int):
        return capacities[..., block]
    carried = np.stack([throughput(member, capacities) for member in block.members])
    if block.form == "series":
        return np.asarray(carried.min(axis=0))
    if block.form == "mesh":
        return np.asarray(np.min([carried[list(cut)].sum(axis=0) for cut in block.cuts], axis=0))
    return np.where((carried > 0).sum(axis=0) >= block.required, carried.sum(axis=0), 0.0)


def _joined(form: Literal["series", "parallel"], members: Sequence[Block | int]) -> Block:
    """A block of this form, into which inner blocks of the same form are merged."""
    merged: list[Block | int] = []
    for member in members:
        if isinstance(member, Block) and member.form == form and member.required == 1:
            merged += member.members
        else:
            merged.append(member)
    return Block(form, tuple(merged))


def _in_series(members: Sequence[Block | int]) -> Block:
    return _joined("series", members)


def _of_tree(tree: FaultTree, events: Sequence[str]) -> Block | int:
    """The blocks whose failure a fault tree describes."""
    fix = "give it as blocks in which each stands once, as cut sets or as a graph"
    made: dict[str, Block | int] = {name: part for part, name in enumerate(events)}
    if others := [name for name in tree.events if name not in made]:
        cause = f"the event {quote(others[0])} has no capacity, as it is no subsystem"
        raise InputError(cause, key="structure")
    uses = Counter(name for gate in tree.gates.values() for name in gate.inputs)
    if repeated := [name for name, count in uses.items() if count > 1]:
        cause = f"{quote(repeated[0])} stands in several places, so its capacity would count twice"
        raise InputError(f"{cause}; {fix}", key="structure")
    for name, gate in tree.gates.items():
        members = [made[each] for each in gate.inputs]
        if gate.connective == "or":
            made[name] = _in_series(members)
        elif gate.connective == "and":
            made[name] = _joined("parallel", members)
        elif gate.connective == "atleast":
            made[name] = Block("parallel", tuple(members), len(members) - gate.k + 1)
        else:
            cause = f"the {gate.connective} gate {quote(name)} has no meaning for capacities"
            raise InputError(f"{cause}; {fix}", key="structure")
    return made[tree.top]


def _of_graph(ends: Sequence[tuple[int, int]]) -> Block | int:
    """Reduce a graph by merging links in series and in parallel. What is left is meshed."""
    import networkx as nx

    graph = nx.Graph([(_SOURCE, _SINK), *ends])
    on_paths = next(each for each in nx.biconnected_components(graph) if {_SOURCE, _SINK} <= each)
    links: list[Link] = [
        (one, other, part)
        for part, (one, other) in enumerate(ends)
        if one != other and {one, other} <= on_paths
    ]
    while len(fewer := _merged_in_series(_merged_in_parallel(links))) < len(links):
        links = fewer
    return _in_series(list(_stretches(links)))


def _leaving(link: Link, node: int) -> Link:
    """A link as it is met from one of its nodes."""
    one, other, block = link
    return link if one == node else (other, one, _reversed(block))


def _reversed(block: Block | int) -> Block | int:
    if isinstance(block, int):
        return block
    members = [_reversed(each) for each in block.members]
    return block._replace(members=tuple(members[::-1] if block.form == "series" else members))


def _merged_in_parallel(links: Sequence[Link]) -> list[Link]:
    between: dict[tuple[int, int], list[Block | int]] = {}
    for link in links:
        one, other, block = _leaving(link, min(link[:2]))
        between.setdefault((one, other), []).append(block)
    return [
        (*nodes, _joined("parallel", blocks) if len(blocks) > 1 else blocks[0])
        for nodes, blocks in between.items()
    ]


def _merged_in_series(links: Sequence[Link]) -> list[Link]:
    """Join each chain of links whose inner nodes have no other link."""
    at_node: dict[int, list[Link]] = {}
    for link in links:
        for node in link[:2]:
            at_node.setdefault(node, []).append(link)
    inner = {node for node, own in at_node.items() if len(own) == 2} - {_SOURCE, _SINK}
    chains = []
    for start in sorted(at_node.keys() - inner):
        for link in at_node[start]:
            _, node, block = _leaving(link, start)
            blocks = [block]
            while node in inner:
                link = next(each for each in at_node[node] if each is not link)
                _, node, block = _leaving(link, node)
                blocks.append(block)
            if start < node:  # each chain is met from both of its ends
                chains.append((start, node, _in_series(blocks) if len(blocks) > 1 else block))
    return chains


def _stretches(links: Sequence[Link]) -> Iterator[Block | int]:
    """The pieces of a graph between the nodes that every path passes, from the source on."""
    import networkx as nx

    graph = nx.Graph([link[:2] for link in links])
    joints = {_SOURCE, _SINK, *nx.articulation_points(graph)}
    pieces = list(nx.biconnected_components(graph))
    passed = [node for node in nx.shortest_path(graph, _SOURCE, _SINK) if node in joints]
    for inlet, outlet in itertools.pairwise(passed):
        nodes = next(each for each in pieces if {inlet, outlet} <= each)
        own = [link for link in links if nodes.issuperset(link[:2])]
        yield _leaving(own[0], inlet)[2] if len(own) == 1 else _mesh(own, inlet, outlet)


def _mesh(links: Sequence[Link], inlet: int, outlet: int) -> Block:
    nodes = dict.fromkeys([inlet, outlet, *(node for link in links for node in link[:2])])
    number = {node: at for at, node in enumerate(nodes)}
    ends = tuple((number[one], number[other]) for one, other, _ in links)
    cuts = tuple(itertools.islice(_minimal_cuts(ends), _MOST_CUTS + 1))
    if len(cuts) > _MOST_CUTS:
        cause = f"it is too meshed for capacities, with over {_MOST_CUTS:,} minimal cut sets"
        raise InputError(f'{cause}; for a network, use the measure "flow"', key="structure")
    return Block("mesh", tuple(link[2] for link in links), cuts=cuts, ends=ends)


def _minimal_cuts(ends: Sequence[tuple[int, int]]) -> Iterator[tuple[int, ...]]:
    """The links between each two connected sides of a graph, of which one holds the source."""
    import networkx as nx

    graph = nx.Graph(ends)

    def closed(side: frozenset[int]) -> frozenset[int]:
        """A side of the source, with every node that it cuts off from the sink."""
        beyond = nx.node_connected_component(graph.subgraph(graph.nodes - side), _SINK)
        return frozenset(graph.nodes - beyond)

    waiting = [closed(frozenset([_SOURCE]))]
    seen = set(waiting)
    while waiting:
        side = waiting.pop()
        yield tuple(at for at, (one, other) in enumerate(ends) if (one in side) != (other in side))
        for node in sorted(nx.node_boundary(graph, side) - {_SINK}):
            if (larger := closed(side | {node})) not in seen:
                seen.add(larger)
                waiting.append(larger)
