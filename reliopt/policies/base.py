"""What every policy is: some decisions, and a formula for the metrics that they lead to."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from reliopt.core.arrays import Floats, Ints
from reliopt.lifetime.distribution import Empirical
from reliopt.lifetime.stack import Lives
from reliopt.policies.inputs import Inputs

Figures = dict[str, Floats]

COSTS = ("preventive_cost", "corrective_cost")
DURATIONS = ("preventive_duration", "corrective_duration")
UPKEEP = (*COSTS, *DURATIONS, "downtime_cost")

_HAZARDS = np.array(
    [1e-14, 1e-9, 1e-6, 1e-4, 1e-3, 0.01, 0.04, 0.12, 0.3, 0.6, 1.1, 2, 4, 8, 15, 30]
)
_BEYOND = np.array([1.5, 3, 10, 100, 1e4, 1e7, 1e11])
_ENDLESS = 1e200
_FEW_ASSETS = 300
_MOST_STEPS = 2000


class Decision(NamedTuple):
    """The bounds have an entry for each asset. For an interval, they bind general solvers alone."""

    name: str
    low: Floats
    high: Floats
    whole: bool = False
    timed: bool = False


def interval(typical: Floats, name: str = "interval") -> Decision:
    return Decision(name, 1e-4 * typical, 10 * typical, timed=True)


def counted(name: str, low: Ints, high: Ints) -> Decision:
    return Decision(name, low.astype(float), high.astype(float), whole=True)


class Policy(ABC):
    """Its methods take `assets`, the places of some assets in any order, and a row of `choices`
    for each. A first interval of infinity means that nothing is done before a failure."""

    keys: ClassVar[Sequence[str]]
    sentence: ClassVar[str]
    """The decision in words, with a field for each part of it."""
    usual_goals: Mapping[str, Any] = {"minimize": "cost_rate"}
    unimodal = False
    """Whether each metric is known to have at most one dip or peak along the interval."""
    is_quick = False
    """Whether its formula works on all assets at once, and it has one decision."""
    notes: Sequence[str] = ()
    decisions: Sequence[Decision]

    @abstractmethod
    def __init__(self, inputs: Inputs) -> None: ...

    @abstractmethod
    def figures(self, assets: Ints, choices: Floats) -> Figures: ...

    def numerical_errors(self, assets: Ints, choices: Floats) -> Figures:
        """The absolute errors of the figures that may not be right to about nine digits.

        A figure that is left out, or whose error is 0, is called exact. Only reports ask for this.
        """
        return {}

    def grid(self, assets: Ints) -> Floats:
        """Rising intervals, a column for each asset, between which a search is bracketed."""
        return np.geomspace(self.decisions[0].low[assets], self.decisions[0].high[assets], 120)

    def options(self, asset: int) -> Floats:
        """A row of choices for each setting of the whole decisions. The first interval is 1."""
        ranges = [
            np.arange(each.low[asset], each.high[asset] + 1)
            if each.whole
            else [each.high[asset] / self.decisions[0].high[asset]]
            for each in self.decisions
        ]
        return np.array(list(itertools.product(*ranges)))

    def in_use(self, choices: Sequence[float]) -> Sequence[int]:
        """The decisions that matter, given one asset's choices."""
        return range(len(self.decisions))

    def run_to_failure(self, assets: Ints) -> Floats | None:
        """The cost rate without prevention, where that has a meaning."""
        return None


class Upkeep:
    """What planned work and a failure each cost and take."""

    def __init__(self, inputs: Inputs) -> None:
        self.durations = np.array([inputs.amount(name, 0.0) for name in DURATIONS])
        self._takes_time = bool(self.durations.any())
        self.downtime_cost = inputs.amount("downtime_cost", 0.0)
        self.costs = np.array([inputs.positive(COSTS[0]), inputs.amount(COSTS[1])])
        self.costs += self.downtime_cost * self.durations

    def cycle(
        self,
        assets: Ints,
        uptime: Floats,
        planned: Floats | float,
        failures: Floats | float,
        more: tuple[Floats | float, Floats | float] = (0.0, 0.0),
    ) -> Figures:
        """The long-run figures from the means of one cycle. `more` is further cost and downtime."""
        costs = self.costs.take(assets, axis=1)
        failures = np.minimum(failures, _ENDLESS)  # so that it can be multiplied by 0
        cost, down = costs[0] * planned + costs[1] * failures + more[0], more[1]
        if self._takes_time or np.any(down):
            durations = self.durations.take(assets, axis=1)
            cost += self.downtime_cost[assets] * down
            down = down + durations[0] * planned + durations[1] * failures
        cost[(failures == _ENDLESS) & (costs[1] > 0)] = np.inf
        length = uptime + down
        return {"cost_rate": cost / length, "availability": uptime / length}


def life_grid(lives: Lives, assets: Ints, beyond: bool = False) -> Floats:
    """Quantiles, which suit a life of any spread, and the moments before each step of one."""
    chances, room = -np.expm1(-_HAZARDS[:, None]), np.empty((len(_HAZARDS), len(assets)))
    grid = lives.apply(lambda life, _: life.quantile(chances), assets, room)
    grid = np.maximum(grid, 1e-30 * lives.means[assets])
    grid = np.vstack([grid, grid[-1] * _BEYOND[: None if beyond else 0, None]])
    if len(assets) <= _FEW_ASSETS or not lives.are_regular:
        parts = 8 if len(assets) <= _FEW_ASSETS else 3
        finer = np.geomspace(grid[:-1], grid[1:], parts, endpoint=False, axis=1)
        grid = np.vstack([finer.reshape(-1, len(assets)), grid[-1:]])
    steps = {value for part in lives.parts if isinstance(part, Empirical) for value in part.values}
    before = np.array(sorted(steps - {0}))[:: len(steps) // _MOST_STEPS + 1, None] * (1 - 1e-9)
    return np.sort(np.vstack([grid, before + 0 * assets]), axis=0) if steps else grid
