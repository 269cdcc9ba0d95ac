"""A good first design for a large network: a tree, and the links that cut its risk most cheaply.

A link's gain seldom rises as others are added, so only the leader's is worked out anew. If
the time runs out, the design is finished by a rule of thumb, which is quick and dearer.
"""

import math

import numpy as np

from reliopt._support import allowance
from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.kernels import kernel
from reliopt.network.design.draft import Draft, Rules, can_add, flip, new_draft
from reliopt.network.design.hazard import Risks, estimate

_SLICE_WORK = 2e7  # links visited, between looks at the clock and chances to hear Ctrl-C
_BATCHES_PER_DEGREE = 16
_NEAR_ENOUGH = 0.8  # of the next best gain, at which a link is taken without looking further


def constructed(rules: Rules, risks: Risks, tree: Flags, prices: Floats, hazard: float) -> Flags:
    """A connected design, strengthened until its estimated hazard is at most `hazard`."""
    draft, scores = new_draft(rules, tree), np.full(len(prices), math.inf)
    tries = 1 + int(_SLICE_WORK / len(prices))
    while add_best_links(rules, risks, draft, prices, hazard, scores, tries):
        if allowance.is_spent():
            _raise_degrees(rules, risks, draft, prices, hazard)
            break
    return without_spare_links(rules, risks, draft.present, prices, hazard)


def _raise_degrees(rules: Rules, risks: Risks, draft: Draft, prices: Floats, hazard: float) -> None:
    """Give each node two links, then three and so on, cheapest first, until `hazard` is met."""
    unused = np.empty(len(draft.degree))
    by_price = np.argsort(prices, kind="stable")
    for degree in range(2, np.bincount(rules.graph.ends.ravel()).max() + 1):
        for links in np.array_split(by_price, _BATCHES_PER_DEGREE):
            now = estimate(rules.graph, draft.present, risks, unused)
            if now.hazard <= hazard and now.weakness == 0:
                return
            add_up_to_degree(rules, draft, links, degree)


def without_spare_links(
    rules: Rules, risks: Risks, present: Flags, prices: Floats, hazard: float
) -> Flags:
    """The design less those links, dearest first, that it keeps within `hazard` without."""
    draft, built = new_draft(rules, present), np.flatnonzero(present & (rules.gene >= 0))
    dearest_first = built[np.argsort(-prices[built], kind="stable")]
    for links in np.array_split(dearest_first, 1 + int(len(built) * len(prices) / _SLICE_WORK)):
        drop_spare_links(rules, risks, draft, links, hazard)
        if allowance.is_spent():
            break
    return draft.present


@kernel
def add_best_links(
    rules: Rules,
    risks: Risks,
    draft: Draft,
    prices: Floats,
    hazard: float,
    scores: Floats,
    most: int,
) -> bool:
    """Try up to `most` links, and say whether there is more to do.

    `scores` holds each link's gain for its price when it was last tried.
    """
    unused = np.empty(len(draft.degree))
    now = estimate(rules.graph, draft.present, risks, unused)
    for _ in range(most):
        link, second = 0, 0.0
        for other in range(1, len(scores)):
            second = max(second, min(scores[other], scores[link]))
            if scores[other] > scores[link]:
                link = other
        if (now.hazard <= hazard and now.weakness == 0) or scores[link] <= 0:
            return False
        scores[link] = 0.0
        if can_add(rules, draft, link):
            flip(rules, draft, link)
            new = estimate(rules.graph, draft.present, risks, unused)
            gain = (now.hazard - new.hazard + (now.weakness - new.weakness)) / prices[link]
            if gain > 0 and gain >= _NEAR_ENOUGH * second:
                now = new
            else:
                flip(rules, draft, link)
                scores[link] = gain
    return True


@kernel
def add_up_to_degree(rules: Rules, draft: Draft, links: Ints, degree: int) -> None:
    """Build each of these links that has an end with fewer than `degree` links."""
    for link in links:
        one, other = rules.graph.ends[link, 0], rules.graph.ends[link, 1]
        if min(draft.degree[one], draft.degree[other]) < degree and can_add(rules, draft, link):
            flip(rules, draft, link)


@kernel
def drop_spare_links(rules: Rules, risks: Risks, draft: Draft, links: Ints, hazard: float) -> None:
    unused = np.empty(len(draft.degree))
    for link in links:
        flip(rules, draft, link)
        new = estimate(rules.graph, draft.present, risks, unused)
        if new.hazard > hazard or new.weakness > 0:
            flip(rules, draft, link)
