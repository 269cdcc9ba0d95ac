"""Subsystems in series, whose losses add up at each time.

A curve holds those losses for some options, followed by their rates of failure or by their losses
over a whole life if the second measure needs them. A box is the least and the most of each entry.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.redundancy.criteria import loss_of
from reliopt.redundancy.options.profiles import Profiles
from reliopt.redundancy.periods import frequency_of
from reliopt.redundancy.solvers.relaxation import Plane
from reliopt.search.knapsack.labels import suffix_sums

Box = tuple[Floats, Floats]

_PRICES = 6.0 ** -np.arange(5)


class _Downtime(NamedTuple):
    """The weighted sum of the risks or, for a life, minus that of the reliabilities."""

    weights: Floats
    losses: slice
    is_life: bool = False

    def plane(self, low: Floats, high: Floats) -> tuple[Floats, float]:
        """The measure is concave, so it lies above its chords, and below its tangents."""
        least, spans = low[self.losses], (high - low)[self.losses].clip(1e-300)
        slopes = np.zeros(len(low))
        slopes[self.losses] = self.weights * np.exp(-least) * -np.expm1(-spans) / spans
        value = -(np.exp if self.is_life else np.expm1)(-least) @ self.weights
        return slopes, float(value - slopes @ low)

    def least(self, labels: Floats, rest: Box) -> Floats:
        losses = rest[0][self.losses]
        own: Floats = labels[:, self.losses] @ (self.weights * np.exp(-losses))
        return -own if self.is_life else own - float(np.expm1(-losses) @ self.weights)

    def least_rise(self, one: Floats, other: Floats, rest: Box) -> Floats:
        rises = other[:, self.losses] - one[:, self.losses]
        return _least_sum(-rises if self.is_life else rises, self.weights, rest, self.losses)


class _Frequency(NamedTuple):
    """The weighted sum of the probability of working times the rate of failure."""

    weights: Floats
    losses: slice
    rates: slice

    def plane(self, low: Floats, high: Floats) -> tuple[Floats, float]:
        slopes = np.zeros(len(low))
        slopes[self.rates] = self.weights * np.exp(-high[self.losses])
        return slopes, 0.0

    def least(self, labels: Floats, rest: Box) -> Floats:
        own = (1 - labels[:, self.losses]) * (labels[:, self.rates] + rest[0][self.rates])
        least: Floats = own @ (self.weights * np.exp(-rest[1][self.losses]))
        return least

    def least_rise(self, one: Floats, other: Floats, rest: Box) -> Floats:
        before, after = ((1 - e[:, self.losses]) * e[:, self.rates] for e in (one, other))
        falls = other[:, self.losses] - one[:, self.losses]
        rises = after - before - np.maximum(*(falls * end[self.rates] for end in rest))
        return _least_sum(rises, self.weights, rest, self.losses)


def _least_sum(terms: Floats, weights: Floats, rest: Box, losses: slice) -> Floats:
    """The least weighted sum of some terms, each times the probability that the rest works."""
    most, least = (weights * np.exp(-end[losses]) for end in rest)
    total: Floats = terms.clip(min=0) @ least + terms.clip(max=0) @ most
    return total


class Series:
    """The curves of all the options, and the measures that follow from their sums."""

    def __init__(self, profiles: Profiles) -> None:
        self.profiles, weights = profiles, profiles.periods[0].weights
        curves = [loss_of(*each.real) for each in profiles.chances]
        first, second = slice(len(weights)), slice(len(weights), None)
        self.measures: list[_Downtime | _Frequency] = [_Downtime(weights, first)]
        up, down = profiles.chances[0]
        factors, terms = [up.real], [down.real]
        if profiles.has_frequency:
            rates = frequency_of(up, down) / up.real.clip(1e-300)
            curves.append(rates)
            factors.append(np.ones_like(rates))
            terms.append(rates)
            self.measures.append(_Frequency(weights, first, second))
        for other, (works, fails) in zip(profiles.periods[1:], profiles.chances[1:], strict=True):
            factors.append(works.real)
            terms.append(np.zeros(works.shape) if profiles.has_life else fails.real)
            self.measures.append(_Downtime(other.weights, second, profiles.has_life))
        self.curves = np.hstack(curves)
        self.factors, self.terms = np.hstack(factors), np.hstack(terms)
        """An option multiplies a label by its `factors`, and adds these."""

    def box(self, options: Sequence[Ints], reduced_costs: Floats, gap: float) -> Box:
        """A box around the designs of some options whose reduced costs add up to a gap at most."""
        listed, starts = np.concatenate(options), np.cumsum([0, *map(len, options[:-1])])
        curves = self.curves[listed]
        low, high = (end.reduceat(curves, starts).sum(axis=0) for end in (np.minimum, np.maximum))
        for worth in np.outer(_PRICES, high - low) if 0 < gap < math.inf else ():
            paid = np.outer(reduced_costs[listed] / gap, worth)
            low = np.maximum(low, np.minimum.reduceat(curves + paid, starts).sum(axis=0) - worth)
            high = np.minimum(high, np.maximum.reduceat(curves - paid, starts).sum(axis=0) + worth)
        return low, high

    def plane(self, low: Floats, high: Floats) -> Plane:
        """A plane below the columns of the designs in a box. At a point, it is their tangent."""
        slopes, bases = zip(*(each.plane(low, high) for each in self.measures), strict=True)
        gains = self.profiles.gains[: len(slopes)]
        values = self.profiles.usage + self.curves @ np.transpose(slopes) @ gains
        return Plane(values, np.array(bases) @ gains)


class InSeries:
    """Labels that hold the risks of their options so far, and then their rates of failure,
    their second risks, or their reliabilities over a whole life."""

    def __init__(self, series: Series, options: Sequence[Ints]) -> None:
        """`options` are those of each subsystem, in the order of the sweep."""
        self.series, own = series, [series.curves[each] for each in options]
        self.low, self.high = (
            suffix_sums([end(e, axis=0) for e in own]) for end in (np.min, np.max)
        )
        self.cells = series.curves.shape[1]

    def first(self) -> Floats:
        label, profiles = np.zeros((1, self.cells)), self.series.profiles
        label[0, len(profiles.periods[0].weights) :] = profiles.has_life
        return label

    def extended(self, labels: Floats, options: Ints) -> Floats:
        extended: Floats = labels * self.series.factors[options] + self.series.terms[options]
        return extended

    def least(self, depth: int, labels: Floats) -> Floats:
        """For each label, measures that none of its completions goes below."""
        rest = self.low[depth], self.high[depth]
        return np.column_stack([each.least(labels, rest) for each in self.series.measures])

    def least_rise(self, depth: int, one: Floats, other: Floats) -> Floats:
        """The least by which the measures rise from some labels to others, whatever follows."""
        rest = self.low[depth], self.high[depth]
        return np.column_stack([each.least_rise(one, other, rest) for each in self.series.measures])
