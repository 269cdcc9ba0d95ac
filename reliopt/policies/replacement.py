"""The three classic policies: replace at an age, at fixed times, or after minimal repairs."""

import functools
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from reliopt.core.arrays import Floats, Ints
from reliopt.lifetime.distribution import Distribution, discounted
from reliopt.lifetime.renewal import renewal_function
from reliopt.policies.base import UPKEEP, Figures, Policy, Upkeep, interval, life_grid
from reliopt.policies.inputs import Inputs

_BLOCK_REACH = 4.0  # mean lives
_FADED = 45  # the discount exponent beyond which nothing counts


class _Replacement(Policy):
    keys: ClassVar[Sequence[str]] = ("lifetime", *UPKEEP, "discount_rate")
    is_quick = True

    def __init__(self, inputs: Inputs) -> None:
        self.lives, self.upkeep = inputs.lives(), Upkeep(inputs)
        self.rate = inputs.amount("discount_rate", 0.0)
        self.decisions = [interval(self.lives.means)]

    def run_to_failure(self, assets: Ints) -> Floats:
        return self.figures(assets, np.full((len(assets), 1), np.inf))["cost_rate"]


class AgeReplacement(_Replacement):
    """Replace at a failure or at an age, whichever comes first."""

    sentence = "Replace at age {interval}, or at failure if that comes first."

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self.unimodal = self.lives.are_regular

    def grid(self, assets: Ints) -> Floats:
        return life_grid(self.lives, assets)

    def figures(self, assets: Ints, choices: Floats) -> Figures:
        age, rate = choices[:, 0], self.rate[assets]
        failure = self.lives.failure(assets, age)
        figures = self.upkeep.cycle(assets, self.lives.uptime(assets, age), 1 - failure, failure)
        if rate.any():
            uptime = self.lives.uptime(assets, age, rate)
            planned = (1 - failure) * np.exp(-rate * np.minimum(age, 1e200))
            shares = np.array([planned, 1 - rate * uptime - planned])
            down = (shares * discounted(self.upkeep.durations[:, assets], rate)).sum(axis=0)
            figures["cost_rate"] = (shares * self.upkeep.costs[:, assets]).sum(axis=0) / (
                uptime + down
            )
        return figures


class BlockReplacement(_Replacement):
    """Replace at every failure, and at fixed times whatever the age."""

    sentence = "Replace every {interval}, and at each failure."

    keys = ("lifetime", *UPKEEP)
    is_quick = False

    def grid(self, assets: Ints) -> Floats:
        reach = _BLOCK_REACH * self.lives.means[assets]
        even = np.linspace(0, reach, 81)[1:]
        return np.sort(np.vstack([np.minimum(life_grid(self.lives, assets), reach), even]), axis=0)

    @functools.cached_property
    def _curves(self) -> dict[int, Callable[[Floats], Floats]]:
        return {}

    def __getstate__(self) -> object:
        return {name: value for name, value in vars(self).items() if name != "_curves"}

    def figures(self, assets: Ints, choices: Floats) -> Figures:
        never, means = np.isinf(choices[:, 0]), self.lives.means[assets]
        time, failures = np.where(never, means, choices[:, 0]), np.ones(len(assets))
        order = np.flatnonzero(~never)[np.argsort(assets[~never], kind="stable")]
        for own in (
            np.split(order, np.flatnonzero(np.diff(assets[order])) + 1) if len(order) else ()
        ):
            failures[own] = self._renewals(int(assets[own[0]]), time[own])
        return self.upkeep.cycle(assets, time, 1.0 - never, failures)

    def _renewals(self, asset: int, time: Floats) -> Floats:
        life, mean = self.lives[asset], self.lives.means[asset]
        if asset not in self._curves:
            if len(self._curves) > 4096:
                self._curves.clear()
            self._curves[asset] = renewal_function(life, _BLOCK_REACH * mean)
        failures, far = (
            self._curves[asset](time.clip(max=_BLOCK_REACH * mean)),
            time > _BLOCK_REACH * mean,
        )
        if far.any():  # by then, failures come at one in each mean life
            reach = mean * (16 if time.max() <= 16 * mean else 200)
            known = time[far].clip(max=reach)
            failures[far] = renewal_function(life, reach)(known) + (time[far] - known) / mean
        return failures


class MinimalRepair(_Replacement):
    """Repair each failure to as bad as old, and replace at fixed times."""

    sentence = "Repair each failure, and replace every {interval}."

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self.unimodal = self.lives.are_regular
        self.decisions = [interval(self.lives.means * repairs_worth_making(self.upkeep))]

    def grid(self, assets: Ints) -> Floats:
        return life_grid(self.lives, assets, beyond=True)

    def figures(self, assets: Ints, choices: Floats) -> Figures:
        time, rate, never = choices[:, 0], self.rate[assets], np.isinf(choices[:, 0])
        final = (
            self.lives.apply(lambda life: life.final_hazard_rate(), assets) if never.any() else 0
        )
        failures = np.where(never, final, self.lives.hazard(assets, time))
        figures = self.upkeep.cycle(assets, np.where(never, 1.0, time), 1.0 - never, failures)
        if (own := rate > 0).any():
            running = np.nan_to_num(figures["availability"][own], nan=1.0)
            figures["cost_rate"][own] = running * self._discounted(assets[own], time[own])
        return figures

    def _discounted(self, assets: Ints, time: Floats) -> Floats:
        """The cost for each unit of running time, which is what the discount runs on."""
        rate, (planned, repair) = self.rate[assets], self.upkeep.costs[:, assets]
        time = np.minimum(time, _FADED / rate)
        repairs = self.lives.apply(_discounted_failures, assets, time, rate)
        return np.asarray(
            (planned * np.exp(-rate * time) + repair * repairs) / discounted(time, rate)
        )

    def run_to_failure(self, assets: Ints) -> Floats:
        plain, rate = (
            replace_at_failure(self.upkeep, assets, self.lives.means[assets]),
            self.rate[assets],
        )
        uptime = self.lives.uptime(assets, np.full(len(assets), np.inf), rate)
        return np.asarray(plain * self.lives.means[assets] * (1 - rate * uptime) / uptime)


def _discounted_failures(life: Distribution, time: Floats, rate: Floats) -> Floats:
    return life.hazard(time) * np.exp(-rate * time) + rate * life.integral(life.hazard, time, rate)


def repairs_worth_making(upkeep: Upkeep) -> Floats:
    """Roughly how many mean lives pass before a replacement pays."""
    planned, repair = upkeep.costs
    return np.asarray(np.sqrt(1 + planned / np.maximum(repair, 1e-6 * planned)))


def replace_at_failure(upkeep: Upkeep, assets: Ints, mean: Floats) -> Floats:
    """Repairs alone grow dearer without end, so the yardstick is a replacement at each failure."""
    return upkeep.cycle(assets, mean, 1.0, 1.0)["cost_rate"]
