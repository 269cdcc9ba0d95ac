"""How each asset finds its best setting at given prices, for each sort of policy."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.ranking import Constraint
from reliopt.core.stops import Check
from reliopt.policies.base import FleetPolicy
from reliopt.policies.objective import metrics_of
from reliopt.policies.optimum import all_curves, best_choices
from reliopt.policies.solvers.budget.options import Column, Options, joined
from reliopt.policies.solvers.exact import is_bracketed
from reliopt.policies.target import Target

_STEPS = np.array([-1, -0.7, -0.45, -0.2, 0, 0.2, 0.45, 0.7, 1])  # shares of a neighbourhood
_GRID_SETTINGS = 150  # of one asset, under a user's policy
_SURVEY_INTERVALS = 30
_MOST_MOVES, _LEAST_MOVE = 60, 1e-7


class Chooser(ABC):
    """The settings of each of `count` assets."""

    def __init__(self, policy: FleetPolicy, count: int, check: Check) -> None:
        self.policy = policy
        self.assets = np.arange(count)
        self.check = check

    @abstractmethod
    def best(self, target: Target) -> tuple[Options, bool]:
        """The best setting of each asset alone, and whether all are proven to be so."""

    @abstractmethod
    def grid(self, assets: Ints) -> Options:
        """Settings over the whole range of some assets."""

    def survey(self) -> Iterator[Options]:
        """Settings over the whole range of every asset, some assets at a time."""
        yield self.grid(self.assets)

    def near(self, rows: Options, reach: float) -> Options:
        """Some settings with their neighbours, which lie up to about the share `reach` away."""
        return rows

    def blend(self, base: Options, mix: Sequence[Options], shares: Floats) -> Options | None:
        """The design between some others, in which each interval has their mean frequency.

        An asset whose counts differ among them keeps its setting in `base`.
        """
        choices = np.array([each.choices for each in mix])
        is_integer = [each.is_integer for each in self.policy.decisions]
        with np.errstate(divide="ignore"):
            intervals = 1 / np.average(1 / choices, 0, shares)
        means = np.where(self.policy.is_interval, intervals, np.average(choices, 0, shares))
        means = means.clip(choices.min(axis=0), choices.max(axis=0))
        differs = (choices != base.choices)[..., is_integer].any(axis=(0, 2))
        return self.evaluated(self.assets, np.where(differs[:, None], base.choices, means))

    def evaluated(self, assets: Ints, choices: Floats) -> Options:
        """Some rows of choices, with their metrics."""
        return Options(assets, choices, metrics_of(self.policy, assets, choices))


class Listed(Chooser):
    """Picks from a list of options. That proves something only if the list `is_complete`."""

    def __init__(
        self, policy: FleetPolicy, options: Options, check: Check, is_complete: bool
    ) -> None:
        super().__init__(policy, len(options.starts), check)
        self.options = options
        self.is_complete = is_complete

    def best(self, target: Target) -> tuple[Options, bool]:
        return self.options.taken(self.options.best_rows(target)), self.is_complete

    def grid(self, assets: Ints) -> Options:
        return self.options.taken(np.isin(self.options.assets, assets))

    def blend(self, base: Options, mix: Sequence[Options], shares: Floats) -> None:
        """Nothing lies between listed settings."""


def all_counts(
    policy: FleetPolicy, count: int, aims: Sequence[Column], limits: Sequence[Constraint]
) -> Options:
    """Every count of each asset. A range that is not tried has one row, at its best."""
    parts = [
        Options(each.assets, each.templates, metrics_of(policy, each.assets, each.templates))
        for each in all_curves(policy, count)
    ]
    wanted = {*aims, *((each.metric, each.sign) for each in limits)}
    for untried in policy.untried_counts(np.arange(count)):
        ends = {1: untried.least, -1: untried.most}
        metrics = untried.least | {name: ends[sign][name] for name, sign in wanted}
        unknown = np.full((count, len(policy.decisions)), np.nan)
        parts.append(Options(np.arange(count), unknown, metrics).taken(untried.exists))
    return joined(parts)


class Bracketed(Chooser):
    """Searches the intervals of a built-in policy, as is done for assets that share nothing."""

    def best(self, target: Target) -> tuple[Options, bool]:
        policy = self.policy
        choices = best_choices(policy, len(self.assets), target, self.check)
        is_unimodal = policy.unimodal
        if target.prices:
            are_positive = target.sign > 0 and all(price > 0 for _, price in target.prices)
            is_unimodal = policy.unimodal_at_prices and are_positive
        is_proven = is_unimodal and is_bracketed(policy, choices)
        return self.evaluated(self.assets, choices), is_proven

    def grid(self, assets: Ints) -> Options:
        parts = []
        for asset in assets.tolist():
            templates = self.policy.options(asset)
            intervals = self.policy.grid_along(np.full(len(templates), asset), templates)
            intervals = np.vstack([intervals, np.full(len(templates), np.inf)])
            choices = self._stretched(np.tile(templates, (len(intervals), 1)), intervals.ravel())
            parts.append(self.evaluated(np.full(len(choices), asset), choices))
        options = joined(parts)
        return options.taken(
            np.flatnonzero(np.isfinite(list(options.metrics.values())).all(axis=0))
        )

    def survey(self) -> Iterator[Options]:
        for curves in all_curves(self.policy, len(self.assets)):
            span = self.policy.decisions[0]
            ends = span.low[curves.assets], span.high[curves.assets]
            intervals = np.geomspace(*ends, _SURVEY_INTERVALS)
            intervals = np.vstack([intervals, np.full(len(curves.assets), np.inf)])
            templates = curves.templates.repeat(len(intervals), axis=0)
            choices = self._stretched(templates, intervals.T.ravel())
            yield self.evaluated(curves.assets.repeat(len(intervals)), choices)

    def near(self, rows: Options, reach: float) -> Options:
        factors = np.tile(np.exp(reach * _STEPS), len(rows.assets))
        choices = self._stretched(rows.choices.repeat(len(_STEPS), axis=0), factors)
        return self.evaluated(rows.assets.repeat(len(_STEPS)), choices)

    def _stretched(self, choices: Floats, factors: Floats) -> Floats:
        with np.errstate(invalid="ignore"):  # a count of 0 times no interval
            return np.where(self.policy.is_interval, choices * factors[:, None], choices)


class Gridded(Chooser):
    """Searches a user's policy on a grid, and goes on by a compass search. It proves nothing.

    A setting is placed in the unit cube, by its logarithm if its range is above 0.
    """

    def __init__(self, policy: FleetPolicy, count: int, check: Check) -> None:
        super().__init__(policy, count, check)
        self._low = np.column_stack([each.low for each in policy.decisions])
        self._high = np.column_stack([each.high for each in policy.decisions])
        self._is_integer = np.array([each.is_integer for each in policy.decisions])
        size = len(policy.decisions)
        axis = np.linspace(0, 1, max(2, min(40, int(_GRID_SETTINGS ** (1 / size)))))
        self._spacing = float(axis[1])
        points = np.array(list(itertools.product(axis, repeat=size)))
        parts = []
        for asset in range(count):
            own = np.full(len(points), asset)
            choices = np.unique(self._moved(own, self._low[own], points), axis=0)
            parts.append(self.evaluated(own[: len(choices)], choices))
            check()
        self._menu = joined(parts)

    def best(self, target: Target) -> tuple[Options, bool]:
        design = self._menu.taken(self._menu.best_rows(target))
        reach = np.full(len(self.assets), self._spacing / 2)
        for _ in range(_MOST_MOVES):
            moving = design.taken(reach > _LEAST_MOVE)
            if not len(moving.assets):
                break
            tried = joined([moving, self._around(moving, reach, np.array([-1.0, 1.0]))])
            rows = tried.best_rows(target)
            reach[moving.assets[rows == tried.starts]] /= 4
            design = design.replaced(tried.taken(rows))
            self.check()
        return design, False

    def grid(self, assets: Ints) -> Options:
        return self._menu.taken(np.isin(self._menu.assets, assets))

    def near(self, rows: Options, reach: float) -> Options:
        return self._around(rows, np.full(len(self.assets), reach / 4), _STEPS)

    def _around(self, rows: Options, reach: Floats, steps: Floats) -> Options:
        """Settings that differ from some rows in one decision, by steps of each asset's reach."""
        moves = np.kron(np.eye(len(self._is_integer)), steps[:, None])
        assets = rows.assets.repeat(len(moves))
        moves = np.tile(moves, (len(rows.assets), 1)) * reach[assets, None]
        starts = rows.choices.repeat(len(steps) * len(self._is_integer), axis=0)
        return self.evaluated(assets, self._moved(assets, starts, moves))

    def _moved(self, assets: Ints, choices: Floats, moves: Floats) -> Floats:
        """Choices after some moves in the unit cube. A count that moves does so by 1 at least."""
        low, high = self._low[assets], self._high[assets]
        with np.errstate(all="ignore"):
            scaled = choices * (high / low) ** moves
        shifts = moves * (high - low)
        counts = choices + np.sign(shifts) * np.ceil(np.abs(shifts))
        moved = np.where(self._is_integer, counts, np.where(low > 0, scaled, choices + shifts))
        return np.asarray(moved.clip(low, high))
