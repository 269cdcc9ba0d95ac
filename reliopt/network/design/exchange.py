"""Connects the terminals where `max_degree` has left the greedy choice of links stuck.

A random link is built at a node that has room, and its other end gives up a link if it must. With
two links to a node, these are the rotations by which Posa (1976) finds a Hamiltonian path.
"""

from reliopt._support.arrays import Ints
from reliopt._support.draws import Stream, below
from reliopt._support.kernels import inner, kernel, lean
from reliopt.network.design.draft import Draft, Rules, flip, has_place
from reliopt.network.engine.graph import Adjacency, count_true, find, singletons, unite

_STEPS = 30  # for each node


@kernel
def connect_by_exchanges(
    rules: Rules, draft: Draft, candidates_at: Adjacency, order: Ints, stream: Stream
) -> bool:
    """Whether the draft could be made a forest that connects the terminals.

    `order` lists the links by rising price.
    """
    for _ in range(_STEPS * len(draft.degree)):
        if _grow_forest(rules, draft, order) <= 1:
            return True
        _exchange(rules, draft, candidates_at, stream)
    return False


@inner
def _grow_forest(rules: Rules, draft: Draft, order: Ints) -> int:
    """Drop new links that close cycles, join what parts can be, and count those with terminals."""
    ends, up, _, terminal, _ = rules.graph
    leader, has_terminal, parts = singletons(len(terminal)), terminal.copy(), count_true(terminal)
    for turn in range(3):  # existing links, those that are built, and those that could be
        for link in order:
            own_turn = 0 if rules.gene[link] < 0 else 1 if draft.present[link] else 2
            if own_turn != turn or up[link] == 0:
                continue
            if turn == 2 and not (parts > 1 and has_place(rules, draft, link)):
                continue
            one, other = find(leader, ends[link, 0]), find(leader, ends[link, 1])
            joins = unite(leader, one, other)
            if joins:
                parts -= has_terminal[one] and has_terminal[other]
                has_terminal[min(one, other)] = has_terminal[one] or has_terminal[other]
            if turn > 0 and joins != draft.present[link]:
                flip(rules, draft, link)
    return parts


@lean
def _exchange(rules: Rules, draft: Draft, candidates_at: Adjacency, stream: Stream) -> None:
    link, far, seen = -1, -1, 0
    for node in range(len(draft.degree)):
        if draft.taken[node] < rules.most_degree[node]:
            for at in range(candidates_at.start[node], candidates_at.start[node + 1]):
                if draft.holder[rules.gene[candidates_at.link[at]]] < 0:
                    seen += 1
                    if below(stream, seen) == 0:
                        link, far = candidates_at.link[at], candidates_at.node[at]
    if link < 0:
        return
    dropped, seen = -1, 0
    for at in range(candidates_at.start[far], candidates_at.start[far + 1]):
        if draft.present[candidates_at.link[at]]:
            seen += 1
            if below(stream, seen) == 0:
                dropped = candidates_at.link[at]
    if dropped >= 0:
        flip(rules, draft, dropped)
    if has_place(rules, draft, link):
        flip(rules, draft, link)
