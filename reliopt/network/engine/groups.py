"""Shared-risk groups: sets of links that fail together, whatever else they do.

Any measure is its mean over the scenarios, each a set of groups that have failed. The likeliest
scenarios go first. A scenario with more failures is never more reliable, so those that are left
count at the risk of the one that they extend, which gives cumulative bounds.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.draws import Stream
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.estimation import Sampler
from reliopt.network.engine.graph import Graph, with_only
from reliopt.network.engine.probability import (
    UNKNOWN,
    Bounds,
    Probability,
    cumulative,
    narrowing,
)

NEGLIGIBLE = 1e-10
"""A gap between bounds, as a share of their value, at which the value counts as exact."""

_SCENARIO_WORK, _LINK_WORK = 3000, 100  # what a scenario costs besides its sweeps


class Groups(NamedTuple):
    """The links of group g stand at `start[g]` to `start[g + 1]` in `link`."""

    start: Ints
    link: Ints
    down: Floats
    """The probability that each group has failed."""


def groups_of(members: Sequence[Ints], down: Sequence[float] | Floats) -> Groups:
    """The groups that have these links and these probabilities of failing."""
    start = np.cumsum([0, *map(len, members)], dtype=np.int64)
    links = np.concatenate([np.zeros(0, np.int64), *members])
    return Groups(start, links, np.array(down, np.float64))


NO_GROUPS = groups_of([], [])


def members_of(groups: Groups) -> list[Ints]:
    """The links of each group."""
    return np.split(groups.link, groups.start[1:-1]) if len(groups.down) else []


def among(groups: Groups, kept: Flags) -> Groups:
    """The groups in the subgraph of the links that are kept, which numbers them anew."""
    inside = kept[groups.link]
    start = np.append(0, np.cumsum(inside))[groups.start]
    return Groups(start, (np.cumsum(kept) - 1)[groups.link[inside]], groups.down)


def that_matter(groups: Groups, graph: Graph) -> Groups:
    """The groups that can fail and have a link that can work, likeliest first.

    Groups with the same such links count as one.
    """
    distinct: dict[bytes, tuple[Ints, float]] = {}
    for members, down in zip(members_of(groups), groups.down.tolist(), strict=True):
        links = members[graph.up[members] > 0]
        if len(links) and down > 0:
            _, earlier = distinct.get(links.tobytes(), (links, 0.0))
            distinct[links.tobytes()] = links, earlier + (1 - earlier) * down
    ranked = sorted(distinct.values(), key=lambda group: -group[1])
    return groups_of([links for links, _ in ranked], [down for _, down in ranked])


def after_failing(graph: Graph, groups: Groups, failed: Sequence[int]) -> Graph:
    """The graph in which the links of these groups have failed."""
    present = np.ones(len(graph.up), bool)
    for group in failed:
        present[groups.link[groups.start[group] : groups.start[group + 1]]] = False
    return with_only(graph, present)


class _Branch(NamedTuple):
    """The scenarios that add to `failed` at least one group from `first` on."""

    order: float
    """Minus the probability that these scenarios leave unsettled, so that a heap takes the most."""
    first: int
    failed: tuple[int, ...]
    chance: float
    """The chance that, of the groups before `first`, just those in `failed` have failed."""
    best: Probability
    """No scenario of the branch is more reliable than this."""


def by_scenarios(
    graph: Graph,
    groups: Groups,
    measure: Callable[[Graph, Budget, float], Iterator[Bounds]],
    budget: Budget,
    ceiling: float,
    most: float = math.inf,
) -> Iterator[Bounds]:
    """Ever tighter bounds on a measure, from up to `most` scenarios in which a group fails."""
    count, down = len(groups.down), groups.down.tolist()
    none_from, some_from = [1.0] * (count + 1), [0.0] * (count + 1)
    for group in reversed(range(count)):
        none_from[group] = (1 - down[group]) * none_from[group + 1]
        some_from[group] = down[group] + (1 - down[group]) * some_from[group + 1]
    waiting: list[_Branch] = []
    settled = np.zeros(3)  # the probability of success, of failure, and between the bounds

    def branch(first: int, failed: tuple[int, ...], chance: float, best: Probability) -> None:
        if (unsettled := chance * some_from[first] * best.up) > 0:
            heapq.heappush(waiting, _Branch(-unsettled, first, failed, chance, best))
        else:
            settled[1] += chance * some_from[first]

    def so_far() -> Bounds:
        success, failure, gap = settled.tolist()
        failure += sum(each.chance * some_from[each.first] * each.best.down for each in waiting)
        return nearly(success, failure, gap - sum(each.order for each in waiting))

    found = UNKNOWN
    for found in narrowing(measure(graph, budget.part(0.3), ceiling)):
        gap = none_from[0] * _gap(found) + some_from[0] * found.best.up
        yield nearly(none_from[0] * found.worst.up, found.best.down, gap)
    settled += none_from[0] * np.array([found.worst.up, found.best.down, _gap(found)])
    branch(0, (), 1.0, found.best)
    done, each_work = 0, _SCENARIO_WORK + _LINK_WORK * int(np.count_nonzero(graph.up))
    while waiting and done < most and not budget.exhausted:
        _, group, failed, chance, best = heapq.heappop(waiting)
        scenario, own = (*failed, group), chance * down[group]
        share = 1 / (max(count - done, 0) + 8)
        found = Bounds(UNKNOWN.worst, best)
        scenario_graph = after_failing(graph, groups, scenario)
        for found in narrowing(measure(scenario_graph, budget.part(share), 1.0), best):
            if own * _gap(found) < 1e-3 * NEGLIGIBLE * min(settled[:2]):
                break
        budget.spend(each_work)
        settled += (
            own * none_from[group + 1] * np.array([found.worst.up, found.best.down, _gap(found)])
        )
        branch(group + 1, scenario, own, found.best)
        branch(group + 1, failed, chance * (1 - down[group]), best)
        done += 1
        if done % (1 + len(waiting) // 32) == 0:  # adding up all branches takes time too
            yield so_far()
    yield so_far()


def _gap(found: Bounds) -> float:
    """The probability that bounds leave unsettled, from the side that has more digits."""
    if found.worst.down < 0.5:
        return found.worst.down - found.best.down
    return found.best.up - found.worst.up


def nearly(success: float, failure: float, unsettled: float) -> Bounds:
    """Cumulative bounds, which are exact once what is unsettled cannot show in nine digits."""
    negligible = unsettled <= NEGLIGIBLE * min(success, failure)
    return cumulative(success, failure, 0.0 if negligible else unsettled)


def sample_scenarios(
    graph: Graph, groups: Groups, sampler: Callable[[Graph], Sampler | None], stream: Stream
) -> float:
    """A number whose mean is the risk. It weighs a draw without failed groups and one with some."""
    rng = np.random.default_rng(int(stream[0]))
    spared = np.cumprod(np.append(1.0, 1 - groups.down))
    first_to_fail = spared[:-1] * groups.down
    first = int(rng.choice(len(groups.down), p=first_to_fail / first_to_fail.sum()))
    later = np.flatnonzero(rng.random(len(groups.down)) < groups.down)
    risk = 0.0
    for chance, failed in ((spared[-1], []), (first_to_fail.sum(), [first, *later[later > first]])):
        sample = sampler(after_failing(graph, groups, failed))
        assert sample is not None
        risk += chance * sample(stream)
    stream[0] += np.uint64(1)  # a sampler may have drawn nothing
    return float(risk)
