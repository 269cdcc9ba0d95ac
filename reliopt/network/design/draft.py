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
    """Links with the same gene exclude each other. Those that exist already have -1."""
    amounts: Floats2D
    """What each link takes of each resource that is minimised or limited."""
    caps: Floats
    most_degree: Ints


@by_reference
class Draft(NamedTuple):
    present: Flags
    holder: Ints
    """The link that each gene builds, or -1."""
    degree: Ints
    used: Floats


def new_draft(rules: Rules, present: Flags) -> Draft:
    holder, built = np.full(len(present), -1), np.flatnonzero(present & (rules.gene >= 0))
    holder[rules.gene[built]] = built
    degree = np.bincount(rules.graph.ends[present].ravel(), minlength=len(rules.most_degree))
    return Draft(present.copy(), holder, degree, rules.amounts[:, present].sum(axis=1))


@lean
def flip(rules: Rules, draft: Draft, link: int) -> None:
    """Build a new link, or take it away."""
    sign = -1 if draft.present[link] else 1
    draft.present[link], draft.holder[rules.gene[link]] = sign > 0, link if sign > 0 else -1
    draft.degree[rules.graph.ends[link, 0]] += sign
    draft.degree[rules.graph.ends[link, 1]] += sign
    for resource in range(len(draft.used)):
        draft.used[resource] += sign * rules.amounts[resource, link]


@lean
def has_place(rules: Rules, draft: Draft, link: int) -> bool:
    """Whether a link is new and of some use, and its gene and both its ends are free for it."""
    one, other = rules.graph.ends[link, 0], rules.graph.ends[link, 1]
    useful = rules.gene[link] >= 0 and rules.graph.up[link] > 0 and one != other
    room = (
        draft.degree[one] < rules.most_degree[one]
        and draft.degree[other] < rules.most_degree[other]
    )
    return bool(useful and room and draft.holder[rules.gene[link]] < 0)


@lean
def can_add(rules: Rules, draft: Draft, link: int) -> bool:
    affordable = has_place(rules, draft, link)
    for resource in range(len(draft.used)):
        affordable &= draft.used[resource] + rules.amounts[resource, link] <= rules.caps[resource]
    return affordable
