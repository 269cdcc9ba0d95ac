"""Brings a design to its target by the links that matter most for their price."""

import heapq
import math
from collections.abc import Callable

import numpy as np

from reliopt._support import allowance
from reliopt._support.arrays import Flags, Ints
from reliopt.network.design.backtracking import open_links
from reliopt.network.design.context import SearchContext
from reliopt.network.design.walk_target import WalkTarget, log_odds

_LEAST_SECONDS = 0.5  # for the greedy design, however short the time limit
_TIME_SHARE = 0.25


def greedy_design(context: SearchContext) -> Flags:
    """A cheap tree, with links added by their importance until it meets the limit on the risk."""
    aims, prices = context.aims, context.prices
    aim = WalkTarget(0 if aims.front else aims.goal, aims.target)
    with allowance.of(max(_TIME_SHARE * allowance.seconds_left(), _LEAST_SECONDS)):
        start = context.made_to_work(context.initial_design(aims.target, prices), prices)
        aim.choose_judge(context, start)
        return adjusted(context, aim, start, allowance.is_spent)


def adjusted(
    context: SearchContext, aim: WalkTarget, start: Flags, is_late: Callable[[], bool]
) -> Flags:
    """Add the link of most importance for its price, while one is needed and can be afforded.

    A link's importance seldom rises as others are added, so only the leader's is worked out anew.
    Once `is_late` says so, the design is returned as it stands.
    """
    present, prices = start.copy(), context.prices
    goal = 0.0 if aim.goal == len(context.rules.caps) else aim.target * aim.closeness
    risk = aim.risk(context, present)
    while risk >= 1 and len(links := _addable(context, present)):  # no one link may be enough
        for link in links[np.argsort(prices[links])][: 1 + present.sum() // 4]:
            present[link] = link in _addable(context, present)
        risk = aim.risk(context, present)
        if is_late():
            return present
    queue = [(-math.inf, link, -1, 1.0) for link in _addable(context, present).tolist()]
    added, addable = 0, {link for _, link, _, _ in queue}
    while risk > goal and queue:
        loss, link, when, lowered = heapq.heappop(queue)
        if link not in addable or loss >= 0:
            continue
        present[link] = True
        if when == added:
            risk, added, addable = lowered, added + 1, set(_addable(context, present).tolist())
        else:
            lowered = aim.risk(context, present)
            present[link] = False
            loss = (log_odds(lowered) - log_odds(risk)) / prices[link]
            heapq.heappush(queue, (loss, link, added, lowered))
            if is_late():
                break
    return present


def _addable(context: SearchContext, present: Flags) -> Ints:
    rules = context.rules
    used = rules.amounts[:, present].sum(axis=1)
    affordable = (rules.amounts.T + used <= rules.caps).all(axis=1)
    return np.flatnonzero(open_links(rules, present) & affordable)
