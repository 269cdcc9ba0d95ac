"""The three classic policies: replace at an age, at fixed times, or after minimal repairs."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.models.lifetime.distribution import Distribution, Empirical, discounted
from reliopt.models.lifetime.renewal.renewal_function import RenewalFunction, renewal_function
from reliopt.policies.base import errors_from, in_parts, interval_decision, notes_on
from reliopt.policies.declarations import LIFE
from reliopt.policies.inputs import Inputs
from reliopt.policies.metrics import MetricValues
from reliopt.policies.models import direct
from reliopt.policies.models.grids import JUST_BEFORE, MOST_STEPS, as_columns, life_grid, merged
from reliopt.policies.models.maintenance import MAINTENANCE_INPUTS, Maintenance, MaintenancePolicy

_REACHES = np.array([4.0, 16.0, 200.0])  # of the renewal functions, in mean lives
_MOST_CURVES = 4096
_LEAST_FAILURES = 1e-280


class _Replacement(MaintenancePolicy):
    """A policy whose only decision is the interval between planned replacements."""

    inputs: Sequence[str] = (*LIFE, *MAINTENANCE_INPUTS, "discount_rate")
    is_vectorized = says_what_is_due = True

    def __init__(self, inputs: Inputs) -> None:
        self.lives = inputs.lives()
        self.maintenance = Maintenance(inputs)
        is_discounted = "discount_rate" in self.inputs and "discount_rate" in inputs.table.inputs
        self.rate = inputs.amount("discount_rate") if is_discounted else np.zeros(len(inputs))
        self.decisions = [interval_decision(self.lives.means)]
        self.notes = notes_on(self.lives)

    @functools.cached_property
    def _weibull_costs(self) -> direct.WeibullCosts | None:
        """The assets as the direct solutions take them, if those apply."""
        if self.rate.any() or self.maintenance.durations.any():
            return None
        return direct.weibull_costs(self.lives, self.maintenance.costs)

    def _unrounded(self, assets: Ints, time: Floats, failures: Floats) -> Floats:
        """Failures that are possible never round to 0, lest the availability seem perfect."""
        if not self.maintenance.durations[1].any() or failures.all():
            return failures
        possible = time > self.lives.quantile(assets, 0.0)
        return np.where(possible & np.isfinite(time), failures.clip(_LEAST_FAILURES), failures)

    def costs_of_tasks(self, assets: Ints, choices: Floats) -> Floats:
        return np.asarray(self.maintenance.costs[0, assets])

    def run_to_failure(self, assets: Ints) -> Floats:
        return self.evaluate(assets, np.full((len(assets), 1), np.inf))["cost_rate"]


class AgeReplacement(_Replacement):
    """Replace at a failure or at an age, whichever comes first.

    Wherever a metric is level, it bends as the hazard rate slopes, whatever the durations and the
    discount. So a monotone hazard rate leaves it one dip or peak at most.
    """

    name = "age-replacement"
    sentence = "Replace at age {interval}, or at failure if that comes first."

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self.unimodal = self.lives.are_regular

    def grid(self, assets: Ints) -> Floats:
        return life_grid(self.lives, assets)

    @functools.cached_property
    def cheapest_intervals(self) -> Floats | None:
        if not (fleet := self._weibull_costs):
            return None
        parts = in_parts(len(fleet.shape))
        return np.concatenate([direct.best_ages(fleet.taken(own)) for own in parts])

    def intervals_near(self, assets: Ints, choices: Floats, factor: float) -> Floats | None:
        fleet, best = self._weibull_costs, self.cheapest_intervals
        if not fleet or best is None or (best[assets] != choices[:, 0]).any():
            return None
        return direct.ages_near(fleet.taken(assets), choices[:, 0], factor)

    def evaluate(self, assets: Ints, choices: Floats) -> MetricValues:
        age, rate = choices[:, 0], self.rate[assets]
        failure = self._unrounded(assets, age, self.lives.cdf(assets, age))
        metrics = self.maintenance.cycle(
            assets, self.lives.uptime(assets, age), 1 - failure, failure
        )
        if rate.any() and (own := rate > 0).any():
            metrics["cost_rate"][own] = self._discounted(assets[own], age[own], rate[own])
        return metrics

    def _discounted(self, assets: Ints, age: Floats, rate: Floats) -> Floats:
        """The discounted cost rate: the discount rate times the present value of all cycles."""
        planned = np.exp(-self.lives.cumulative_hazard(assets, age) - rate * age)
        shares = np.array([planned, self.lives.apply(_discounted_failure, assets, age, rate)])
        costs, durations = self.maintenance.present_values(assets, rate)
        length = self.lives.uptime(assets, age, rate) + (shares * durations).sum(axis=0)
        return np.asarray((shares * costs).sum(axis=0) / length)


class BlockReplacement(_Replacement):
    """Replace at every failure, and at fixed times whatever the age."""

    name = "block-replacement"
    sentence = "Replace every {interval}, and at each failure."
    inputs = (*LIFE, *MAINTENANCE_INPUTS)
    is_vectorized = False

    def grid(self, assets: Ints) -> Floats:
        reach = _REACHES[0] * self.lives.means[assets]
        grids = [np.minimum(life_grid(self.lives, assets), reach), np.linspace(0, reach, 81)[1:]]
        if self.lives.some_are_listed:
            jumps = [self._curve(asset, 0).jumps(MOST_STEPS) for asset in assets.tolist()]
            before = as_columns(jumps, np.zeros(len(assets))) * JUST_BEFORE
            grids.append(np.where(before > 0, np.minimum(before, reach), reach))
        return merged(*grids)

    def evaluate(self, assets: Ints, choices: Floats) -> MetricValues:
        return self._cycle(assets, choices[:, 0])(self._failures(assets, choices[:, 0]))

    def numerical_errors(self, assets: Ints, choices: Floats) -> MetricValues:
        time, errors = choices[:, 0], np.zeros(len(assets))
        for own, curve, known in self._by_curve(assets, time):
            errors[own] = curve.error(known)
            if (far := own[known < time[own]]).size:
                errors[far] += _lordens_bound(self.lives[int(assets[own[0]])])
        return errors_from(self._cycle(assets, time), self._failures(assets, time), errors)

    def _cycle(self, assets: Ints, time: Floats) -> Callable[[Floats], MetricValues]:
        """The metrics for any counts of failures. With no interval, a cycle is one life."""
        never = np.isinf(time)
        uptime = np.where(never, self.lives.means[assets], time)
        return functools.partial(self.maintenance.cycle, assets, uptime, 1.0 - never)

    def _failures(self, assets: Ints, time: Floats) -> Floats:
        """The mean failures by each time. Beyond the last reach, one comes in each mean life."""
        failures = np.ones(len(assets))
        for own, curve, known in self._by_curve(assets, time):
            failures[own] = curve(known) + (time[own] - known) / self.lives.means[assets[own]]
        return failures

    def _by_curve(
        self, assets: Ints, time: Floats
    ) -> Iterator[tuple[Ints, RenewalFunction, Floats]]:
        """The rows that each renewal function serves, and their times, cut to its reach."""
        means = self.lives.means[assets]
        keys = assets * len(_REACHES) + (time > _REACHES[:-1, None] * means).sum(axis=0)
        rows = np.flatnonzero(np.isfinite(time))
        if not len(rows):
            return
        rows = rows[np.argsort(keys[rows], kind="stable")]
        for own in np.split(rows, np.flatnonzero(np.diff(keys[rows])) + 1):
            asset, tier = divmod(int(keys[own[0]]), len(_REACHES))
            yield own, self._curve(asset, tier), np.minimum(time[own], _REACHES[tier] * means[own])

    @functools.cached_property
    def _curve(self) -> Callable[[int, int], RenewalFunction]:
        """An asset's renewal function up to one of the reaches."""
        lives = self.lives
        return functools.lru_cache(_MOST_CURVES)(
            lambda asset, tier: renewal_function(lives[asset], _REACHES[tier] * lives.means[asset])
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_curve"}


def _lordens_bound(life: Distribution) -> float:
    """The most by which the renewals in any span differ from its length in mean lives."""
    if isinstance(life, Empirical):
        return float(np.mean(np.square(life.values)) / life.mean() ** 2)
    end = np.atleast_1d(life.quantile(1 - 1e-16))
    square = life.integral(lambda own, ages, _: 2 * ages * own.survival(ages), end, 0.0)
    return float(square[0] / life.mean() ** 2)


class MinimalRepair(_Replacement):
    """Repair each failure to as bad as old, and replace at fixed times.

    What one more moment adds to a metric is monotone in the hazard rate, whatever the durations
    and the discount. So a monotone hazard rate leaves the metric one dip or peak at most.
    """

    name = "minimal-repair"
    repairs_minimally = True
    sentence = "Repair each failure, and replace every {interval}."

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self.unimodal = self.lives.are_regular
        typical = self.lives.means * repairs_worth_making(self.maintenance)
        self.decisions = [interval_decision(typical)]

    def grid(self, assets: Ints) -> Floats:
        return life_grid(self.lives, assets, beyond=True)

    @property
    def cheapest_intervals(self) -> Floats | None:
        return direct.best_repair_intervals(fleet) if (fleet := self._weibull_costs) else None

    def evaluate(self, assets: Ints, choices: Floats) -> MetricValues:
        time, rate, never = choices[:, 0], self.rate[assets], np.isinf(choices[:, 0])
        final = self.lives.final_rates(assets) if never.any() else 0
        failures = np.where(never, final, self.lives.cumulative_hazard(assets, time))
        failures = self._unrounded(assets, time, failures)
        metrics = self.maintenance.cycle(assets, np.where(never, 1.0, time), 1.0 - never, failures)
        if (own := rate > 0).any():
            metrics["cost_rate"][own] = self._discounted(assets[own], time[own], rate[own])
        return metrics

    def _discounted(self, assets: Ints, time: Floats, rate: Floats) -> Floats:
        """Each repair puts off all that follows, which takes the share `lost` of its value."""
        costs, durations = self.maintenance.present_values(assets, rate)
        lost = rate * durations[1]
        repairs = self.lives.apply(_discounted_repairs, assets, time, rate, lost)
        failures = self.lives.cumulative_hazard(assets, time)
        exponent = rate * time + np.where(lost > 0, lost * failures, 0.0)
        value = costs[0] * np.exp(-exponent) + np.where(costs[1] > 0, costs[1] * repairs, 0.0)
        whole = exponent + rate * self.maintenance.durations[0, assets]
        return np.asarray(rate * value / -np.expm1(-whole))

    def run_to_failure(self, assets: Ints) -> Floats:
        costs = replace_at_failure(self.maintenance, assets, self.lives.means[assets])
        if (own := self.rate[assets] > 0).any():
            assets, maintenance = assets[own], self.maintenance
            rate, never = self.rate[assets], np.full(len(assets), np.inf)
            share = self.lives.apply(_discounted_failure, assets, never, rate)
            planned, repair = maintenance.present_values(assets, rate)[1]
            down = planned + (1 - rate * planned) * repair  # the one follows the other
            prices = maintenance.prices[:, assets].sum(axis=0)
            cost = prices + maintenance.downtime_cost[assets] * down
            costs[own] = share * cost / (self.lives.uptime(assets, never, rate) + share * down)
        return costs


def _discounted_failure(life: Distribution, time: Floats, rate: Floats) -> Floats:
    """The present value of 1 that is paid at the failure, if that comes by some time."""
    earlier = rate * life.integral(lambda own, ages, _: own.cdf(ages), time, rate)
    return np.asarray(life.cdf(time) * np.exp(-rate * time) + earlier)


def _discounted_repairs(life: Distribution, time: Floats, rate: Floats, lost: Floats) -> Floats:
    """The present value of 1 that is paid at each repair, up to some running time."""

    def repairs(own: Distribution, ages: Floats, places: Ints) -> Floats:
        return discounted(own.cumulative_hazard(ages), lost[places])

    fading = np.exp(-rate * time)
    last = np.where(fading > 0, repairs(life, time, np.arange(len(time))) * fading, 0.0)
    return np.asarray(last + rate * life.integral(repairs, time, rate))


def repairs_worth_making(maintenance: Maintenance) -> Floats:
    """Roughly how many mean lives pass before a replacement pays."""
    planned, repair = maintenance.costs
    return np.asarray(np.sqrt(1 + planned / np.maximum(repair, 1e-6 * planned)))


def replace_at_failure(maintenance: Maintenance, assets: Ints, mean: Floats) -> Floats:
    """The cost rate of replacing at each failure, which is the baseline for repaired assets."""
    return maintenance.cycle(assets, mean, 1.0, 1.0)["cost_rate"]
