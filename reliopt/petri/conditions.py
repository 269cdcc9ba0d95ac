"""Structure functions of a marking: a cut set is wholly marked, or marked links sever a graph."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Ints
from reliopt._support.kernels import lean
from reliopt.petri.ragged import RaggedArray, pack
from reliopt.structure.reading import Structure

_SOURCE, _SINK, _UNSEEN = 0, 1, -1


class Condition(NamedTuple):
    """A structure function whose parts are places."""

    structure: Structure
    parts: Sequence[tuple[int, int]]
    """For each part of the structure, a place and the tokens from which the part is down."""


class Conditions(NamedTuple):
    """Conditions as arrays. Condition i has the groups from `first[i]` up to `first[i + 1]`.

    A group is a cut set, or the links at one node of a graph. Each of its items is a place, the
    tokens from which that is down, and for a link the node at its other end.
    """

    first: Ints
    is_graph: Flags
    groups: RaggedArray


class SearchBuffers(NamedTuple):
    """The working arrays of a breadth-first search: its queue, and how it reached each node."""

    queue: Ints
    came_from: Ints
    came_by: Ints


def compile_conditions(conditions: Sequence[Condition]) -> Conditions:
    """Turn conditions into the arrays that `holds` reads."""
    groups: list[list[tuple[int, int, int]]] = []
    first = [0]
    for structure, parts in conditions:
        groups += [[(*parts[part], 0) for part in cut] for cut in structure.cut_sets]
        groups += [[] for _ in structure.nodes]
        for part, ends in enumerate(structure.ends):
            for near, far in (ends, ends[::-1]):
                groups[first[-1] + near].append((*parts[part], far))
        first.append(len(groups))
    is_graph = np.array([bool(each.structure.ends) for each in conditions], bool)
    return Conditions(np.array(first), is_graph, pack(groups, 3))


def new_search_buffers(conditions: Conditions) -> SearchBuffers:
    """Buffers that are large enough for any of these conditions."""
    return SearchBuffers(*np.zeros((3, np.diff(conditions.first).max(initial=0) + 2), np.int64))


@lean
def holds(conditions: Conditions, index: int, marking: Ints, search: SearchBuffers) -> bool:
    """Whether the condition with this index holds in a marking."""
    start, items = conditions.groups
    first, stop = conditions.first[index], conditions.first[index + 1]
    if conditions.is_graph[index]:
        return _is_disconnected(conditions.groups, first, stop, marking, search)
    for cut in range(first, stop):
        at = start[cut]
        while at < start[cut + 1] and marking[items[at, 0]] >= items[at, 1]:
            at += 1
        if at == start[cut + 1]:
            return True
    return False


@lean
def _is_disconnected(
    groups: RaggedArray, first: int, stop: int, marking: Ints, search: SearchBuffers
) -> bool:
    """Whether no path of unmarked links joins the source to the sink."""
    start, items = groups
    queue, came_from, came_by = search
    for node in range(stop - first):
        came_from[node] = _UNSEEN
    queue[0] = came_from[_SOURCE] = _SOURCE
    done, count = 0, 1
    while done < count:
        node = queue[done]
        done += 1
        for at in range(start[first + node], start[first + node + 1]):
            far = items[at, 2]
            if came_from[far] == _UNSEEN and marking[items[at, 0]] < items[at, 1]:
                came_from[far], came_by[far] = node, items[at, 0]
                if far == _SINK:
                    return False
                queue[count] = far
                count += 1
    return True


@lean
def stamp_path(search: SearchBuffers, stamps: Ints, stamp: int) -> None:
    """Write `stamp` for each place on the path that the last search of a graph found."""
    node = _SINK
    while node != _SOURCE:
        stamps[search.came_by[node]] = stamp
        node = search.came_from[node]
