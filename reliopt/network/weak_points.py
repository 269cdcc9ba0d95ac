"""The single points of failure of a network, by name."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from reliopt._support.arrays import Flags, Ints
from reliopt._support.numbers import counted, listed
from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.words import keyword
from reliopt.network.engine.graph import subgraph
from reliopt.network.engine.groups import among
from reliopt.network.engine.weak_points import GROUP, KINDS, LINK, Arcs, weak_points
from reliopt.network.measures import usable_links
from reliopt.network.model import Network

_MOST_NAMED = 3


class WeakPoints:
    """Finds the links, nodes and groups whose loss alone parts the terminals of a design."""

    def __init__(self, network: Network) -> None:
        self.network, self._usable = network, usable_links(network.graph)
        graph = network.graph
        reaching_out = graph.terminal.sum() == 1  # as for the measure reach
        self._graph = graph._replace(terminal=graph.terminal | reaching_out)

    def find(self, present: Flags, kinds: Sequence[str] = KINDS, most: int = 2**62) -> Ints | None:
        """Up to `most` rows of a kind and a number; None if the terminals are apart as it is."""
        network, kept = self.network, present & self._usable
        found = weak_points(
            subgraph(self._graph, kept),
            Arcs(network.arcs.one_way[kept], network.arcs.root),
            among(network.risk_groups.groups, kept),
            np.array([kind in kinds for kind in KINDS]),
            most,
        )
        if len(found) and found[0, 0] < 0:
            return None
        links = found[:, 0] == LINK
        found[links, 1] = np.flatnonzero(kept)[found[links, 1]]
        return found

    def rows(self, present: Flags) -> list[dict[str, Any]]:
        """The table `weak_points`: each one's kind and name, and its probability of failing."""
        found, graph = self.find(present), self.network.graph
        down = graph.down, graph.node_down, self.network.risk_groups.groups.down
        return [
            {"kind": KINDS[kind], "name": self.name(kind, at), "probability": float(down[kind][at])}
            for kind, at in ([] if found is None else found.tolist())
        ]

    def name(self, kind: int, number: int) -> str:
        if kind == LINK:
            return " - ".join(self.network.ends(number))
        return (self.network.risk_groups.names if kind == GROUP else self.network.nodes)[number]


def in_words(rows: Sequence[dict[str, Any]]) -> str:
    """A sentence on the rows of `weak_points`; empty if there are none."""
    if not rows:
        return ""
    if len(rows) > _MOST_NAMED:
        return f"The network has {counted(len(rows), 'single point')} of failure; see weak_points."
    names = listed([f"the {row['kind']} {row['name']}" for row in rows])
    verb = "is a single point" if len(rows) == 1 else "are single points"
    return f"T{names[1:]} {verb} of failure."


def read_survive(survive: object, network: Network) -> tuple[str, ...]:
    """The kinds of single failure that a design must survive, in the order of `KINDS`."""
    if survive is None:
        return ()
    given = survive if isinstance(survive, list | tuple | set) else [survive]
    kinds = [keyword(each, KINDS) for each in given]
    for kind in kinds:
        if kind not in KINDS:
            cause = f"{quote(kind)} is nothing that can fail; {suggest(kind, KINDS)}"
            raise InputError(cause, key="survive")
    if "group" in kinds and not network.risk_groups.names:
        raise InputError("there are no groups to survive; give risk_groups", key="survive")
    return tuple(kind for kind in KINDS if kind in kinds)
