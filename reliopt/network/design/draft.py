"""A design that kernels change a link at a time, and the rules that it must keep."""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Floats2D, Ints, by_reference
from reliopt._support.kernels import lean
from reliopt.network.engine.graph import Graph


@by_reference
class Rules(NamedTuple):
    graph: Graph
    gene: Ints
    """Links with the same gene exclude each other. Those that are always there have -1."""
    amounts: Floats2D
    """What each link takes of each resource that is minimised or limited."""
    caps: Floats
    most_degree: Ints
    on_old_route: Flags
    """The links of the genes that always hold one, for which room is kept at both ends."""
    room_kept: Ints
    """How many such genes each node has."""


@by_reference
class Draft(NamedTuple):
    present: Flags
    holder: Ints
    """The link that each gene builds, or -1."""
    degree: Ints
    taken: Ints
    """What counts against each node's `most_degree`: its links, and the room that is kept."""
    used: Floats


def new_draft(rules: Rules, present: Flags) -> Draft:
    holder, built = np.full(len(present), -1), np.flatnonzero(present & (rules.gene >= 0))
    holder[rules.gene[built]] = built
    ends, size = rules.graph.ends, len(rules.most_degree)
    degree = np.bincount(ends[present].ravel(), minlength=size)
    others = np.bincount(ends[present & ~rules.on_old_route].ravel(), minlength=size)
    taken = others + rules.room_kept
    return Draft(present.copy(), holder, degree, taken, rules.amounts[:, present].sum(axis=1))


@lean
def flip(rules: Rules, draft: Draft, link: int) -> None:
    """Build a new link, or take it away."""
    sign = -1 if draft.present[link] else 1
    draft.present[link], draft.holder[rules.gene[link]] = sign > 0, link if sign > 0 else -1
    for side in range(2):
        draft.degree[rules.graph.ends[link, side]] += sign
        draft.taken[rules.graph.ends[link, side]] += 0 if rules.on_old_route[link] else sign
    for resource in range(len(draft.used)):
        draft.used[resource] += sign * rules.amounts[resource, link]


@lean
def load(rules: Rules, draft: Draft, present: Flags) -> None:
    """Change the draft into a design that has all the links which are always there."""
    for link in range(len(present)):
        if draft.present[link] and not present[link]:
            flip(rules, draft, link)
    for link in range(len(present)):
        if present[link] and not draft.present[link]:
            flip(rules, draft, link)


@lean
def has_place(rules: Rules, draft: Draft, link: int) -> bool:
    """Whether a link is new and of some use, and its gene and both its ends are free for it."""
    one, other = rules.graph.ends[link, 0], rules.graph.ends[link, 1]
    useful = rules.gene[link] >= 0 and rules.graph.up[link] > 0 and one != other
    room = rules.on_old_route[link] or (
        draft.taken[one] < rules.most_degree[one] and draft.taken[other] < rules.most_degree[other]
    )
    return bool(useful and room and draft.holder[rules.gene[link]] < 0)


@lean
def can_add(rules: Rules, draft: Draft, link: int) -> bool:
    affordable = has_place(rules, draft, link)
    for resource in range(len(draft.used)):
        affordable &= draft.used[resource] + rules.amounts[resource, link] <= rules.caps[resource]
    return affordable
