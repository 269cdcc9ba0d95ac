"""Finds some design that can work within `max_degree`, or proves that there is none."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.network.design.draft import Rules, new_draft
from reliopt.network.engine.graph import parts_of, with_only

Test = Callable[[Flags], bool]
"""Whether some links can work. Adding links to a set that passes must not make it fail."""


class Found(NamedTuple):
    present: Flags | None
    impossible: bool = False


def open_links(rules: Rules, present: Flags) -> Flags:
    """The new links that are of some use, and whose gene and both of whose ends are free."""
    draft, ends = new_draft(rules, present), rules.graph.ends
    useful = (rules.gene >= 0) & (rules.graph.up > 0) & (ends[:, 0] != ends[:, 1])
    room = (draft.taken < rules.most_degree)[ends].all(axis=1) | rules.on_old_route
    links: Flags = useful & room & (draft.holder[rules.gene] < 0)
    return links


def grown(rules: Rules, present: Flags, prices: Floats, works: Test) -> Flags | None:
    """The design with cheap links added until it can work; None if the room runs out first."""
    present = present.copy()
    while not works(present):
        links = np.flatnonzero(open_links(rules, present))
        if not len(links):
            return None
        for link in links[np.argsort(prices[links])][: 1 + present.sum() // 4]:
            present[link] = open_links(rules, present)[link]
    return present


def backtrack(rules: Rules, prices: Floats, works: Test, most_branches: int) -> Found:
    """Build or bar each link in turn, while all those that are still open would be enough."""
    waiting = [(rules.gene < 0, np.zeros(len(prices), bool))]
    for _ in range(most_branches):
        built, barred = waiting.pop()
        if works(built):
            return Found(built)
        free = open_links(rules, built) & ~barred
        if works(built | free):
            link = np.arange(len(prices)) == _most_needed(rules, built, free, prices)
            waiting += [(built, barred | link), (built | link, barred)]
        if not waiting:
            return Found(None, impossible=True)
    return Found(None)


def _most_needed(rules: Rules, built: Flags, free: Flags, prices: Floats) -> int:
    """The cheapest free link, out of the part with terminals that has fewest if there are parts."""
    part = parts_of(with_only(rules.graph, built))
    apart, ends = np.unique(part[rules.graph.terminal]), part[rules.graph.ends]
    if len(apart) > 1:
        free = free & (ends[:, 0] != ends[:, 1])
        exits = np.bincount(ends[free].ravel(), minlength=len(part))
        free &= (ends == apart[exits[apart].argmin()]).any(axis=1)
    return int(np.where(free, prices, np.inf).argmin())
