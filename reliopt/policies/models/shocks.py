"""Damage that builds up from shocks, and that each overhaul cuts to a share (Kijima and Nakagawa).

Shocks come at random, each with exponential damage. One that leaves the damage above a threshold
is a failure, and is repaired minimally. The mean failures have a closed Laplace transform in the
threshold, which is inverted by Euler summation (Abate and Whitt, 1995).
"""

import numpy as np
from scipy import special

from reliopt._support.arrays import Floats, Ints
from reliopt.policies.inputs import Inputs

_DAMPING, _CHECKING_DAMPING = 23.0, 26.0
_ROUNDING = 3e-11  # for each shock, as the damping magnifies it
_AVERAGED = 14
_MOST_SHOCKS = 2000


class Shocks:
    """The damage from shocks to each asset, and the failures that it causes."""

    inputs = ("shock_rate", "shock_damage", "threshold", "damage_factor")

    def __init__(self, inputs: Inputs) -> None:
        self.rate, damage = inputs.positive("shock_rate"), inputs.positive("shock_damage")
        words = f"above 0, up to {_MOST_SHOCKS} times shock_damage"
        threshold = inputs.checked(
            "threshold", None, lambda v: (v > 0) & (v <= _MOST_SHOCKS * damage), words
        )
        self.endured, self.kept = threshold / damage, inputs.amount("damage_factor")
        self.mean_life = (1 + self.endured) / self.rate
        terms = 20 + 3 * int(np.sqrt(self.endured.max()))
        self._rule = _euler_rule(terms, _DAMPING)
        self._checking_rule = _euler_rule(2 * terms, _CHECKING_DAMPING)

    def failures(self, assets: Ints, lengths: Floats) -> Floats:
        """The mean failures of a cycle. `lengths` has a row for each period."""
        return self._inverted(assets, lengths, *self._rule)

    def error(self, assets: Ints, lengths: Floats) -> Floats:
        """How far `failures` may be from the truth, judged by a longer sum."""
        gap = self._inverted(assets, lengths, *self._checking_rule) - self.failures(assets, lengths)
        return np.asarray(2 * np.abs(gap) + _ROUNDING * self.rate[assets] * lengths.sum(axis=0))

    def _inverted(self, assets: Ints, lengths: Floats, points: Floats, weights: Floats) -> Floats:
        """The mean failures, from their Laplace transform at the `points` of one Euler rule."""
        point, shocks = points / self.endured[assets], self.rate[assets] * lengths
        faded = point * (self.kept[assets] ** np.arange(len(lengths))[:, None])[:, None]
        exponents = faded / (1 + faded)
        fresh, harmless = exponents[0], np.zeros_like(point)
        for period, count in enumerate(shocks):
            earlier = (shocks[:period, None] * exponents[period:0:-1]).sum(axis=0)
            harmless -= np.exp(-earlier) * np.expm1(-count * fresh) / point
        failing = (shocks.sum(axis=0) - harmless) / points
        return np.asarray((weights @ failing.real).clip(0))


def _euler_rule(plain_terms: int, damping: float) -> tuple[Floats, Floats]:
    """The complex points at which to take a Laplace transform, and their weights."""
    terms = np.arange(plain_terms + _AVERAGED + 1)
    tapering = special.bdtrc(terms - terms[-1] + _AVERAGED - 1, _AVERAGED, 0.5)
    tapering[:-_AVERAGED] = 1.0
    weights = np.exp(damping / 2) * (-1.0) ** terms * tapering * np.where(terms, 1, 0.5)
    return ((damping + 2j * np.pi * terms) / 2)[:, None], weights
