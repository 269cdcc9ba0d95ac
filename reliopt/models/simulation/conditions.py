"""Structure functions in compiled code: cut sets and graphs as they are, and trees as diagrams.

The state of a system is an array of `counts`, such as the failed units of each group. A part of a
structure is down while its counter is at or above a threshold.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints, by_reference
from reliopt._support.kernels import lean
from reliopt.core.errors import InputError, quote
from reliopt.models.simulation.diagrams import NODE, nodes_of, walk
from reliopt.models.simulation.ragged import RaggedArray, pack
from reliopt.models.structure.diagram import Diagram
from reliopt.models.structure.structure import Structure

_SOURCE, _SINK, _UNSEEN = 0, 1, -1


@dataclass(frozen=True)
class Condition:
    """A structure function whose parts read counters."""

    structure: Structure
    parts: Sequence[tuple[int, int]]
    """For each part of the structure, its counter and the count from which it is down."""
    key: str = "structure"
    noun: str = "part"
    """What errors call a part."""

    @cached_property
    def diagram(self) -> Diagram:
        """The decision diagram. Only a tree needs one."""
        return self.structure.diagram(len(self.parts), self.key)

    @cached_property
    def others(self) -> tuple[Floats, Floats]:
        """The probability that each event which is no part holds, and that it does not."""
        events = self.structure.other_events
        if timed := [name for name, model in events.items() if model.depends_on_time]:
            cause = f"the event {quote(timed[0])} of the tree depends on time"
            if len(timed) > 1:
                cause += f" (as do {len(timed) - 1:,} more)"
            fix = f"fix its probability with overrides = {{ {quote(timed[0])} = 0.01 }}"
            raise InputError(f"{cause}; make it a {self.noun}, or {fix}", key=self.key)
        return self.structure.other_probabilities(None, self.key)

    @property
    def uncertain_events(self) -> list[str]:
        """The events that are no parts, and whose probability is neither 0 nor 1."""
        events = zip(self.structure.other_events, *self.others, strict=True)
        return [name for name, holds, lacks in events if holds and lacks]

    @property
    def steps(self) -> int:
        """About the most steps that it takes to evaluate."""
        return self.diagram.size if self.uncertain_events else len(self.parts)

    def probability_all_up(self) -> float:
        """The probability that it holds while none of its parts is down."""
        if not self.structure.tree:
            return 0.0
        holds, lacks = (
            np.append(np.full(len(self.parts), part), others)[:, None]
            for part, others in zip((0.0, 1.0), self.others, strict=True)
        )
        holds, lacks = self.diagram.probabilities(holds, lacks)
        return float(holds[0]) if lacks[0] else 1.0


@by_reference
class Conditions(NamedTuple):
    """Conditions as arrays. Condition i has the groups from `first[i]` up to `first[i + 1]`.

    A group is a cut set, or the links at one node of a graph. Each of its items is a counter, the
    count from which that is down, and for a link the node at its other end.
    """

    first: Ints
    is_graph: Flags
    groups: RaggedArray
    roots: Ints
    """For a tree, which has no groups, the literal of its root among the `nodes`; else -1."""
    nodes: Annotated[np.ndarray, NODE]


@by_reference
class SearchBuffers(NamedTuple):
    """The working arrays of a breadth-first search: its queue, and how it reached each node."""

    queue: Ints
    came_from: Ints
    came_by: Ints
    nodes: Annotated[np.ndarray, NODE]
    """A copy of the nodes of the diagrams, in which a walk keeps its notes."""


def compile_conditions(conditions: Sequence[Condition]) -> Conditions:
    """Turn conditions into the arrays that `probabilities` reads."""
    groups: list[list[tuple[int, int, int]]] = []
    first = [0]
    for structure, parts in ((each.structure, each.parts) for each in conditions):
        groups += [[(*parts[part], 0) for part in cut] for cut in structure.cut_sets]
        groups += [[] for _ in structure.nodes]
        for part, ends in enumerate(structure.ends):
            for near, far in (ends, ends[::-1]):
                groups[first[-1] + near].append((*parts[part], far))
        first.append(len(groups))
    is_graph = np.array([bool(each.structure.ends) for each in conditions], bool)
    return Conditions(np.array(first), is_graph, pack(groups, 3), *_diagrams(conditions))


def _diagrams(conditions: Sequence[Condition]) -> tuple[Ints, np.ndarray]:
    """The root of each condition, and the nodes of all. One that is listed twice is held once."""
    roots: dict[int, int] = {}
    tables, offset = [], 0
    for each in conditions:
        if each.structure.tree and id(each) not in roots:
            others = each.others  # its error need not wait for the diagram
            tables.append(nodes_of(each.diagram, each.parts, others, offset))
            roots[id(each)] = each.diagram.root + 2 * offset
            offset += len(tables[-1])
    nodes = np.concatenate([np.zeros(0, NODE), *tables], dtype=NODE)
    return np.array([roots.get(id(each), -1) for each in conditions], np.int64), nodes


def new_search_buffers(conditions: Conditions) -> SearchBuffers:
    """Buffers that are large enough for any of these conditions."""
    size = np.diff(conditions.first).max(initial=0) + 2
    queue, came_from, came_by = np.zeros((3, size), np.int64)
    return SearchBuffers(queue, came_from, came_by, conditions.nodes.copy())


@lean
def probabilities(
    conditions: Conditions, index: int, counts: Ints, search: SearchBuffers
) -> tuple[float, float]:
    """The probability that the condition with this index holds, and that it does not.

    They are 0 and 1, unless it is a tree with events that are no parts.
    """
    if conditions.roots[index] >= 0:
        return walk(search.nodes, conditions.roots[index], counts)
    start, items = conditions.groups
    first, stop = conditions.first[index], conditions.first[index + 1]
    if conditions.is_graph[index]:
        severed = _is_disconnected(conditions.groups, first, stop, counts, search)
        return (1.0, 0.0) if severed else (0.0, 1.0)
    for cut in range(first, stop):
        at = start[cut]
        while at < start[cut + 1] and counts[items[at, 0]] >= items[at, 1]:
            at += 1
        if at == start[cut + 1]:
            return 1.0, 0.0
    return 0.0, 1.0


@lean
def _is_disconnected(
    groups: RaggedArray, first: int, stop: int, counts: Ints, search: SearchBuffers
) -> bool:
    """Whether no path of working links joins the source to the sink."""
    start, items = groups
    queue, came_from, came_by = search.queue, search.came_from, search.came_by
    for node in range(stop - first):
        came_from[node] = _UNSEEN
    queue[0] = came_from[_SOURCE] = _SOURCE
    done, count = 0, 1
    while done < count:
        node = queue[done]
        done += 1
        for at in range(start[first + node], start[first + node + 1]):
            far = items[at, 2]
            if came_from[far] == _UNSEEN and counts[items[at, 0]] < items[at, 1]:
                came_from[far], came_by[far] = node, items[at, 0]
                if far == _SINK:
                    return False
                queue[count] = far
                count += 1
    return True


@lean
def stamp_path(search: SearchBuffers, stamps: Ints, stamp: int) -> None:
    """Write `stamp` for the counter of each link on the path that the last search found."""
    node = _SINK
    while node != _SOURCE:
        stamps[search.came_by[node]] = stamp
        node = search.came_from[node]
