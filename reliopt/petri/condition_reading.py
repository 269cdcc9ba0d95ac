"""Reads a condition on the marking, in any of the forms of a structure."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.words import identifier
from reliopt.models.simulation.conditions import Condition
from reliopt.models.structure.blocks import BLOCK_KEYS
from reliopt.models.structure.reading import read_gates, read_graph
from reliopt.models.structure.structure import Structure
from reliopt.petri.net import ALL

_CONDITIONS = (
    "a place, { place = tokens }, { any = [...] }, "
    '{ cut_sets = [["a", "b"], ...] }, { path_sets = [[...], ...] }, '
    '{ series = [...] }, { parallel = [...] }, { k = 2, of = [...] }, { tree = "model.xml" } or '
    "{ source = ..., sink = ..., links = { place = [node, node] } }"
)


class PlacedTree(NamedTuple):
    """A structure with a tree that has been read already, and the place for each of its parts."""

    structure: Structure
    places: Sequence[str]


def check_certain(condition: Condition, key: str) -> None:
    """Refuse a condition for `first`, `until` or `ever` unless the marking alone decides it."""
    if events := condition.uncertain_events:
        cause = f"the event {quote(events[0])} of the tree is no place"
        if len(events) > 1:
            cause += f" (nor are {len(events) - 1:,} more)"
        cause += ", and its probability does not say when it holds"
        fix = f"fix it at 0 or 1 with overrides = {{ {quote(events[0])} = 0 }}"
        raise InputError(f"{cause}; make it a place, or {fix}", key=key)


def known_name(name: str, known: Mapping[str, object], noun: str, key: str) -> str:
    """The name, if it is among the `known` ones; any other is an error."""
    if name not in known:
        fix = f"; {suggest(name, known)}" if known else ""
        raise InputError(f"{quote(name)} is no {noun}{fix}", key=key)
    return name


def read_condition(given: Any, places: Mapping[str, int], key: str) -> Condition:
    """Read a condition: some places, several cut sets of them, a graph, blocks or a tree."""
    if _has_gates(given):
        given = PlacedTree(read_gates(given, list(places), "place", key), list(places))
    if isinstance(given, PlacedTree):
        return _over_named_places(given, places, key)
    keys = set(given) if isinstance(given, Mapping) else None
    if keys == {"source", "sink", "links"} and isinstance(given["links"], Mapping):
        ends = list(given["links"].values())
        if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in ends):
            raise InputError("give each place the two nodes that it lies between", key=key)
        links = [(identifier(one), identifier(other)) for one, other in ends]
        graph = read_graph(given["source"], given["sink"], links, "link", key)
        return Condition(graph, _parts(list(given["links"]), places, key))
    groups = [_parts(cut, places, key) for cut in _cut_sets(given, key)]
    starts = np.cumsum([0, *map(len, groups)]).tolist()
    cut_sets = [list(range(start, stop)) for start, stop in itertools.pairwise(starts)]
    return Condition(Structure(cut_sets), [part for group in groups for part in group])


def _cut_sets(given: Any, key: str) -> list[Any]:
    """The sets of places of which one must be marked."""
    keys = set(given) if isinstance(given, Mapping) else None
    is_any = keys == {"any"} and type(given["any"]) is not int
    cuts = given["any"] if is_any else given["cut_sets"] if keys == {"cut_sets"} else [given]
    if not isinstance(cuts, list | tuple) or not cuts:
        raise InputError(f"{quote(given)} is no condition; give {_CONDITIONS}", key=key)
    if is_any and any(
        _has_gates(cut) or (isinstance(cut, Mapping) and "links" in cut) for cut in cuts
    ):
        cause = "any takes places and cut sets; to join blocks, write { series = [...] }"
        raise InputError(cause, key=key)
    return [each for cut in cuts for each in _cut_sets(cut, key)] if is_any else list(cuts)


def _has_gates(given: Any) -> bool:
    """Whether these are blocks, path sets or a tree, and not places that have such names."""
    if not isinstance(given, Mapping) or "cut_sets" in given:
        return False
    if "tree" in given:
        return type(given["tree"]) is not int
    return set(given) in BLOCK_KEYS and any(type(each) is not int for each in given.values())


def _over_named_places(given: PlacedTree, places: Mapping[str, int], key: str) -> Condition:
    """The condition of a tree, whose parts are only the places that it names."""
    structure, names = given
    assert structure.tree
    named = [at for at, event in enumerate(structure.events) if event in structure.tree.events]
    structure = replace(structure, events=[structure.events[at] for at in named])
    return Condition(structure, [(places[names[at]], 1) for at in named], key, "place")


def _parts(given: Any, places: Mapping[str, int], key: str) -> Sequence[tuple[int, int]]:
    """Each place of a cut set and its least tokens, from a name, a list or a mapping."""
    listed = given if isinstance(given, list | tuple) else [given]
    pairs = list(given.items()) if isinstance(given, Mapping) else [(name, 1) for name in listed]
    if not pairs or not all(type(least) is int and 1 <= least < ALL for _, least in pairs):
        raise InputError(f"{quote(given)} is no condition; give {_CONDITIONS}", key=key)
    return [(places[known_name(identifier(name), places, "place", key)], n) for name, n in pairs]
