"""The accelerated-life model: covariates multiply every time of a life by one factor."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.models.lifetime.fit.formulas import Formulas
from reliopt.models.lifetime.fit.likelihood import differences, stencil
from reliopt.models.lifetime.fit.models import LifeModel
from reliopt.models.lifetime.fit.records import Records
from reliopt.models.lifetime.fit.sample import watched_units

TIMED = ("scale", "scale_1", "scale_2", "location", "mu", "rate")
"""The parameters that change when a life is stretched."""

_STEP = 2e-4
_REACH = 60.0  # of the logarithm of the life, for a standard deviation of a covariate
_BLOCK = 4096  # records, whose arrays then stay in the processor's cache

Parameters = list[Floats | float]


class Contribution(NamedTuple):
    """Records that add to the log-likelihood by one formula."""

    formula: Callable[[Formulas, Floats, Floats, Parameters], Floats]
    ages: Floats
    counts: Floats
    design: Floats


def _exact(life: Formulas, ages: Floats, shift: Floats, values: Parameters) -> Floats:
    return life.log_hazard_rate(ages[0] * np.exp(-shift), *values) - shift


def _survived(life: Formulas, ages: Floats, shift: Floats, values: Parameters) -> Floats:
    return -life.cumulative_hazard(ages[0] * np.exp(-shift), *values)


def _between(life: Formulas, ages: Floats, shift: Floats, values: Parameters) -> Floats:
    before, after = (life.cumulative_hazard(each * np.exp(-shift), *values) for each in ages)
    return np.asarray(np.log(-np.expm1(before - after)))


def contributions_of(records: Records, design: Floats, repaired: bool) -> list[Contribution]:
    """The sums of `Sample.log_likelihood`, with each record kept beside its covariates."""
    working = np.maximum(records.working, records.entry)
    inspected = records.failed & (working < records.time)
    first = np.arange(len(working))
    entries, ends, copies = (
        records.entry,
        np.where(inspected, working, records.time),
        records.weight,
    )
    if repaired:
        first, entries, ends, copies = watched_units(records)

    def blocks(
        formula: Callable[..., Floats], ages: list[Floats], counts: Floats, rows: Ints, kept: Flags
    ) -> list[Contribution]:
        places = np.flatnonzero(kept)
        parts = (places[at : at + _BLOCK] for at in range(0, len(places), _BLOCK))
        stacked = np.array(ages)
        return [Contribution(formula, stacked[:, p], counts[p], design[rows[p]]) for p in parts]

    every = np.arange(len(working))
    return [
        *blocks(_exact, [records.time], records.weight, every, records.failed & ~inspected),
        *blocks(_between, [working, records.time], records.weight, every, inspected),
        *blocks(_survived, [ends], copies, first, ends > 0),
        *blocks(_survived, [entries], -copies, first, entries > 0),
    ]


def stretched_records(records: Records, shifts: Floats) -> Records:
    """The records with the logarithm of each one's ages raised by its shift."""
    factors = np.exp(shifts)
    return records._replace(
        time=records.time * factors,
        entry=records.entry * factors,
        working=records.working * factors,
    )


@dataclass(frozen=True)
class AcceleratedModel(LifeModel):
    """A life whose logarithm is shifted by a linear function of covariates.

    A point has the family's coordinates for a unit at the `centre`, and then one for each term:
    how far its coefficient is from the `guess`, for a standard deviation of the term. The `sample`
    has the ages that the guess would give at the centre, and serves to find starting points.
    """

    contributions: list[Contribution]
    """Their designs are standardised, by the `centre` and the `spread` of each term."""
    centre: Floats
    spread: Floats
    guess: Floats
    terms: Floats
    """The conditions for which `values` and `named` give the parameters."""

    @cached_property
    def free(self) -> list[str]:
        return [*self.own, *(f"term {at}" for at in range(len(self.centre)))]

    @cached_property
    def first_failure(self) -> float:
        """A ceiling for the location. It is the last failure, as coefficients move the first."""
        return float(self.sample.found.ages[-1])

    @cached_property
    def bounds(self) -> Floats:
        own = LifeModel(self.family, self.fixed, self.sample).bounds
        return np.vstack([own, np.tile([-_REACH, _REACH], (len(self.centre), 1))])

    def __getstate__(self) -> dict[str, object]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def value(self, name: str, coordinate: Floats) -> Floats:
        if name in self.own:
            return super().value(name, coordinate)
        term = self.free.index(name) - len(self.own)
        return np.asarray((coordinate + self.guess[term]) / self.spread[term])

    def slopes(self, points: Floats) -> Floats:
        """The coefficient of each standardised term."""
        return points[..., len(self.own) :] + self.guess

    def shift(self, points: Floats, terms: Floats) -> Floats:
        """The logarithm of the life under some terms, less that at the centre."""
        return self.slopes(points) @ ((terms - self.centre) / self.spread).T

    def values(self, points: Floats) -> Parameters:
        shift = self.shift(points, self.terms)[..., None]
        central = zip(self.formulas.names, super().values(points), strict=True)
        return [_stretched(name, value, shift) for name, value in central]

    def log_likelihood(self, points: Floats) -> Floats:
        values, slopes = super().values(points), self.slopes(points)
        total = sum(
            each.formula(self.formulas, each.ages, slopes @ each.design.T, values) @ each.counts
            for each in self.contributions
        )
        return np.where(np.isfinite(total), total, -np.inf)

    def derivatives(self, point: Floats, axes: Floats) -> tuple[float, Floats, Floats]:
        """The value, the gradient and the Hessian, by the chain rule.

        A record depends on the coefficients only through its shift. So finite differences are
        needed in that and in the family's own coordinates, however many covariates there are.
        """
        own, size = len(self.own), len(point)
        timed = [at for at, name in enumerate(self.own) if name in TIMED]
        is_shift = len(timed) == 1  # one scale moves the life just as the shift does
        apart = [at for at in range(own) if not (is_shift and at in timed)]
        moves = _STEP * stencil(1 + len(apart))[0]
        points = np.tile(point, (len(moves), 1))
        points[:, apart] += moves[:, 1:]
        values, slopes = super().values(points), self.slopes(point)
        level, gradient, hessian = 0.0, np.zeros(size), np.zeros((size, size))
        for each in self.contributions:
            shifts = each.design @ slopes + moves[:, :1]
            found = each.formula(self.formulas, each.ages, shifts, values) * each.counts
            first, second = differences(found, 1 + len(apart))
            lever = np.zeros((len(each.counts), size))  # the gradient of each record's shift
            lever[:, timed] = float(is_shift)
            lever[:, own:] = each.design
            level += found[0].sum()
            gradient += first[0] @ lever
            gradient[apart] += first[1:].sum(axis=1)
            mixed = second[0, 1:] @ lever
            hessian += (lever.T * second[0, 0]) @ lever
            hessian[apart] += mixed
            hessian[:, apart] += mixed.T
            hessian[np.ix_(apart, apart)] += second[1:, 1:].sum(axis=2)
        return level, axes @ gradient / _STEP, axes @ hessian @ axes.T / _STEP**2


def _stretched(name: str, value: Floats | float, shift: Floats) -> Floats | float:
    """A parameter of a life whose logarithm is shifted."""
    if name not in TIMED:
        return value
    if name == "mu":
        return value + shift
    return np.asarray(value * np.exp(-shift if name == "rate" else shift))
