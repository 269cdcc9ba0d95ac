"""Rejects a design on what is known of it before the costly part of its evaluation."""

import math
from collections.abc import Mapping

from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Evaluation
from reliopt.core.types import Interval

ANY_CHANCE: Interval = (0.0, 1.0)
ANY_AMOUNT: Interval = (0.0, math.inf)


def can_reject(cutoff: Cutoff) -> bool:
    """Whether any design could lose to a cutoff. One of a front may have rivals and no window."""
    return bool(cutoff.windows or cutoff.rivals or cutoff.prunes)


def seeks_failure(goals: Goals, up: str, down: str) -> bool:
    """Whether the plant is to work as seldom as it can.

    A plant that hardly ever works is ranked on a scale of its own, so a bar that it sets for this
    goal is no probability, and must reject nothing.
    """
    return goals.signs.get(up) == 1 or goals.signs.get(down) == -1


def rejection(
    cutoff: Cutoff, known: Mapping[str, float], bounds: Mapping[str, Interval]
) -> Evaluation | None:
    """The evaluation of a design that these metrics and bounds prove to lose; else None."""
    if not can_reject(cutoff):
        return None
    lowest = {name: lower for name, (lower, _) in bounds.items()}
    evaluation = Evaluation({**known, **lowest}, dict(bounds), rejected=True)
    return evaluation if cutoff.rejects(evaluation) else None
