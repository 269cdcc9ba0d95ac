"""The goals as sums over faults and nodes, each of which is better the less it is."""

import math
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.goals import Goals
from reliopt.core.ranking import Ranking
from reliopt.feeder.indices import HOURS_IN_A_YEAR
from reliopt.feeder.model import Feeders

MONEY = ("cost", "investment")


class Sums(NamedTuple):
    names: list[str]
    """The objectives come first. The asai stands here as the saidi."""
    aims: int
    caps: Floats


def main_index(goals: Goals, feeders: Feeders) -> str:
    """The index that the money is spent on."""
    preferred = [*goals.objectives, "unserved_energy"] if feeders.energy_cost else goals.objectives
    return next(each for each in (*preferred, *goals.metrics, "saidi") if each not in MONEY)


def objection(ranking: Ranking) -> str:
    """Why the goals are not such sums, if they are not."""
    for name, sign in [*ranking.aims, *((each.metric, each.sign) for each in ranking.constraints)]:
        if name == "caidi":
            return "the caidi is a ratio, which does not add up over the sections"
        if sign != (-1 if name == "asai" else 1):
            return f"it cannot seek a worse {name}"
    return ""


def sums_of(ranking: Ranking) -> Sums:
    caps = {"saidi" if name == "asai" else name: math.inf for name, _ in ranking.aims}
    aims = len(caps)
    for _, name, _, bound in ranking.constraints:
        name, bound = ("saidi", HOURS_IN_A_YEAR * (1 + bound)) if name == "asai" else (name, bound)
        caps[name] = min(caps.get(name, math.inf), bound)
    return Sums(list(caps), aims, np.array(list(caps.values())))
